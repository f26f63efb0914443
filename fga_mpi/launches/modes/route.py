"""Step 1 of the coupled modes: the frequencies, and the route that each of them takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.functions import fade
from fga_mpi.launches.modes import tuning
from fga_mpi.launches.modes.columns import Column, Columns, Leg
from fga_mpi.launches.modes.sectors import Sector, azimuths_needed, group_receivers, sample_sector
from fga_mpi.launches.modes.slab import find_slab
from fga_mpi.models.layout import ON_INTERFACE, VP, VS
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import PointSource, Seismograms
from fga_mpi.sources.band import source_band


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The complex angular frequencies whose sum is the record."""

    omega: Array
    weight: Array  # of each: the wavelet, the filter and dω/π
    grade: Array  # of each: 0 where the signal is strongest, and more where it may be coarser
    typical: float
    duration: float  # from the start of the source to the end of the record, s
    onsets: Array  # the time before which nothing can reach each receiver, s


def lay_spectrum(source: PointSource, seismograms: Seismograms, travel: Array, loss: float) -> Spectrum:
    """`travel` bounds the time to each receiver from below. The period need not hold the silence before the first.

    `loss` is the share of the signal that may lie above the band.
    """
    band = source_band(source, seismograms.filter, loss, seismograms.field)
    highest = band.quantile(1 - loss**2)
    start, shortest = source.wavelet.support[0] - seismograms.filter.ringing, 8 * np.pi / band.typical
    duration = max(seismograms.time[-1] - start, shortest)
    span = max(duration - travel.min(), shortest)
    spacing = 2 * np.pi / max(tuning.PERIOD * span, span + tuning.SPARE_CYCLES * 2 * np.pi / band.typical)
    real = (np.arange(math.ceil(1.06 * highest / spacing)) + 0.5) * spacing
    omega = real + 1j * tuning.DAMPING * spacing / (2 * np.pi)
    weight = source.wavelet.spectrum(omega) * seismograms.filter.response(omega) * fade((real / highest - 0.94) / 0.12)
    # The error of a march falls as the square of its number of columns, so the least error for the work has that
    # number in proportion to the signal's amplitude to the power 0.4.
    power = np.interp(real, band.omega, band.power / band.power.max()) + 1e-30
    grade = np.minimum(np.round(-0.2 * np.log(power) / math.log(tuning.GRADE_LEEWAY)), tuning.GRADES).astype(int)
    return Spectrum(omega, weight * spacing / np.pi, grade, band.typical, float(duration), start + travel)


class Places(NamedTuple):
    """Points about the source."""

    range: Array  # m
    azimuth: Array  # rad
    layer: Array
    fraction: Array
    on_surface: Array  # the free one


class Ground(NamedTuple):
    """What lies at each receiver."""

    properties: Array  # (property, receiver)
    thickness: Array  # of its layer, m
    dips: Array  # (receiver, 2): of its level, along and across the path


class Course(NamedTuple):
    """One march through one sector."""

    sector: Sector
    legs: list[Leg]
    step: float = 1.0  # the factor on the length of its steps
    bound: float = 1.0  # and on how soon the coupling of steep waves is bounded


