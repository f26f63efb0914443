"""The launch of an event's many points. A packet is a whole launch from one place, which one rank runs alone."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Cost, Launch, Outputs, Sums, Team, run_alone
from fga_mpi.launches.faults import ways
from fga_mpi.launches.faults.patches import lay_patches
from fga_mpi.launches.faults.probe import Probe
from fga_mpi.launches.faults.ways import Task
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.material import Material
from fga_mpi.problem.schema import PointSource, Solver

Build = Callable[[tuple[PointSource, ...], Outputs], Launch]
_OVERHEAD = 0.1  # s, to plan and drain one launch
_WORTH = 1.3  # a way that approximates must be this much quicker
_REVERSED = "from receivers"


class _Way(NamedTuple):
    name: str
    tasks: list[Task]
    cost: Cost  # of a typical task
    warnings: list[str]

    @property
    def seconds(self) -> float:
        return len(self.tasks) * (self.cost.seconds + _OVERHEAD)


def reversible(points: Sequence[PointSource], outputs: Outputs, solver: Solver) -> bool:
    """Whether reciprocity can serve. A phase's name holds for one direction alone, and no source is a pure torque."""
    field = outputs.seismograms and outputs.seismograms.field
    return _can_probe(points, outputs) and not solver.phases and field != "rotation"


def _can_probe(points: Sequence[PointSource], outputs: Outputs) -> bool:
    return bool(outputs.seismograms) and not outputs.snapshots and all(point.moment is not None for point in points)


def possible_ways(
    points: Sequence[PointSource], medium: Any, outputs: Outputs, solver: Solver
) -> dict[str, Iterator[Task]]:
    found = {"one by one": ways.one_by_one(points, outputs)}
    if outputs.seismograms is None or not _can_probe(points, outputs):
        return found
    probe, positions = Probe(points, outputs.seismograms, solver.tolerance), [point.position for point in points]
    receivers = to_cartesian(medium.radius, [receiver.position for receiver in outputs.receivers])
    material = Material(medium.model, medium)
    patches = list(lay_patches(np.array(positions), material, receivers, probe.highest, solver.tolerance))
    found["from nodes"] = ways.from_nodes(points, outputs, probe, patches)
    if medium.axisymmetric and not medium.radius:
        found["by depths"] = ways.by_depths(points, outputs, probe)
    if reversible(points, outputs, solver):
        found[_REVERSED] = ways.from_receivers(points, outputs, probe, patches, medium)
    return found


class FaultLaunch:
    """A `Launch`, by the cheapest of some ways."""

    def __init__(self, build: Build, possible: dict[str, Iterator[Task]], outputs: Outputs, solver: Solver) -> None:
        """A refusal of the first way is passed on, as it speaks of the input's own sources and receivers."""
        self._build, self._outputs, self._phases = build, outputs, len(solver.phases) * solver.store_phases
        first, *others = possible.items()
        weighed = [self._weigh(*first)]
        for other in others:
            with suppress(InputError):
                weighed.append(self._weigh(*other))
        ranked = sorted(weighed, key=lambda way: way.seconds * (1 if way is weighed[0] else _WORTH))
        self._way = next(way for way in ranked if way.name != _REVERSED or self._reaches(way))
        self.warnings = weighed[0].warnings
        self.settings: dict[str, Any] = {"points": self._way.name, "launches": len(self._way.tasks)}
        self.loads = np.ones(len(self._way.tasks))
        self._sums: Sums | None = None

    def _weigh(self, name: str, tasks: Iterator[Task]) -> _Way:
        listed = list(tasks)
        typical = listed[len(listed) // 2]
        launch = self._build(typical.sources, typical.outputs())
        return _Way(name, listed, launch.cost(), list(launch.warnings))

    def _reaches(self, way: _Way) -> bool:
        """Receivers lie far apart, so a launch may refuse one of them as its source though it takes the typical one."""
        try:
            for task in way.tasks:
                self._build(task.sources, task.outputs())
        except InputError:
            return False
        return True

    def cost(self) -> Cost:
        way = self._way
        return Cost(way.cost.packets * len(way.tasks), way.seconds, 2 * way.cost.memory)

    def prepare(self, team: Team) -> int:
        return len(self._way.tasks)

    def decompose(self, piece: int) -> Array:
        return np.array([[float(piece)]])

    def propagate(self, packets: Array) -> Iterator[tuple[Task, Sums]]:
        for number in packets[:, 0].astype(int):
            task = self._way.tasks[number]
            yield task, run_alone(self._build(task.sources, task.outputs()))

    def reconstruct(self, batch: tuple[Task, Sums]) -> None:
        task, own = batch
        self._sums = total = self._sums or Sums.zeros(self._outputs, self._phases)
        task.add(own, total)
        for key, count in own.counts.items():
            total.counts[key] = total.counts.get(key, 0.0) + count

    def drain(self) -> Sums:
        sums, self._sums = self._sums, None
        return sums or Sums.zeros(self._outputs, self._phases)
