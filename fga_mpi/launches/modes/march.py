"""One frequency's waves from the source to the receivers.

In a sector the field is Σ a(r, θ) φ(z)/√r over the modes φ of a reference column, and a is a cosine series in θ.
Its term of order m goes outward as the Hankel function does, exp(ikr + im²/2kr), which is diffraction across the path.
`coupling` adds the structure, by the fourth-order Runge-Kutta steps of Lawson (1967), which take that motion exactly.
"""

import itertools
import math
from functools import cached_property, lru_cache, partial

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import ends, tuning
from fga_mpi.launches.modes.attendants import Attendants
from fga_mpi.launches.modes.azimuths import Series, unit_phasor
from fga_mpi.launches.modes.columns import Column, Leg
from fga_mpi.launches.modes.coupling import Coupling, Departure
from fga_mpi.launches.modes.eigen import Material, Modes, find_modes
from fga_mpi.launches.modes.mesh import Mesh, lay_mesh
from fga_mpi.launches.modes.route import Course, Ground, Route
from fga_mpi.launches.modes.sectors import Sector
from fga_mpi.models.layout import LOSS, RHO, VP, VS
from fga_mpi.problem.quantities import gradient_weights
from fga_mpi.propagate.attenuation import softenings

_STEPS_AT_ONCE = 32  # bounds the memory of a coupling
KEPT_BYTES, BYTES_OF_MODES = 300e6, 300  # for all columns; and for one, per node squared


class Frequency:
    """The modes at one complex angular frequency, and the march that uses them.

    A record is (receiver, source, component), of the motion or of another `field`.
    """

    def __init__(self, route: Route, omega: complex, field: str = "motion") -> None:
        self._route, self._omega, self._field, model = route, omega, field, route.slab.medium.model
        wavelengths = 2 * np.pi * route.column.properties[VP, [0, -1]] / abs(omega)
        self._mesh: Mesh = lay_mesh(
            abs(omega) * route.crossing, wavelengths[0] * (not model.free_surface), wavelengths[1]
        )
        self._softening = np.complex64(softenings(omega, model.reference_frequency))
        self._probe = lru_cache(None)(self._mesh.probe)
        kept = int(KEPT_BYTES / BYTES_OF_MODES / len(self._mesh.node) ** 2)
        self._others = lru_cache(kept)(partial(_column_modes, route, self._mesh, omega, self._softening))

    @cached_property
    def _first(self) -> Modes:
        return self._others(self._route.column)

    def _record(self, wave: ends.Wave, receiver: int, ground: Ground) -> Array:
        places, route = self._route.receivers, self._route
        value, slope = self._probe(places.layer[receiver], places.fraction[receiver])
        place = places.range[receiver], places.azimuth[receiver], value, slope / ground.thickness[receiver]
        site = ends.Site(*place, ground.dips[receiver], None)
        if self._field == "motion":
            return ends.motion(wave, site)
        vp, vs, rho = _material(route, self._softening, ground.properties[:, receiver, None])
        stiff, shear = complex((rho * vp**2)[0]), complex((rho * vs**2)[0])
        if places.on_surface[receiver]:
            site = site._replace(moduli=(stiff - 2 * shear, shear))
        record = np.einsum("cij,sij->sc", gradient_weights(self._field), ends.gradient(wave, site))
        return record * (stiff - 4 / 3 * shear) if self._field == "pressure" else record

    def _departure(self, sector: Sector, modes: Modes, ranges: Array) -> Departure:
        mesh, slab, step = self._mesh, self._route.slab, sector.ranges[1]
        places = np.maximum(ranges / step, 1 / 8)  # on the axis, nothing would be seen to change across the path
        cell = np.minimum(places.astype(int), len(sector.ranges) - 2)
        part = (places - cell).astype(np.float32)[:, None, None]

        def along(values: Array) -> Array:
            return values[..., cell, :, :] * (1 - part) + values[..., cell + 1, :, :] * part

        def points_first(values: Array) -> Array:
            return np.ascontiguousarray(values.swapaxes(-1, -2), np.float32)

        def at_levels(bounds: Array) -> Array:
            return points_first(bounds[..., mesh.layer] + np.diff(bounds)[..., mesh.layer] * mesh.fraction)

        used = sector.properties if slab.medium.model.attenuation else sector.properties[:LOSS]
        properties = points_first(slab.at_levels(along(used), mesh.layer, mesh.fraction))
        material = _material(self._route, self._softening, properties)
        spacing = (places * step * sector.azimuth_step).astype(np.float32)[:, None, None]
        if sector.level:
            return Departure(ranges, spacing, material, None)
        thicker = points_first(np.log(along(sector.thickness) / modes.thickness)[..., mesh.layer] * (mesh.share > 0))
        dip, rise = along(sector.slopes)
        return Departure(ranges, spacing, material, (thicker, at_levels(dip), at_levels(rise / spacing)))

    def _start(self, sector: Sector, series: Series, coupling: Coupling | None = None) -> Array:
        """The amplitudes at the sources, √(ik/2π) S."""
        modes, (layer, fraction) = self._first, self._route.level
        value, slope = self._probe(layer, fraction)
        excited = ends.excitation(self._route.sources, value, slope / modes.thickness[layer], sector.eased)
        start = np.sqrt(modes.k)[:, None, None] * np.concatenate([excited(modes.rayleigh, 1), excited(modes.love, 1)])
        start += Attendants(coupling).at_source(excited) if coupling else 0
        return np.sqrt(0.5j / np.pi) * start @ series.cosines.T * unit_phasor(series.lead(modes.k, 0.0))[:, None]

    def in_column(self, sector: Sector) -> Array:
        """The record at a sector's receivers, were the source's column everywhere."""
        series = Series(sector)
        wave = ends.Wave(self._first, series, 0.0, self._start(sector, series))
        return np.array([self._record(wave, own, self._route.ground_in_column) for own in sector.receivers])

    def march(self, course: Course) -> Array:
        """The record at a sector's receivers. It is NaN beyond where the march runs away."""
        record = self._attempt(course)
        if np.isnan(record).any():
            record = self._attempt(course._replace(step=course.step / 2, bound=course.bound * tuning.CAUTION))
        return record

    def _attempt(self, course: Course) -> Array:
        route, sector, series, modes = self._route, course.sector, Series(course.sector), self._first
        at_source = Coupling(modes, series, self._departure(sector, modes, np.zeros(1)), self._omega, course.bound)
        start, distances = self._start(sector, series, at_source), route.receivers.range[sector.receivers]
        sizes = np.abs(start).max(axis=(0, 2))[:, None] + 1e-300
        components = 3 if self._field == "motion" else len(gradient_weights(self._field))
        record = np.full((len(distances), len(sizes), components), np.nan, complex)
        longest = route.longest_step(course, self._omega)
        a, least, marks = (start / sizes).astype(np.complex64), math.inf, _marks(distances, longest)
        for leg in course.legs:
            old, modes = modes, self._first if leg.column is route.column else self._others(leg.column)
            a = a if modes is old else modes.take_over(old, a)
            stops = _stops(leg, marks, longest)
            for first in range(0, len(stops) - 1, _STEPS_AT_ONCE):
                some = stops[first : first + _STEPS_AT_ONCE + 1]
                ranges = np.interp(np.arange(2 * len(some) - 1) / 2, np.arange(len(some)), some)
                coupling = Coupling(modes, series, self._departure(sector, modes, ranges), self._omega, course.bound)
                attendants = Attendants(coupling)
                for step, distance in enumerate(some[:-1]):
                    served, rate = np.flatnonzero(marks == distance), coupling.rate(2 * step, a)
                    # Near the axis, modes that die at once hold more energy than they carry.
                    if (len(served) or least == math.inf) and distance * np.abs(modes.k.real).max() > 4 * np.pi:
                        if not (flux := modes.flux(a)) <= tuning.RUNAWAY * least:
                            return record
                        least = min(least, abs(flux))
                    wave = ends.Wave(modes, series, distance, a, rate, partial(attendants.at_receiver, 2 * step))
                    for k in served:
                        record[k] = sizes * self._record(wave, sector.receivers[k], route.ground)
                    if distance == marks.max():
                        return record
                    a = _step(wave, coupling, ranges, 2 * step)
        return record


