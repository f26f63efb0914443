"""A run as a list of jobs, each some sources on their way to one part of the outputs.

A part is small enough for any rank to hold. The launch chooses its widths from the outputs that it
is given, so the parts depend on neither the machine nor the number of ranks.
"""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from fga_mpi.errors import InputError
from fga_mpi.launches.assemble import assemble, bundles
from fga_mpi.launches.choose import SHARING, Choice
from fga_mpi.launches.contract import Launch, Outputs, Sums
from fga_mpi.problem.schema import Config, Snapshot, Solver, Source

_POINT_BYTES = 4 * 3 * 4  # P, S and two checks; three components; float32
_SHARED_SLAB = 0.2  # events share a job while their sums fill no more of a slab than this


@dataclass(frozen=True)
class Slab:
    """A box of a snapshot: a slice of each of its time, x, y and z."""

    snapshot: int
    box: tuple[slice, ...]

    def cut(self, config: Config) -> Snapshot:
        whole, (time, x, y, z) = config.snapshots[self.snapshot], self.box
        return replace(whole, times=whole.times[time], x=whole.x[x], y=whole.y[y], z=whole.z[z])


@dataclass
class Part:
    """The outputs that are summed in one pass."""

    receivers: slice = field(default_factory=lambda: slice(0, 0))
    slabs: list[Slab] = field(default_factory=list)
    nbytes: int = 0  # of its sums
    number: int = 0

    def outputs(self, config: Config) -> Outputs:
        receivers = config.receivers[self.receivers]
        snapshots = tuple(slab.cut(config) for slab in self.slabs)
        return Outputs(receivers, config.seismograms if receivers else None, snapshots)


@dataclass(eq=False)
class Job:
    event: int  # the first of its events
    part: Part
    sources: list[list[Source]]  # of each of its events
    numbers: list[int]  # of the sources, among those of all events
    choice: Choice
    last: bool = False  # whether it completes this part of its events
    built: Launch | None = None  # a launch that has done no work yet, for the next call of `launch`

    @property
    def nbytes(self) -> int:
        return self.part.nbytes * len(self.sources)

    def after(self, events: int) -> "Job | None":
        """What is left of it once the run's first `events` events are done."""
        done = events - self.event
        if done <= 0 or done >= len(self.sources):
            return self if done <= 0 else None
        numbers = self.numbers[sum(map(len, self.sources[:done])) :]
        return replace(self, event=events, sources=self.sources[done:], numbers=numbers, built=None)

    def zeros(self, config: Config) -> Sums:
        return Sums.zeros(self.part.outputs(config), len(stored_phases(config.solver)), len(self.sources))

    def launch(self, config: Config, medium: Any) -> Launch:
        built, self.built = self.built, None
        events = tuple(map(tuple, self.sources))
        return built or assemble(self.choice.name, events, medium, self.part.outputs(config), config.solver)


def stored_phases(solver: Solver) -> tuple[str, ...]:
    return solver.phases if solver.store_phases else ()


def slab_bytes() -> int:
    """The most that the sums of a part may take."""
    text = os.environ.get("FGA_MPI_SLAB_MB") or "200"
    try:
        if 0 < float(text) < math.inf:
            return math.ceil(float(text) * 1e6)
    except ValueError:
        pass
    raise InputError(f"FGA_MPI_SLAB_MB is {text!r}. Give a number of megabytes above 0, or unset it.")


def _boxes(shape: tuple[int, ...], limit: int) -> Iterator[tuple[slice, ...]]:
    """Even boxes of at most `limit` points that tile a shape, cutting the earlier axes first."""
    cuts = []
    for axis, count in enumerate(shape):
        number = math.ceil(count / max(limit // math.prod(shape[axis + 1 :]), 1))
        cuts.append([slice(count * i // number, count * (i + 1) // number) for i in range(number)])
    return itertools.product(*cuts)


def _points(box: tuple[slice, ...]) -> int:
    return math.prod(side.stop - side.start for side in box)


def split_outputs(config: Config, limit: int) -> list[Part]:
    """The outputs in parts whose sums take at most `limit` bytes."""
    parts = []
    if config.seismograms and config.receivers:
        samples = config.seismograms.quantity.load * len(config.seismograms.time)
        # The checks count as doubles, though they are singles: checkpoints of any version must agree on the parts.
        trace = 8 * samples * (3 + len(stored_phases(config.solver)))
        for box in _boxes((len(config.receivers),), limit // trace):
            parts.append(Part(box[0], nbytes=trace * _points(box)))
    for index, snapshot in enumerate(config.snapshots):
        shape = len(snapshot.times), len(snapshot.x), len(snapshot.y), len(snapshot.z)
        for box in _boxes(shape, limit // _POINT_BYTES):
            nbytes = _POINT_BYTES * _points(box)
            if not parts or parts[-1].nbytes + nbytes > limit:
                parts.append(Part())
            parts[-1].slabs.append(Slab(index, box))
            parts[-1].nbytes += nbytes
    return [replace(part, number=number) for number, part in enumerate(parts)]


def list_jobs(config: Config, medium: Any = None) -> list[Job]:
    """In a 3-D model, `medium` saves building it again to choose the launches."""
    limit = slab_bytes()
    parts, outputs = split_outputs(config, limit), Outputs(config.receivers, config.seismograms, config.snapshots)
    if not parts:
        return []
    together = int(_SHARED_SLAB * limit) // max(part.nbytes for part in parts)
    rounds: list[list[Job]] = []  # each is all the jobs of some events, for one part
    numbers = itertools.count()
    for index, event in enumerate(config.events):
        own: list[Job] = []
        for choice, sources in bundles(event.sources, config.model, outputs, config.solver, medium):
            job = next((job for job in own if job.choice.name == choice.name and choice.name in SHARING), None)
            if job is None:
                own.append(job := Job(index, parts[0], [[]], [], choice))
            job.sources[0] += sources
            job.numbers += itertools.islice(numbers, len(sources))
        before = rounds[-1] if rounds else []
        names = [job.choice.name for job in before + own]
        if len(before) == len(own) == 1 and names[0] == names[1] in SHARING and len(before[0].sources) < together:
            before[0].sources += own[0].sources
            before[0].numbers += own[0].numbers
        else:
            rounds.append(own)
    return [replace(job, part=part, last=job is own[-1]) for own in rounds for part in parts for job in own]
