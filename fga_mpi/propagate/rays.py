"""The one ray tracer that both launches feed."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver
from fga_mpi.propagate.controls import Controls
from fga_mpi.propagate.layout import (
    FROZEN,
    FROZEN_NODE,
    PACKET,
    RAY_NODE,
    RAYS,
    ROUTE_SLOTS,
    SEGMENT,
    as_rows,
    from_rows,
)
from fga_mpi.propagate.phases import phase_automaton
from fga_mpi.propagate.tree import grow
from fga_mpi.propagate.waiting import no_one_waiting

# Frozen packets are many and short, and their nodes large. So few of those stay in the cache.
_BATCH_NODES = {RAYS: 16384, FROZEN: 512}
_MOST_STEPS = 200_000


class Rays(NamedTuple):
    """A batch of segments, as records of `fga_mpi.propagate.layout`. One packet's may span several batches."""

    packets: Array
    segments: Array
    nodes: Array
    energy: float  # of the packets that started in this batch
    pruned: float  # of the children that were given up in it


def default_budget(layers: int) -> int:
    """The most segments of one packet."""
    return 1000 + 100 * layers


class Tracer:
    """Traces packets to the time `until`, with steps that keep the phase at `omega` within the tolerance.

    A segment is continued to `reach + spread·√σ` metres past an interface, or less far if a `lean` is given. Only
    segments in `layers` are kept, and only children on `routes` are traced; None is all. `budget` bounds the segments
    of one packet. `Controls` says more of each.
    """

    def __init__(
        self,
        medium: Medium,
        mode: int,
        solver: Solver,
        until: float,
        omega: float,
        reach: float = 0.0,
        *,
        spread: float = 0.0,
        lean: float = math.inf,
        routes: Array | None = None,
        layers: Iterable[int] | None = None,
        budget: int | None = None,
    ) -> None:
        count = len(medium.model.layers)
        wanted = np.ones(count, bool) if layers is None else np.isin(np.arange(count), list(layers))
        cap = 1 << 30 if solver.max_reflections is None else solver.max_reflections
        reals = until, omega, 0.1 * solver.tolerance, solver.time_step or math.inf, reach, spread, lean
        routes = np.ones(ROUTE_SLOTS, bool) if routes is None else routes
        automaton = phase_automaton(medium.model, solver.phases, solver.where)
        self.steps = np.zeros(ROUTE_SLOTS, np.int64)  # taken so far, by the slot of the route
        self._tables = medium.tables
        self._controls = Controls._make(
            [*map(float, reals), cap, budget or default_budget(count), wanted, routes, *automaton]
        )
        self._nodes = np.empty(_BATCH_NODES[mode], FROZEN_NODE if mode == FROZEN else RAY_NODE)
        self._segments = np.empty(_BATCH_NODES[mode] // 2, SEGMENT)

    def trace(self, packets: Array) -> Iterator[Rays]:
        """Each batch is void once the next is drawn."""
        packets = np.ascontiguousarray(packets)
        starts, waiting = from_rows(as_rows(packets), PACKET), no_one_waiting(self._nodes.dtype, self.steps)
        tally, done = waiting.tally[0], False
        while not done:
            done = grow(self._tables, self._controls, starts, waiting, self._segments, self._nodes)
            if not done and not tally["segments"]:
                if len(self._nodes) > _MOST_STEPS:
                    raise InputError(
                        f"a ray needs over {_MOST_STEPS} steps to cross one layer."
                        " Raise solver.time_step or solver.tolerance, or smooth the model."
                    )
                self._nodes = np.empty(2 * len(self._nodes), self._nodes.dtype)
                continue
            segments, nodes = self._segments[: tally["segments"]], self._nodes[: tally["nodes"]]
            yield Rays(packets, segments, nodes, float(tally["energy"]), float(tally["pruned"]))
            tally["segments"] = tally["nodes"] = tally["energy"] = tally["pruned"] = 0
