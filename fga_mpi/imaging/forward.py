"""Synthetic seismograms, shared over the ranks by source and by packet."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.imaging.signals import Clock, point_sources, recording
from fga_mpi.launches.choose import SHARING, build, choose
from fga_mpi.launches.contract import Alone, Launch, Outputs, Sums
from fga_mpi.launches.joint import Joint
from fga_mpi.launches.planewave.profile import is_layered
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Config, PointSource, Seismograms, Solver
from fga_mpi.process.parallel import Ranks
from fga_mpi.process.signals import stop_if_requested

_SOLVES_OF_A_KERNEL = 4
# In a model with anomalies the rays' own error hides what a tight tolerance would gain, at many times the cost.
_LOOSER, _LOOSEST = 10, 0.1


class Job(NamedTuple):
    """A launch that is yet to be built, and the events that its sums belong to."""

    events: slice
    launch: Callable[[], Launch]


@dataclass(frozen=True, eq=False)
class Survey:
    """The events and receivers of an input, the clock of their traces, and the ranks that share the work."""

    config: Config
    clock: Clock
    ranks: Ranks
    inverting: bool = False

    def sources(self, event: int) -> list[PointSource]:
        return point_sources(self.config.events[event])

    @property
    def all_sources(self) -> list[PointSource]:
        return [source for event in self.config.events for source in point_sources(event)]

    @property
    def solver(self) -> Solver:
        return replace(self.config.solver, store_phases=False, error_estimate=False)

    @property
    def ray_solver(self) -> Solver:
        """For kernels, named phases and rays in 3-D, which an inversion runs at a looser tolerance."""
        tolerance = self.solver.tolerance
        looser = min(_LOOSER * tolerance, max(_LOOSEST, tolerance))
        return replace(self.solver, tolerance=looser if self.inverting else tolerance)

    @property
    def outputs(self) -> Outputs:
        return Outputs(self.config.receivers, Seismograms(self.clock.time, recording(self.config)))

    def synthetics(self, medium: Medium) -> Array:
        """Every phase together, (event, receiver, 3, time), on all ranks."""
        return self.solve(self.jobs(medium))[0]

    def phases(self, medium: Medium, names: tuple[str, ...]) -> Array:
        """Each named phase alone, (phase, event, receiver, 3, time)."""
        return self.solve(self.phase_jobs(medium, names), 1 + len(names))[1:]

    def jobs(self, medium: Medium) -> list[Job]:
        """By the launch that `solver.launch` asks for. Under `auto`, all sources share the time that one may take."""
        repeats, outputs = len(self.all_sources) * (1 if self.inverting else _SOLVES_OF_A_KERNEL), self.outputs

        def name(source: PointSource) -> str:
            return choose(source, medium.model, outputs, self.solver, medium, repeats).name

        def launch(source: PointSource) -> Launch:
            chosen = name(source)
            rough = chosen == "fbi" or (chosen == "fan" and not medium.axisymmetric)
            return build(chosen, ((source,),), medium, outputs, self.ray_solver if rough else self.solver)

        names = set(map(name, self.all_sources)) if is_layered(medium.model) else set()
        if len(names) == 1 and (shared := names.pop()) in SHARING:
            events = tuple(event.sources for event in self.config.events)
            return [Job(slice(None), partial(build, shared, events, medium, outputs, self.solver))]
        return self._for_each_source(launch)

    def phase_jobs(self, medium: Medium, names: tuple[str, ...]) -> list[Job]:
        """Named phases are always the fan's."""
        solver = replace(self.ray_solver, phases=names, store_phases=True)
        return self._for_each_source(lambda source: build("fan", ((source,),), medium, self.outputs, solver))

    def twin_jobs(self, medium: Medium, other: Medium) -> list[Job]:
        """Two sets of traces: of beams in a medium, and of the same beams in another."""
        from fga_mpi.launches.fan.launch import FanLaunch

        def launch(source: PointSource) -> Launch:
            fan = FanLaunch(source, medium, self.outputs, self.ray_solver)
            twin = FanLaunch(source, other, self.outputs, self.ray_solver, fan.likeness(same_rays=True))
            return Joint([fan, twin], _stacked)

        return self._for_each_source(launch)

    def _for_each_source(self, launch: Callable[[PointSource], Launch]) -> list[Job]:
        events = range(len(self.config.events))
        return [Job(slice(k, k + 1), partial(launch, source)) for k in events for source in self.sources(k)]

    def solve(self, jobs: list[Job], sets: int = 1) -> Array:
        """The traces (set, event, receiver, 3, time), on all ranks. Ranks that outnumber the jobs share each one."""
        ranks = self.ranks
        stop_if_requested(ranks)
        shares = max(ranks.size // len(jobs), 1)
        traces = np.zeros((sets, len(self.config.events), len(self.config.receivers), 3, self.clock.count))
        with ranks.together():
            for turn in range(ranks.rank, shares * len(jobs), ranks.size):
                job = jobs[turn // shares]
                launch = job.launch()
                for piece in range(launch.prepare(Alone())):
                    packets = np.ascontiguousarray(launch.decompose(piece)[(turn + piece) % shares :: shares])
                    for batch in launch.propagate(packets) if len(packets) else ():
                        launch.reconstruct(batch)
                traces[:, job.events] += launch.drain().traces.reshape(sets, -1, *traces.shape[2:])
        return ranks.sum_all(traces)


def _stacked(parts: list[Sums]) -> Sums:
    return replace(parts[0], traces=np.concatenate([part.traces for part in parts]))
