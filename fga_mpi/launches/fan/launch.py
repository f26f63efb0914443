"""The fan, a Gaussian beam summation: one beam for each take-off direction carries a point source's whole spectrum.

Receivers and snapshots each get a fan of their own, since they differ in band, reach and beam width.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fga_mpi.arrays import Array
from fga_mpi.compiled.functions import fade
from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Alone, Cost, Outputs, Sums, Team
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.pulse import pulse_span, tabulate_pulse
from fga_mpi.launches.fan.beams.search import ArrivalFinder
from fga_mpi.launches.fan.beams.source import Emitter
from fga_mpi.launches.fan.decompose.fan import SEED, Fan, Likeness, Targets
from fga_mpi.launches.fan.forecast import forecast, low_frequency_warnings
from fga_mpi.launches.fan.reconstruct.green import GreenTerms, unfold_rings
from fga_mpi.launches.fan.reconstruct.section_grid import GridSum, grid_targets
from fga_mpi.launches.fan.reconstruct.traces import TraceSum, travel_window, triples
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import PointSource, Solver
from fga_mpi.problem.wavelets import Filter
from fga_mpi.propagate.layout import as_rows, from_rows
from fga_mpi.propagate.rays import Rays
from fga_mpi.sources.band import Signal, measure_band, source_band

_RECEIVERS, _SNAPSHOTS = 0, 1
_BATCH = 8192  # packets


class FanLaunch:
    """A `Launch` for a point source, or for several that differ in their mechanism alone. Those share the rays."""

    def __init__(
        self,
        sources: PointSource | Sequence[PointSource],
        medium: Medium,
        outputs: Outputs,
        solver: Solver,
        like: Likeness | None = None,
    ) -> None:
        """`like` is another launch's `likeness`. Several sources are as many events, and can have no snapshots."""
        source, *others = [sources] if isinstance(sources, PointSource) else sources
        assert not (others and outputs.snapshots)
        self._medium, self._outputs, self._solver = medium, outputs, solver
        position = to_cartesian(medium.radius, source.position)
        if medium.layer_at(position)[0] < 0:
            raise InputError(
                f"{source.where}: source {source.name} is above the free surface. Give it a greater depth."
            )
        self._signal = _signal(source)
        self._patterns = np.array([_signal(own).pattern for own in (source, *others)])
        self._positions = np.reshape([receiver.position for receiver in outputs.receivers], (-1, 3))
        self._fans: dict[int, Fan] = {}
        if outputs.seismograms and outputs.receivers:
            band = source_band(source, outputs.seismograms.filter, solver.tolerance, outputs.seismograms.field)
            _, latest, fading = travel_window(outputs.seismograms, self._signal, band, 0.0)
            targets = Targets(to_cartesian(medium.radius, self._positions))
            self._fans[_RECEIVERS] = Fan(medium, position, targets, band, latest + fading, solver, like)
            self._fans[_RECEIVERS].parts = min(1 + len(self._positions) // 200, 16)
        if outputs.snapshots:
            band = source_band(source, Filter(), solver.tolerance)
            latest = (
                max(snapshot.times.max() for snapshot in outputs.snapshots)
                - pulse_span(self._signal, band, solver.tolerance)[0]
            )
            self._fans[_SNAPSHOTS] = Fan(
                medium, position, grid_targets(medium, outputs.snapshots), band, latest, solver
            )
            self._fans[_SNAPSHOTS].parts = 6
        self.warnings = low_frequency_warnings(source, outputs, self._fans.get(_RECEIVERS), self._fans.get(_SNAPSHOTS))
        self.settings: dict[str, Any] = {}
        self._pieces: list[tuple[int, int]] = []
        self._counts = dict.fromkeys(("packets", "segments", "energy", "pruned"), 0.0)
        self._traces: TraceSum | None = None
        self._grids: list[GridSum] = []

    def likeness(self, *, same_rays: bool) -> Likeness:
        """What makes the seismograms of a launch in another model err as these do."""
        return Likeness(self._fans[_RECEIVERS], same_rays)

    def cost(self) -> Cost:
        sums = len(self._patterns) * (triples(self._outputs.seismograms) if self._outputs.seismograms else 1)
        return forecast(self._outputs, self._fans.get(_RECEIVERS), self._fans.get(_SNAPSHOTS), sums)

    def prepare(self, team: Team) -> int:
        self._pieces = [(kind, piece) for kind, fan in self._fans.items() for piece in range(fan.plan(team))]
        for kind, fan in self._fans.items():
            tstar, profile = fan.until * self._medium.lossiest, fan.shape.profile
            if kind == _SNAPSHOTS:
                pulse = tabulate_pulse(self._signal, fan.band, fan.shape.cutoff, self._solver.tolerance, tstar)
                self._grids = [GridSum(fan, self._signal, pulse, snapshot) for snapshot in self._outputs.snapshots]
            elif self._outputs.seismograms:
                seismograms = self._outputs.seismograms
                self._traces = TraceSum(fan, self._signal, self._patterns, seismograms, self._positions)
            self.settings["snapshots" if kind == _SNAPSHOTS else "seismograms"] = {
                "rays": fan.ray_count,
                "beam_width": round(profile.imag**-0.5, 3),
                "beam_curvature": round(profile.real, 3),
                "roughness": round(fan.roughness, 4),
            }
        return len(self._pieces)

    def decompose(self, piece: int) -> Array:
        kind, own = self._pieces[piece]
        seeds = self._fans[kind].seeds(own)
        seeds["fan"] = kind
        return as_rows(seeds)

    def propagate(self, packets: Array) -> Iterator[Rays]:
        seeds = from_rows(packets, SEED)
        for kind, fan in self._fans.items():
            own = seeds[seeds["fan"] == kind]
            for first in range(0, len(own), _BATCH):
                batch = fan.packets(own[first : first + _BATCH])
                self._counts["packets"] += len(batch)
                yield from fan.trace(batch)

    def reconstruct(self, rays: Rays) -> None:
        for name, value in (("segments", len(rays.segments)), ("energy", rays.energy), ("pruned", rays.pruned)):
            self._counts[name] += value
        if rays.packets["fan"][0] == _SNAPSHOTS:
            for grid in self._grids:
                grid.add(rays)
        elif self._traces:
            self._traces.add(rays)

    def drain(self) -> Sums:
        sums = Sums.zeros(self._outputs, len(self._solver.phases) * self._solver.store_phases, len(self._patterns))
        sums.counts.update(self._counts)
        if self._solver.max_reflections is None:
            sums.counts["truncated"] = tuning.PRUNED_IN_RECORD * self._counts["pruned"]
        self._counts = dict.fromkeys(self._counts, 0.0)
        if self._traces:
            self._traces.drain(sums)
        for grid, fields, checks in zip(self._grids, sums.fields, sums.field_checks, strict=False):
            grid.drain(fields, checks)
        return sums


def _signal(source: PointSource) -> Signal:
    pattern, wavelet = np.zeros((4, 3)), source.wavelet
    if source.moment is None:
        pattern[0] = source.force
        return Signal(pattern, wavelet.spectrum, wavelet.support)
    pattern[1:] = source.moment
    return Signal(pattern, lambda omega: -1j * omega * wavelet.spectrum(omega), wavelet.support)


def green_terms(
    medium: Medium, position: ArrayLike, points: Array, band: tuple[float, float], until: float, solver: Solver
) -> Iterator[GreenTerms]:
    """The Green's tensor from a Cartesian position to Cartesian points, between two angular frequencies."""

    def spectrum(omega: Array) -> Array:
        width = max(band[1] - band[0], tuning.NARROWEST_GREEN_BAND * band[1]) / 3
        bell = np.exp(-(((omega - np.mean(band)) / width) ** 2))
        return bell * fade(2 - 2 * omega / band[0])

    points, measured = np.asarray(points, float).reshape(-1, 3), measure_band(spectrum, 2 * band[1], solver.tolerance)
    fading = tuning.RECORD_FADING / measured.typical
    fan = Fan(medium, np.asarray(position, float), Targets(points), measured, until + fading, solver)
    finder = ArrivalFinder(medium, points, fan.axis, fan.rings)
    emitter = Emitter(np.zeros((4, 3)), fan.axis, finder.bearings)
    for piece in range(fan.plan(Alone())):
        for rays in fan.trace(fan.packets(fan.seeds(piece))):
            for arrivals in finder.find(fan.search, rays):
                yield unfold_rings(emitter, rays, arrivals, (float(until), fading))
