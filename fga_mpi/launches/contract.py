"""What the driver asks of a way to launch a source. Neither side knows more of the other."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.problem.schema import Receiver, Seismograms, Snapshot, Source

Batch = TypeVar("Batch")
Events = tuple[tuple[Source, ...], ...]  # the sources of each


@dataclass(frozen=True, eq=False)
class Outputs:
    """Where and when the field is wanted."""

    receivers: tuple[Receiver, ...] = ()
    seismograms: Seismograms | None = None
    snapshots: tuple[Snapshot, ...] = ()


@dataclass(eq=False)
class Sums:
    """A part of the result. All of it adds up over packets, ranks and the sources of an event.

    Vectors are in the local north, east and down. A check is the difference between the field and
    another sum that would equal it if the method were exact; its norm over the field's estimates
    the error. The checks are (0) another packet width and (1) half of the packets; for plane waves, the
    ends of the sums over wavenumber and frequency.

    The sums of several events follow one another, along the receivers and in the lists.
    """

    traces: Array  # (1 + stored phases, receiver, component, time): the whole first
    trace_checks: Array  # float32 (2, receiver, component, time)
    fields: list[Array]  # for each snapshot, float32 (P and S, time, 3, x, y, z)
    field_checks: list[Array]  # for each snapshot, float32 (2, time, 3, x, y, z)
    hits: Array  # (receiver,): how many rays passed within reach
    # "packets" and "segments" traced; "energy" launched; "pruned": the share of it that the tree of
    # children lost; "truncated": the share whose loss belongs in the error estimate, as its root.
    counts: dict[str, float] = field(default_factory=dict)

    @classmethod
    def zeros(cls, outputs: Outputs, stored_phases: int = 0, events: int = 1) -> "Sums":
        times = len(outputs.seismograms.time) if outputs.seismograms else 0
        components = len(outputs.seismograms.quantity.components) if outputs.seismograms else 3
        trace = (events * len(outputs.receivers), components, times)
        shapes = [(2, len(s.times), 3, len(s.x), len(s.y), len(s.z)) for s in outputs.snapshots] * events
        return cls(
            np.zeros((1 + stored_phases, *trace)),
            np.zeros((2, *trace), np.float32),
            [np.zeros(shape, np.float32) for shape in shapes],
            [np.zeros(shape, np.float32) for shape in shapes],
            np.zeros(trace[0]),
            dict.fromkeys(("packets", "segments", "energy", "pruned", "truncated"), 0.0),
        )

    def arrays(self) -> list[Array]:
        return [self.traces, self.trace_checks, self.hits, *self.fields, *self.field_checks]

    def of_event(self, event: int, events: int) -> "Sums":
        """A view of one of several events' sums."""
        receivers, snapshots = (
            slice(event * total // events, (event + 1) * total // events)
            for total in (len(self.hits), len(self.fields))
        )
        traces = self.traces[:, receivers], self.trace_checks[:, receivers]
        return Sums(*traces, self.fields[snapshots], self.field_checks[snapshots], self.hits[receivers], self.counts)


@dataclass(frozen=True)
class Cost:
    """A rough forecast for one launch on one core."""

    packets: int
    seconds: float
    memory: int  # bytes on each rank, beside the sums


class Team(Protocol):
    """The ranks that prepare a launch together."""

    @property
    def rank(self) -> int: ...

    @property
    def size(self) -> int: ...

    def maximum(self, values: Array) -> Array:
        """The largest of each element over the ranks, on every rank."""


class Alone:
    """A team of one."""

    rank, size = 0, 1

    def maximum(self, values: Array) -> Array:
        return values


class Launch(Protocol[Batch]):
    """Sources on their way to the outputs, built on every rank by `assemble`.

    Building one is quick, and raises InputError if a source is outside its reach.

    A launch may also set `loads` in `prepare`: the relative work in each piece. Pieces then go whole to single ranks.
    Without it, every rank decomposes every piece and keeps a share of its rows.
    """

    warnings: list[str]  # complete on rank 0 once it has run `prepare`
    settings: dict[str, Any]  # what followed from the tolerance, as plain data

    def cost(self) -> Cost: ...

    def prepare(self, team: Team) -> int:
        """Plan the decomposition, and return its number of pieces. Neither depends on the team's size."""

    def decompose(self, piece: int) -> Array:
        """Step 1: the packets of one piece, one to a row. Any rank can compute any piece, in any order."""

    def propagate(self, packets: Array) -> Iterator[Batch]:
        """Step 2: trace any selection of rows, in batches. Each batch is void once the next is drawn."""

    def reconstruct(self, batch: Batch) -> None:
        """Step 3: add a batch to the running sums."""

    def drain(self) -> Sums:
        """Hand over the running sums, and start them again from zero."""


def run_alone(launch: Launch) -> Sums:
    """All three steps on one rank."""
    for piece in range(launch.prepare(Alone())):
        for batch in launch.propagate(launch.decompose(piece)):
            launch.reconstruct(batch)
    return launch.drain()
