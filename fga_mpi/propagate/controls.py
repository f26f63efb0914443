"""What the compiled tracer is asked to do."""

from typing import NamedTuple

from fga_mpi.arrays import Array

# What a ray does at an interface: one of the first two, plus REFLECTS if it turns back.
FROM_ABOVE, FROM_BELOW, REFLECTS = 0, 1, 2


class Controls(NamedTuple):
    until: float
    omega: float  # at which the error of a step is judged
    accuracy: float  # the error allowed in one step, in radians of phase
    longest_step: float
    reach: float  # segments go on to reach + spread·√σ past an interface
    spread: float
    lean: float  # see `march._share_of_spread`; inf if the planes of the beams may have any tilt
    max_reflections: int
    budget: int  # segments for one packet, strongest first
    wanted: Array  # for each layer, whether its segments are kept
    routes: Array  # whether a child is traced, by the slot of its route
    starts: Array  # the automaton of the phases: (wave, upward) to a state, or -1 if no phase starts so
    moves: Array  # (state, interface, action, new wave) to the next state, or -1
    accepts: Array  # for each state, the bits of the phases that it completes
