"""Gridded values to the coefficients of cubic B-splines that pass through them."""

from collections.abc import Sequence

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.models.layout import SPLINE

# Past each face the last slope fades by these factors, node by node, and then the value stays.
_FADE = np.cumsum([1, 1, 0.8, 0.5, 0.2, 0, 0, 0])
MARGIN = len(_FADE)


def spline_row(axes: Sequence[Array], layer: int) -> Array:
    """The description of a spline on these axes and their margins, with no property yet."""
    row = np.zeros((), SPLINE)
    row["layer"], row["offsets"], row["count"] = layer, -1, 1
    for k, axis in enumerate(axes):
        if len(axis) > 1:
            step = (axis[-1] - axis[0]) / (len(axis) - 1)
            row["start"][k], row["scale"][k] = axis[0] - MARGIN * step, 1 / step
            row["count"][k] = len(axis) + 2 * MARGIN
    return row


def spline_shape(row: Array) -> tuple[int, ...]:
    return tuple(int(count) for count in row["count"])


def spline_part(coefficients: Array, row: Array, index: int) -> Array:
    """A view of one property's coefficients, (x, y, z)."""
    shape = spline_shape(row)
    return coefficients[int(row["offsets"][index]) :][: int(np.prod(shape))].reshape(shape)


def steepest_slope(row: Array, part: Array) -> float:
    """A bound on the slope along x and y: a B-spline's derivative is a weighted mean of its coefficients' steps."""
    steps = (np.abs(np.diff(part, axis=axis)).max(initial=0) * row["scale"][axis] for axis in range(2))
    return float(np.hypot(*steps))


def fit_spline(values: Array, out: Array, smoothing: Sequence[float], positive: bool) -> None:
    """Fill `out`, which has the margins, in place. `smoothing` is a Gaussian's deviation in nodes on each axis."""
    from scipy import ndimage  # slow to import, and most models have no grid

    core = out[tuple(slice(MARGIN, -MARGIN) if count > 1 else slice(None) for count in values.shape)]
    out[...] = 0
    core[...] = values
    axes = [axis for axis, count in enumerate(values.shape) if count > 1]
    for axis in axes:
        if smoothing[axis]:
            ndimage.gaussian_filter1d(core, smoothing[axis], axis, output=core, mode="nearest")
    for axis in axes:
        for side in (np.moveaxis(out, axis, 0), np.moveaxis(out, axis, 0)[::-1]):
            face, slope = side[MARGIN], side[MARGIN] - side[MARGIN + 1]
            if positive:
                slope = np.maximum(slope, -0.5 * face / _FADE[-1])
            side[:MARGIN] = face + _FADE[::-1, None, None] * slope
    for axis in axes:
        ndimage.spline_filter1d(out, 3, axis, output=out, mode="mirror")
