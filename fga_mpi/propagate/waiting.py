"""The children of one packet that are yet to be traced, in a heap with the strongest on top."""

from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inner
from fga_mpi.propagate.coefficients import SYSTEM
from fga_mpi.propagate.layout import SEGMENT

TALLY = np.dtype(
    [
        ("packet", "i8"),  # the next to start
        ("waiting", "i8"),
        ("spent", "i8"),  # of the current packet's budget
        ("segments", "i8"),  # this and the rest are of the current batch
        ("nodes", "i8"),
        ("energy", "f8"),
        ("pruned", "f8"),
    ],
    align=True,
)

_CAPACITY = 4096


class Waiting(NamedTuple):
    segments: Array
    nodes: Array  # the first of each segment
    order: Array  # the heap of their indices; those past its end are free
    tally: Array  # one
    steps: Array  # as `Tracer.steps`
    trial: Array  # room for one node, within a Runge-Kutta step
    system: Array  # room for the boundary conditions


def no_one_waiting(node: np.dtype, steps: Array) -> Waiting:
    rays = np.empty(_CAPACITY, SEGMENT), np.empty(_CAPACITY, node), np.arange(_CAPACITY)
    return Waiting(*rays, np.zeros(1, TALLY), steps, np.zeros(1, node), np.empty(SYSTEM, complex))


@inner
def push(waiting: Waiting) -> None:
    """Take in the first free segment."""
    segments, order, at = waiting.segments, waiting.order, waiting.tally[0].waiting
    waiting.tally[0].waiting += 1
    while at > 0 and segments[order[at]].power > segments[order[(at - 1) // 2]].power:
        order[at], order[(at - 1) // 2] = order[(at - 1) // 2], order[at]
        at = (at - 1) // 2


@inner
def pop(waiting: Waiting) -> None:
    """Free the top segment."""
    waiting.tally[0].waiting -= 1
    segments, order, size, at = waiting.segments, waiting.order, waiting.tally[0].waiting, 0
    order[0], order[size] = order[size], order[0]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and segments[order[child + 1]].power > segments[order[child]].power:
            child += 1
        if segments[order[child]].power <= segments[order[at]].power:
            break
        order[at], order[child], at = order[child], order[at], child
