"""What seismograms and snapshots share: their series in time, and how their depths are cut into groups."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Sums
from fga_mpi.launches.planewave import demands, patterns
from fga_mpi.launches.planewave.group import Emitters, Group, Request, Sheet
from fga_mpi.launches.planewave.profile import Profile
from fga_mpi.launches.planewave.rings import distances_between, sites_of
from fga_mpi.launches.planewave.series import Series, measure_spectrum
from fga_mpi.launches.planewave.slabs import slowest_speed
from fga_mpi.problem.schema import Model, PointSource
from fga_mpi.problem.wavelets import Filter

_PAIRS = 48  # of depths, in a group; more where the stack itself costs more
_ON_SOURCE = 1e-7  # of the shortest wavelength, or of the size of the whole
_DEEP = 12.0  # radians under the surface, from where a source sends no large surface waves
_ROUNDING = 2e-6  # of single precision, per radian of a typical frequency's damping time, over the record


class Output:
    """Sources on their way to points and times."""

    field = "motion"

    def __init__(self, events: Sequence[Sequence[PointSource]], model: Model, tolerance: float) -> None:
        self.sources = [source for event in events for source in event]
        self.model, self.tolerance, self.events = model, tolerance, len(events)
        self._owners = np.repeat(np.arange(len(events)), [len(event) for event in events])
        self._positions = np.array([source.position for source in self.sources], float)
        self._sites = sites_of(model.radius, self._positions)
        self.wavelets = {wavelet: n for n, wavelet in enumerate(dict.fromkeys(s.wavelet for s in self.sources))}
        supports = np.array([wavelet.support for wavelet in self.wavelets])
        self._numbers = np.array([self.wavelets[source.wavelet] for source in self.sources])
        self._starts, self._ends = supports[self._numbers].T

    def _plan(self, sites: Array, depths: Array, times: Array, filter: Filter, regular: bool) -> None:
        """Choose the profile and the series, for all points at `sites` and `depths`. `regular` times are of traces."""
        radius, levels = self.model.radius, np.append(depths, self._positions[:, 2])
        measure = functools.partial(
            measure_spectrum, self.sources, filter, gradient=not self.field.startswith("motion")
        )
        spectrum = measure(self.tolerance)
        distances = distances_between(radius, self._sites[:1], sites)
        spread = distances_between(radius, self._sites[:1], self._sites).max()
        size = math.hypot(distances.max() + spread, np.ptp(levels))
        first, lasting = self.model.layers[0], max(times.max() - self._starts.min(), 0) + filter.ringing
        profile = Profile.of(self.model, levels, max(size, first.vp[0] / spectrum.typical), lasting)
        self._depths = profile.snapped(self._positions[:, 2])
        material = profile.at(self._depths)
        speed = float(slowest_speed(material).min())

        way = math.hypot(distances.min() + spread, np.abs(np.subtract.outer(self._depths, depths)).min(axis=1).max())
        buried = (self._depths.min() - profile.depths[0]) * spectrum.typical / speed > _DEEP or not profile.walls[0]
        near, far = (max(length / speed, 1e-300) for length in (way, size))
        travel = demands.Travel(float(self._ends.max()), near, far, not radius, bool(buried))
        span = self._span(times, filter, 3 * size / min(speed, float(slowest_speed(profile.values[0, 0]))))
        if not regular:
            wanted = demands.of_snapshot(travel, times.min(), spectrum)
        elif times.min() > np.mean([self._starts, self._ends], axis=0).min() + travel.nearest:
            wanted = demands.of_late_record()
        else:
            wanted = demands.of_record(travel, span[1])

        if wanted.left_out < 1 and spectrum.limit == math.inf:
            spectrum = spectrum._replace(high=measure(wanted.left_out * self.tolerance).high)
        step = np.ptp(times) / max(len(times) - 1, 1) * (regular and not filter.band)
        series = Series.of(span, step, spectrum, self.tolerance, wanted.progress, wanted.gentle)
        noise = _ROUNDING * (spectrum.typical / series.damping + 30)
        precision = np.float32 if noise < 0.1 * self.tolerance and not wanted.faint else np.float64
        nearest = _ON_SOURCE * min(size or np.inf, 2 * math.pi * speed / spectrum.high) + 1e-14 * radius
        self.request = Request(profile, series, patterns.components(self.field), self.tolerance, nearest, precision)

    def _span(self, times: Array, filter: Filter, passing: float) -> tuple[float, float]:
        """The times that the series must hold, if the waves have passed so many seconds after the sources stop."""
        start, end = float(self._starts.min()), float(times.max())
        if filter.band:  # it sees ahead, but nothing once the waves have passed
            end += min(filter.ringing, max(self._ends.max() + passing - end, end - start))
            start -= 0.2 * (end - start)  # the cut in frequency may fall within the wavelet's band, and widen it
        return start, end

    def _group(self, sheets_at: Any, depths: Array) -> list[Group]:
        """Groups for all sources and the receivers' `depths`. `sheets_at(some depths)` gives their sheets."""
        excitations = np.array([patterns.excitations(source) for source in self.sources])
        emitters = Emitters(self._sites, self._depths, excitations, self._numbers, self._owners)
        emitters = emitters.among(np.abs(excitations).max(axis=1) > 0)
        sources, receivers = np.unique(emitters.depths), np.unique(depths)
        if not len(sources) or not len(receivers):
            return []
        graded = self.model.radius or any(len(layer.depths) > 1 for layer in self.model.layers)
        pairs = max(_PAIRS * (2 if graded else 1), min(len(self.model.layers) // 4, 256))
        across = min(len(receivers), max(pairs // len(sources), math.isqrt(pairs)))
        return [
            Group(self.request, emitters.among(np.isin(emitters.depths, own)), sheets_at(some))
            for some in np.array_split(receivers, -(-len(receivers) // across))
            for own in np.array_split(sources, -(-len(sources) // (pairs // across)))
        ]

    @functools.cached_property
    def pulses(self) -> Array:
        return np.array([self.request.series.pulse(wavelet) for wavelet in self.wavelets])

    groups: list[Group]

    def add(self, sheet: Sheet, some: slice, events: Array, frequencies: slice, spectra: Array) -> None:
        """`spectra` are from `GroupSolver.spectra`."""
        raise NotImplementedError

    def drain(self, sums: Sums) -> None:
        raise NotImplementedError
