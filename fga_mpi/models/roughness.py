"""How much of a model changes within one wavelength."""

import math
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.models.medium import Medium
from fga_mpi.models.splines import MARGIN, spline_part

# A large grid is judged by this many lines along each axis.
_LINES = 24


@dataclass(frozen=True)
class Rough:
    size: float
    wavelength: float
    name: str
    place: str
    gridded: bool = True


def _lines(values: Array, axis: int) -> tuple[Array, list[Array]]:
    """Some lines of a spline's nodes along an axis, margins included, and their indices on each axis."""
    picks = [np.arange(count) for count in values.shape]
    for other, count in enumerate(values.shape):
        if other != axis and count > 1:
            picks[other] = np.unique(np.linspace(MARGIN, count - 1 - MARGIN, _LINES).astype(int))
    return values[np.ix_(*picks)].astype(float), picks


def _fine_part(lines: Array, axis: int, nodes: float) -> Array:
    """What is left of spline coefficients, as values, once a Gaussian of this many nodes has smoothed them."""
    mirrored = np.concatenate([lines, np.flip(lines, axis)], axis)
    k = 2 * np.pi * np.fft.rfftfreq(mirrored.shape[axis]).reshape([-1 if a == axis else 1 for a in range(3)])
    # Squared, the filter passes over curvature, which rays do follow.
    spectrum = np.fft.rfft(mirrored, axis=axis) * (2 + np.cos(k)) / 3 * (1 - np.exp(-((k * nodes) ** 2) / 2)) ** 2
    fine = np.moveaxis(np.fft.irfft(spectrum, mirrored.shape[axis], axis), axis, 0)[: lines.shape[axis]]
    fine[:MARGIN] = fine[-MARGIN:] = 0
    return np.abs(np.moveaxis(fine, 0, axis))


def _roughest(medium: Medium, row: Array, values: Array, length: float, relative: bool) -> tuple[float, str]:
    """The largest fine part on the scale of `length`, and where it is."""
    rates, found = row["scale"], (0.0, "")
    metres = [math.radians(medium.radius) or 1.0] * 2 + [1.0]
    for axis in np.flatnonzero(rates).tolist():
        lines, picks = _lines(values, axis)
        fine = _fine_part(lines, axis, length * rates[axis] / metres[axis]) / (lines if relative else 1)
        index = np.unravel_index(fine.argmax(), fine.shape)
        place = [f"{row['start'][a] + picks[a][index[a]] / rates[a]:.6g}" if rates[a] else "any" for a in range(3)]
        found = max(found, (float(fine.max()), f"near ({', '.join(place[: 2 + relative])})"))
    return found


def roughest_volume(medium: Medium, frequency: float) -> Rough | None:
    """The largest relative change of a speed on the scale of its wavelength, in grids and anomalies."""
    found, model = [], medium.model
    for wave, name in enumerate(("vp", "vs")):
        speeds = np.concatenate([getattr(layer, name) for layer in model.layers])
        grid = medium.coefficients(0, wave) if model.grid else None
        wavelength = float(np.median(speeds) * (1 if grid is None else grid.mean())) / frequency
        for spline, row in enumerate(medium.tables.splines):
            if wavelength and (values := medium.coefficients(spline, wave)) is not None:
                size, place = _roughest(medium, row, values, wavelength / 2, relative=True)
                found.append(Rough(size, wavelength, name, place))
        for number, anomaly in enumerate(model.anomalies, 1):
            once, twice = (1 / math.hypot(1, wavelength / 2 * math.sqrt(n) / anomaly.sigma) for n in (1, 2))
            size = abs(anomaly.amplitude) * (1 - 2 * once + twice)
            found.append(Rough(size, wavelength, name, f"at anomaly {number}", gridded=False))
    return max(found, key=lambda rough: rough.size, default=None)


def roughest_interface(medium: Medium, frequency: float) -> Rough | None:
    """The largest phase, in radians, that an interface's bumps on the scale of a wavelength put on a reflection."""
    found = []
    for number, layer in enumerate(medium.model.layers):
        if layer.relief:
            row = medium.tables.splines[medium.tables.layers["relief"][number]]
            values = spline_part(medium.tables.coefficients, row, 0)
            wavelength = (
                medium.properties([layer.relief.x.mean(), layer.relief.y.mean(), layer.top], number)[0, 0] / frequency
            )
            size, place = _roughest(medium, row, values, wavelength / 2, relative=False)
            found.append(Rough(4 * math.pi * size / wavelength, wavelength, f"the top of layer {number + 1}", place))
    return max(found, key=lambda rough: rough.size, default=None)
