"""A layer's table of depths as cubic pieces with a continuous second derivative.

A table is linear between its rows, and each kink would put a jump into the derivatives of a ray.
So the kink's second derivative, a spike, is spread into a hat.
"""

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.models.layout import PIECE, RHO

# Rounding a kink changes the speed there by at most this fraction.
_ROUNDING = 5e-4


def cubic_pieces(depths: Array, values: Array) -> tuple[Array, float]:
    """The pieces through `values` (depth, property), and the half-width of the narrowest hat."""
    if len(depths) == 1:
        depths, values = np.append(depths, depths[0] + 1.0), np.repeat(values, 2, axis=0)
    gaps = np.diff(depths)
    slopes = np.diff(values, axis=0) / gaps[:, None]
    kinks = np.zeros_like(values)
    kinks[1:-1] = np.diff(slopes, axis=0)
    kinks[np.abs(kinks) * np.ptp(depths) < 1e-9 * np.abs(values)] = 0
    sharpness = (np.abs(kinks) / np.where(values > 0, values, 1))[:, :RHO].max(axis=1)
    widths = np.minimum(np.append(gaps, np.inf), np.insert(gaps, 0, np.inf))
    widths = np.minimum(widths, 6 * _ROUNDING / np.maximum(sharpness, 1e-300))
    bent = kinks.any(axis=1)

    breaks = np.unique([depths[bent] + side * widths[bent] for side in (-1, 0, 1)])
    breaks = breaks[np.diff(breaks, prepend=-np.inf) > 1e-9 * np.ptp(depths)]
    pieces = np.zeros(len(breaks) + 1, PIECE)
    pieces["start"] = np.insert(breaks, 0, -np.inf)
    inside = np.concatenate([depths[:1], (breaks[1:] + breaks[:-1]) / 2, depths[-1:]])[: len(pieces)]
    pieces["origin"] = inside

    row = np.clip(np.searchsorted(depths, inside, "right") - 1, 0, len(gaps) - 1)
    cubics = np.zeros((len(pieces), values.shape[1], 4))
    cubics[..., 0] = values[row] + slopes[row] * (inside - depths[row])[:, None]
    cubics[..., 1] = slopes[row]
    for knot, side in ((row, 1), (row + 1, -1)):
        # The hat adds kink·width·u³/6, where u falls from 1 at the knot to 0 at the hat's rim.
        width = widths[knot]
        u, rate = 1 - np.abs(inside - depths[knot]) / width, -side / width
        terms = np.stack([u**3, 3 * u**2 * rate, 3 * u * rate**2, rate**3], -1) * ((u > 1e-9) * width / 6)[:, None]
        cubics += kinks[knot][:, :, None] * terms[:, None, :]
    pieces["cubics"] = cubics
    return pieces, float(widths[bent].min(initial=np.inf))
