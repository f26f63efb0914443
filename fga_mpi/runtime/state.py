"""What a run has done so far. Nothing in it depends on the number of ranks."""

from dataclasses import dataclass, field

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.problem.schema import Config
from fga_mpi.runtime.dealer import Progress


@dataclass(eq=False)
class Place:
    """Where a run stands. `written` is in the input's own terms, so it holds however a version plans its jobs."""

    written: dict[int, int] = field(default_factory=dict)  # by part: how many events, from the first, are in the file
    summed: list[int] = field(default_factory=list)  # the first source of each job that is whole in the sums in hand
    progress: Progress | None = None  # of the job in hand


@dataclass(eq=False)
class State:
    """Rank 0's copy is the one that counts; the other ranks keep only its place."""

    norms: list[Array]  # for each snapshot, squared norms (field, checks, field × truncated share; event; time)
    place: Place = field(default_factory=Place)
    counts: dict[str, float] = field(default_factory=dict)  # of the finished parts
    warnings: list[str] = field(default_factory=list)
    launches: dict[str, tuple[str, str]] = field(default_factory=dict)  # name and settings, by the source's number

    @classmethod
    def at_start(cls, config: Config) -> "State":
        return cls([np.zeros((3, len(config.events), len(snapshot.times))) for snapshot in config.snapshots])
