"""Each kind of source as wavefields for the FBI decomposition, each with the plan of its packets."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Outputs
from fga_mpi.launches.fbi.decompose.families import Plan, Planner
from fga_mpi.launches.fbi.decompose.free_wave import USE_FAN, FreeWave
from fga_mpi.launches.fbi.decompose.gridded_field import GriddedField
from fga_mpi.launches.fbi.decompose.lattice import Family
from fga_mpi.launches.fbi.decompose.point_source import Point
from fga_mpi.launches.fbi.decompose.shell import ShellField
from fga_mpi.launches.fbi.decompose.targets import Targets
from fga_mpi.launches.fbi.decompose.wavefield import Wavefield, contract, product
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import InitialField, PointSource, Shell, Solver, Source
from fga_mpi.propagate.layout import P_WAVE


class Plans:
    """The points of an event that lie and act near one another share one free wave, and so their packets."""

    def __init__(self, medium: Medium, outputs: Outputs, solver: Solver, like: list[Family]) -> None:
        self._medium, self._outputs, self._solver, self._like = medium, outputs, solver, like

    def of(self, sources: Sequence[Source]) -> list[Plan]:
        plans = [self._of_field(source) for source in sources if not isinstance(source, PointSource)]
        points = [Point(s, self._medium, self._solver.tolerance) for s in sources if isinstance(s, PointSource)]
        points = [point for point in points if point.mechanism.any()] or points[:1]
        for layer in sorted({point.layer for point in points}):
            own = [point for point in points if point.layer == layer]
            typical = self._of_points([own[len(own) // 2]])
            plans += self._shared(own, typical) if len(own) > 1 else [typical]
        return plans

    def _shared(self, points: list[Point], typical: Plan) -> Iterator[Plan]:
        """Halve the points until their wave spreads at most twice as far as a typical one's, and is as true."""
        speed = points[0].speeds[P_WAVE]
        places = np.array([(*point.x, speed * point.time) for point in points])
        sides, half_length = np.ptp(places, axis=0), np.median([point.half_length for point in points])
        reach = min((family.tail * family.width for family in typical.families), default=np.inf)
        if len(points) == 1:
            yield self._of_points(points)
            return
        if np.linalg.norm(sides[:3]) + sides[3] <= 2 * np.hypot(reach, speed * half_length):
            with suppress(InputError):
                plan = self._of_points(points)
                if plan.flaw <= np.hypot(self._solver.tolerance, typical.flaw):
                    yield plan
                    return
        order = np.argsort(places[:, sides.argmax()], kind="stable")
        for half in np.array_split(order, 2):
            yield from self._shared([points[number] for number in half], typical)

    def _of_points(self, points: list[Point]) -> Plan:
        wave = FreeWave(points, self._medium, self._solver.tolerance)
        _refuse_while_acting(wave, self._medium, self._outputs)
        return self._plan(points[0].source, wave, Targets.around(self._outputs, self._medium, wave.time))

    def _of_field(self, source: InitialField | Shell) -> Plan:
        medium, outputs = self._medium, self._outputs
        firsts = [(snapshot.where, snapshot.times.min()) for snapshot in outputs.snapshots]
        if outputs.seismograms is not None and outputs.receivers:
            firsts.append((source.where, outputs.seismograms.time[0]))
        for where, first in firsts:
            if first < 0:
                raise InputError(
                    f"{where}: an output starts at {first:g} s, but source {source.name} is the field at 0 s. "
                    "Start at 0 s or later."
                )
        targets = Targets.around(outputs, medium, 0.0)
        if isinstance(source, Shell):
            return self._plan(source, ShellField(source, medium, targets), targets)
        return self._plan(source, GriddedField(source, medium, self._solver.tolerance), targets)

    def _plan(self, source: Source, wavefield: Wavefield, targets: Targets) -> Plan:
        planner = Planner(wavefield, self._medium, self._outputs, targets, self._solver)
        return planner.plan(f"{source.where}: source {source.name}", self._like)


def initial_wavefield(source: PointSource, medium: Medium, x: Array, y: Array, z: Array) -> Array:
    """The wavefield at t = 0 that the fbi launch decomposes: (P and S, 3, x, y, z) in m, in a flat model.

    It is the source's free wave, which equals the true field only once the source has stopped.
    """
    if medium.radius:
        raise InputError(f"{source.where}: the initial wavefield is drawn in flat models only.")
    point = Point(source, medium, 0.01)
    wave, field = FreeWave([point], medium, 0.01), np.zeros((2, 3, len(x), len(y), len(z)))
    offsets = [np.asarray(axis, float) - centre for axis, centre in zip((x, y, z), wave.origin, strict=True)]
    for content in wave.contents:
        radius = 1.5 * content.speed * (abs(point.time) + point.half_length)
        top = np.interp(1 - 1e-7, np.cumsum(content.energy) / max(content.energy.sum(), 1e-300), content.wavenumbers)
        step = np.pi / radius
        k = step * (np.arange(-np.ceil(top / step), np.ceil(top / step)) + 0.5)
        matrices = [
            np.exp(1j * np.outer(axis, k)) * step / (2 * np.pi) * (np.abs(axis) < radius)[:, None] for axis in offsets
        ]
        for first in range(0, len(k), 16):  # in slabs, to bound the memory
            part = slice(first, first + 16)
            spectrum = wave.spectrum(content.wave, product([k, k, k[part]]), 0.0).reshape(3, len(k), len(k), -1)
            field[content.wave] += 2 * contract(spectrum, [*matrices[:2], matrices[2][:, part]]).real
    return field


def _refuse_while_acting(wave: FreeWave, medium: Medium, outputs: Outputs) -> None:
    """The free wave differs from the true field by waves on their way in, and it has no time before its launch."""
    wanted, positions = [], []
    if outputs.seismograms is not None:
        wanted = [(each.where, f"receiver {each.name}", outputs.seismograms.time[0]) for each in outputs.receivers]
        positions = [receiver.position for receiver in outputs.receivers]
    wanted += [(each.where, f"snapshot {each.name}", each.times.min()) for each in outputs.snapshots]
    times, receivers = (
        np.array([time for *_, time in wanted]),
        to_cartesian(medium.radius, np.reshape(positions, (-1, 3))),
    )
    for point in wave.points:
        nearest = [
            [axis[np.abs(axis - at).argmin()] for axis, at in zip((s.x, s.y, s.z), point.source.position, strict=True)]
            for s in outputs.snapshots
        ]
        places = np.vstack([receivers, to_cartesian(medium.radius, np.reshape(nearest, (-1, 3)))])
        distances, stops = np.linalg.norm(places - point.x, axis=1), point.time + point.half_length
        ways = distances / point.speeds[P_WAVE]
        missed = np.maximum(times, point.time - point.half_length + ways) < wave.time
        for k in np.flatnonzero(missed | (ways < stops - np.maximum(times, wave.time)))[:1]:
            (where, what, time), source = wanted[k], point.source.name
            raise InputError(
                f"{where}: {what} starts at {time:g} s, {distances[k]:.4g} m from source {source}, which acts until "
                f"{stops:.4g} s. The fbi launch holds there from {stops - ways[k]:.4g} s on. {USE_FAN}"
            )