def _material(route: Route, softening: np.complex64, properties: Array) -> Material:
    """Speeds are c (1 + s/Q), where the softening s is ln(-iω/ω_ref)/π."""
    if not route.slab.medium.model.attenuation:
        return Material(*properties[:LOSS])
    speeds = properties[:RHO] * (1 + softening * properties[LOSS:])
    return Material(speeds[VP], speeds[VS], properties[RHO])


def _column_modes(route: Route, mesh: Mesh, omega: complex, softening: np.complex64, column: Column) -> Modes:
    properties = route.slab.at_levels(column.properties.astype(float), mesh.layer, mesh.fraction)
    return find_modes(mesh, _material(route, softening, properties), column.thickness, omega)


def _marks(distances: Array, longest: float) -> Array:
    """The range at which the march stops for each receiver: its own, or that of one just before it."""
    marks, last = np.empty_like(distances), -math.inf
    for k in np.argsort(distances):
        marks[k] = last = distances[k] if distances[k] > last + tuning.SHARED_STOP * longest else last
    return marks


def _stops(leg: Leg, marks: Array, longest: float) -> Array:
    """The ranges at which a leg's steps end."""
    spans = itertools.pairwise([leg.start, *np.unique(marks[(marks > leg.start) & (marks < leg.stop)]), leg.stop])
    return np.concatenate([[leg.start], *(np.linspace(a, b, math.ceil((b - a) / longest) + 1)[1:] for a, b in spans)])


def _step(wave: ends.Wave, coupling: Coupling, ranges: Array, first: int) -> Array:
    """The amplitudes two of `ranges` further on."""
    k, length = wave.modes.k, float(ranges[first + 2] - ranges[first])
    leads = wave.series.lead(k, ranges[first : first + 3, None, None])
    early, late = (np.exp(0.5j * length * k).astype(np.complex64)[:, None] * unit_phasor(np.diff(leads, axis=0)))[
        :, :, None
    ]
    middle, one = early * wave.amplitudes, early * wave.rate
    two = coupling.rate(first + 1, middle + length / 2 * one)
    three = coupling.rate(first + 1, middle + length / 2 * two)
    four = coupling.rate(first + 2, late * (middle + length * three))
    return late * (middle + length / 6 * (one + 2 * (two + three))) + length / 6 * four