class Route:
    """All that the frequencies share. The sources lie at one place, and receivers are Cartesian, (n, 3)."""

    def __init__(
        self,
        sources: Sequence[PointSource],
        medium: Medium,
        receivers: Array,
        spectrum: Spectrum,
        leeway: float,
        *,
        sketch: bool = False,
    ) -> None:
        """`leeway` scales how far the model may drift from a reference column.

        A `sketch` samples too few azimuths to march, and serves to judge the cost.
        """
        self.sources, self._origin, self._sketch = sources, np.array(sources[0].position, float), sketch
        self._omega, self._groups, self._points = spectrum.typical, group_receivers(self._origin, receivers), receivers
        self.slab = slab = find_slab(medium, self._origin, receivers, spectrum.duration, self._omega)
        north, east, down = (receivers - self._origin).T
        on_surface = medium.model.free_surface & (receivers[:, 2] <= medium.tops(receivers)[:, 0] + ON_INTERFACE)
        self.receivers = Places(np.hypot(north, east), np.arctan2(east, north), *slab.levels(receivers), on_surface)
        (layer,), (fraction,) = slab.levels(self._origin[None])
        self.level = int(layer), float(fraction)
        self.column = Column(np.diff(slab.bounds(self._origin)), slab.properties(self._origin[:2]))
        self.wavelength = 2 * np.pi * float(self.column.properties[VS].min()) / self._omega
        self._wavenumber = self._omega / medium.properties(self._origin)[0, VP]
        self.sectors = self._sectors(1.0)
        # What first order leaves out of a wave's phase goes as tan² of its angle from the level.
        level = np.min(self.receivers.range / (np.abs(down) + 1e-30)) * (not medium.layered) / math.sqrt(2)
        self._columns = [
            Columns(slab, self.column, self._omega, min(max(level, 1), tuning.LEVEL_LEEWAY))
            for _ in range(tuning.GRADES + 1)
        ]
        self._leeway, self._checks = leeway, dict[int, list[Course]]()
        self.courses = [self._courses(self.sectors, 0, 1.0)]  # of each grade
        for grade in range(1, tuning.GRADES + 1):
            courses = self._courses(self.sectors, grade, 1.0)
            if max(len({leg.column for leg in course.legs}) for course in courses) < tuning.FEW_COLUMNS:
                break
            self.courses.append(courses)
        self.grades = np.minimum(spectrum.grade, len(self.courses) - 1)  # of each frequency
        self.column_counts = np.array([len(own.all) for own in self._columns])  # without the checks'
        # The longest time that S takes down through each layer, s.
        self.crossing = np.max([own.crossing() for own in self._columns], axis=0)

    def _sectors(self, widening: float) -> list[Sector]:
        sectors = []
        for members, low, high in self._groups:
            reach = self.receivers.range[members].max() + self.wavelength / 100
            count = math.ceil(tuning.RANGE_SAMPLES * reach / self.wavelength) + 3
            radians = self._wavenumber * np.quantile(self.receivers.range[members], 0.25) + 1e-9
            margin = tuning.MARGIN_FRESNELS / math.sqrt(radians)
            margin = widening * min(max(margin, tuning.NARROWEST_MARGIN), tuning.WIDEST_MARGIN)
            wedge = self.slab, self._origin, members, (low, high, margin)
            sector = sample_sector(*wedge, np.linspace(0, reach, min(count, 40)), 5 if self._sketch else 12)
            if not self._sketch:
                sector = sample_sector(*wedge, np.linspace(0, reach, count), azimuths_needed(sector, self._omega))
            sectors.append(sector)
        return sectors

    def _courses(
        self, sectors: list[Sector], grade: int, leeway: float, step: float = 1.0, bound: float = 1.0
    ) -> list[Course]:
        leeway *= self._leeway * tuning.GRADE_LEEWAY**grade
        return [Course(own, self._columns[grade].legs(own, leeway), step, bound) for own in sectors]

    @cached_property
    def _narrower(self) -> list[Sector]:
        return self._sectors(tuning.CHECK_MARGIN)

    def checks(self, grade: int) -> list[Course]:
        """The same marches with every choice made otherwise."""
        if grade not in self._checks:
            changes = tuning.CHECK_LEEWAY, tuning.CHECK_STEP, tuning.CHECK_BOUND
            self._checks[grade] = self._courses(self._narrower, grade, *changes)
        return self._checks[grade]

    @cached_property
    def ground(self) -> Ground:
        places, slab, each = self.receivers, self.slab, np.arange(len(self._points))
        cos, sin, step = np.cos(places.azimuth), np.sin(places.azimuth), self.wavelength / 100
        ways = step * np.array([[0 * cos, 0 * cos], [cos, sin], [-sin, cos]]).transpose(0, 2, 1)
        bounds = slab.bounds(self._points[:, :2] + ways)
        thickness = np.diff(bounds)[:, each, places.layer]
        depths = bounds[:, each, places.layer] + places.fraction * thickness
        return Ground(slab.at_points(self._points, places.layer), thickness[0], (depths[1:] - depths[0]).T / step)

    @cached_property
    def ground_in_column(self) -> Ground:
        """The same, were the source's column everywhere."""
        layer, fraction = self.receivers.layer, self.receivers.fraction
        properties = self.slab.at_levels(self.column.properties, layer, fraction)
        return Ground(properties, self.column.thickness[layer], np.zeros((len(layer), 2)))

    def longest_step(self, course: Course, omega: Any) -> Any:
        """In m, at one angular frequency or several."""
        radians = min(tuning.STEP_RADIANS, tuning.STEP_DIP / max(course.sector.steepest, 1e-9))
        wavelengths = np.minimum(radians * self._omega / np.abs(omega) / (2 * np.pi), tuning.STEP_WAVELENGTHS)
        return course.step * self.wavelength * wavelengths
