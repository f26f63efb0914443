"""The fan: one ray for each take-off direction carries the whole spectrum of a point source."""

from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fga_mpi.arrays import Array
from fga_mpi.config.schema import PointSource, Solver
from fga_mpi.decompose.fan import Fan, Targets, beam_width
from fga_mpi.decompose.fan_band import Band, Signal, fade, measure_band
from fga_mpi.errors import InputError
from fga_mpi.launch import Alone, Cost, Outputs, Sums, Team
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.rays import Rays
from fga_mpi.reconstruct.spike_green import Spikes, unfold_spikes
from fga_mpi.reconstruct.spike_search import SpikeFinder
from fga_mpi.reconstruct.spike_traces import Record, TraceSum
from fga_mpi.sources.wavelets import Filter


class FanLaunch:
    """A `Launch` for a point source."""

    def __init__(self, source: PointSource, medium: Medium, outputs: Outputs, solver: Solver) -> None:
        self._source, self._medium, self._outputs, self._solver = source, medium, outputs, solver
        self.warnings: list[str] = []
        self.settings: dict[str, Any] = {}
        self._signal = _signal(source)
        self._counts = dict.fromkeys(("packets", "segments", "energy", "pruned"), 0.0)
        position = to_cartesian(medium.radius, source.position)
        self._positions = np.reshape([r.position for r in outputs.receivers], (-1, 3))
        band = self._band(outputs.seismograms.filter)
        self._record = Record.of(outputs.seismograms, self._signal, band, 0.0)
        points = to_cartesian(medium.radius, self._positions)
        targets = Targets(points, set(medium.layer_at(points)))
        self._fan = Fan(medium, position, targets, band, self._record.latest + self._record.fading, solver)
        self._traces = TraceSum(self._fan, self._signal, outputs.seismograms, self._record, self._positions)

    def _band(self, filter: Filter) -> Band:
        omega = (np.arange(2048) + 0.5) * self._source.wavelet.highest / 2048
        size = np.abs(self._signal.spectrum(omega) * filter.response(omega))
        return measure_band(omega, size, self._solver.tolerance, _chirp(self._medium, self._solver))

    def cost(self) -> Cost:
        return Cost(1000, 1.0, 10**8)

    def prepare(self, team: Team) -> int:
        return self._fan.plan(team)

    def decompose(self, piece: int) -> Array:
        return self._fan.packets(piece)

    def propagate(self, packets: Array) -> Iterator[Rays]:
        self._counts["packets"] += len(packets)
        return self._fan.trace(packets)

    def reconstruct(self, rays: Rays) -> None:
        for name, value in (("segments", len(rays.segments)), ("energy", rays.energy), ("pruned", rays.pruned)):
            self._counts[name] += value
        self._traces.add(rays)

    def drain(self) -> Sums:
        sums = Sums.zeros(self._outputs, len(self._solver.phases) * self._solver.store_phases)
        sums.counts.update(self._counts)
        self._counts = dict.fromkeys(self._counts, 0.0)
        self._traces.drain(sums)
        return sums


def _signal(source: PointSource) -> Signal:
    pattern, wavelet = np.zeros((4, 3)), source.wavelet
    if source.moment is None:
        pattern[0] = source.force
        return Signal(pattern, wavelet.spectrum, wavelet.support)
    pattern[1:] = source.moment
    return Signal(pattern, lambda omega: -1j * omega * wavelet.spectrum(omega), wavelet.support)


def green_spikes(
    medium: Medium, position: ArrayLike, points: Array, band: tuple[float, float], until: float, solver: Solver
) -> Iterator[Spikes]:
    """The Green's tensor from a Cartesian position to Cartesian points, between two angular frequencies."""
    points, omega = np.asarray(points, float).reshape(-1, 3), (np.arange(2048) + 0.5) * 2 * band[1] / 2048
    size = np.exp(-(((omega - np.mean(band)) / max(band[1] - band[0], band[1] / 50) * 3) ** 2)) * fade(2 - 2 * omega / band[0])
    measured = measure_band(omega, size, solver.tolerance, _chirp(medium, solver))
    fading, targets = 2 * measured.cutoff, Targets(points, set(medium.layer_at(points)))
    fan = Fan(medium, np.asarray(position, float), targets, measured, until + fading, solver)
    finder = SpikeFinder(medium, points, fan.axis, fan.rings)
    for piece in range(fan.plan(Alone())):
        for rays in fan.trace(fan.packets(piece)):
            for spikes in finder.find(fan.search, rays):
                yield unfold_spikes(fan.axis, finder.bearings, rays, spikes, (float(until), fading))


def _chirp(medium: Medium, solver: Solver) -> float:
    """A beam fitted to a 3-D model may have little curvature against its width."""
    return 1.0 if medium.smooth_3d else beam_width(solver) ** 2
