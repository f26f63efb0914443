"""Positions, flat or geographic, and the Cartesian space in which rays are traced.

A flat model is its own Cartesian space. A sphere is centred on the origin, with x through latitude 0
and longitude 0, and z through the north pole. A radius of 0 means flat.
"""

import numpy as np
from numpy.typing import ArrayLike

from fga_mpi.arrays import Array


def local_frames(radius: float, positions: ArrayLike) -> Array:
    """The unit vectors north, east and down as rows, (..., 3, 3), at positions (..., 3)."""
    positions = np.asarray(positions, float)
    if not radius:
        return np.broadcast_to(np.eye(3), (*positions.shape, 3))
    latitude, longitude = np.radians(positions[..., 0]), np.radians(positions[..., 1])
    sin, cos = np.sin(latitude), np.cos(latitude)
    north = np.stack([-sin * np.cos(longitude), -sin * np.sin(longitude), cos], -1)
    east = np.stack([-np.sin(longitude), np.cos(longitude), 0 * cos], -1)
    return np.stack([north, east, np.cross(north, east)], -2)


def to_cartesian(radius: float, positions: ArrayLike) -> Array:
    """The points (..., 3) at the given positions."""
    positions = np.array(positions, float)
    if not radius:
        return positions
    return -local_frames(radius, positions)[..., 2, :] * (radius - positions[..., 2:])


def frame_at(radius: float, point: Array) -> Array:
    """`local_frames` at one Cartesian point."""
    latitude, longitude = np.arctan2(point[2], np.hypot(point[0], point[1])), np.arctan2(point[1], point[0])
    return local_frames(radius, np.degrees([latitude, longitude, 0]))


def grid_positions(x: Array, y: Array, z: Array) -> Array:
    """Every position on three axes, (x, y, z, 3)."""
    return np.stack(np.meshgrid(x, y, z, indexing="ij"), -1)
