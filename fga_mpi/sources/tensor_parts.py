"""What seismologists quote of a moment tensor: its size, its nodal planes, its axes and its shares.

A tensor is (..., 3, 3) in north, east and down. Its eigenvalues are λ₁ ≥ λ₂ ≥ λ₃, along the axes T, N and P.
"""

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.problem.quantities import COLUMNS, ROWS
from fga_mpi.sources.mechanisms import moment_magnitude


def to_elements(tensor: Array) -> Array:
    return tensor[..., ROWS, COLUMNS]


def from_elements(elements: Array) -> Array:
    return elements[..., np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])]


def to_up_south_east(tensor: Array) -> Array:
    """rr, tt, pp, rt, rp, tp."""
    return to_elements(tensor)[..., [2, 0, 1, 4, 5, 3]] * [1, 1, 1, 1, -1, -1]


def moment_of(tensor: Array) -> Array:
    """M₀ = √(Σ Mᵢⱼ² / 2), in N m."""
    return np.linalg.norm(tensor, axis=(-2, -1)) / np.sqrt(2)


def magnitude_of(tensor: Array) -> Array:
    return moment_magnitude(np.maximum(moment_of(tensor), 1e-300))


def shares_of(tensor: Array) -> Array:
    """The isotropic, CLVD and double-couple shares (..., 3). The first two have signs, and the sizes add up to 1.

    They are in proportion to (λ₁ + λ₂ + λ₃)/3, ⅔ (λ₁ + λ₃ - 2λ₂) and ½ (λ₁ - λ₃ - |λ₁ + λ₃ - 2λ₂|).
    """
    least, middle, most = np.moveaxis(np.linalg.eigvalsh(tensor), -1, 0)
    skew = most + least - 2 * middle
    parts = np.stack([(least + middle + most) / 3, 2 * skew / 3, (most - least - np.abs(skew)) / 2], -1)
    return parts / np.maximum(np.abs(parts).sum(axis=-1, keepdims=True), 1e-300)


def principal_axes(tensor: Array) -> Array:
    """For T, N and P of one tensor: the eigenvalue, and the azimuth and the plunge in degrees."""
    values, vectors = np.linalg.eigh(tensor)
    north, east, down = vectors * np.where(vectors[2] < 0, -1, 1)
    angles = np.degrees([np.arctan2(east, north), np.arctan2(down, np.hypot(north, east))])
    return np.column_stack([values, angles[0] % 360, angles[1]])[::-1]


def nodal_planes(tensor: Array) -> Array:
    """Strike, dip and rake (2, 3) of one tensor's nearest double couple, in degrees. The lesser strike comes first."""
    pressure, _, tension = np.linalg.eigh(tensor)[1].T / np.sqrt(2)
    planes = []
    for normal, slip in ((tension + pressure, tension - pressure), (tension - pressure, tension + pressure)):
        normal, slip = (-normal, -slip) if normal[2] > 0 else (normal, slip)  # into the hanging wall
        strike = np.arctan2(-normal[0], normal[1])
        along = np.array([np.cos(strike), np.sin(strike), 0.0])
        dip, rake = np.arccos(min(-normal[2], 1.0)), np.arctan2(slip @ np.cross(normal, along), slip @ along)
        planes.append((np.degrees(strike) % 360, np.degrees(dip), np.degrees(rake)))
    return np.array(sorted(planes))


def angle_between(first: Array, second: Array) -> Array:
    """The angle whose cosine is M:N / |M||N|, in degrees: 0 for tensors that differ in size alone."""
    sizes = np.maximum(2 * moment_of(first) * moment_of(second), 1e-300)
    return np.degrees(np.arccos(np.clip((first * second).sum(axis=(-2, -1)) / sizes, -1, 1)))
