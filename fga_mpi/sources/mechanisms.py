"""Moment tensors in north, east and down."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fga_mpi.arrays import Array


def from_up_south_east(rr: float, tt: float, pp: float, rt: float, rp: float, tp: float) -> Array:
    return np.array([[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]], float)


def double_couple(strike: float, dip: float, rake: float, m0: float) -> Array:
    """Slip on a fault, with angles in degrees as in Aki and Richards."""
    slip = np.array([np.cos(np.radians(rake)), np.sin(np.radians(rake)), 0.0])
    return dislocation(fault_axes(strike, dip), slip, m0, 0.0)


def scalar_moment(magnitude: float) -> float:
    """In N m, from the moment magnitude."""
    return 10 ** (1.5 * magnitude + 9.1)


def moment_magnitude(m0: Any) -> Any:
    """Mw = ⅔ (log₁₀ M₀ - 9.1), for M₀ in N m."""
    return (np.log10(m0) - 9.1) / 1.5


def fault_axes(strike: ArrayLike, dip: ArrayLike) -> Array:
    """The unit vectors along the strike, up the dip and into the hanging wall, as rows (..., 3, 3)."""
    strike, dip = np.radians(np.broadcast_arrays(strike, dip))
    along = np.stack([np.cos(strike), np.sin(strike), 0 * strike], -1)
    up_dip = np.stack([np.cos(dip) * np.sin(strike), -np.cos(dip) * np.cos(strike), -np.sin(dip)], -1)
    return np.stack([along, up_dip, np.cross(along, up_dip)], -2)


def dislocation(axes: Array, potency: Array, mu: ArrayLike, lame: ArrayLike) -> Array:
    """M = λ (d·n) I + μ (d n + n d), in N m. The `potency` d is area times slip along each of `fault_axes`, in m³."""
    half = np.einsum("...,...k,...ki,...j->...ij", np.asarray(mu), potency, axes, axes[..., 2, :])
    return half + np.swapaxes(half, -1, -2) + np.multiply.outer(lame * potency[..., 2], np.eye(3))
