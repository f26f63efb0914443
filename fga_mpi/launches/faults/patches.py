"""Patches of a fault's points, each with a few nodes that stand for them.

The field of a point source changes with its place no faster than the slowest wave there, however the rupture runs. So
within a patch it is the polynomial through the fields of the nodes, and each node takes a share of each point's slip.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.models.geometry import frame_at, to_cartesian, to_positions
from fga_mpi.models.material import Material
from fga_mpi.problem.panels import NEAR, SURFACE_WAVES, Panel, degree

_MOST_RADIANS = 16.0  # on half a side
_FEWEST = 8  # points that are worth a patch


class Patch(NamedTuple):
    members: Array  # the numbers of its points
    nodes: Array  # positions; none if its points are no more than the nodes would be
    shares: Array  # (node, member)


def lay_patches(
    positions: Array, material: Material, receivers: Array, omega: float, tolerance: float
) -> Iterator[Patch]:
    """`receivers` are Cartesian, and `omega` is the highest angular frequency. No patch spans two layers."""
    radius, layers = material.model.radius, material.layers(positions)
    points, wavenumbers = (
        to_cartesian(radius, positions),
        SURFACE_WAVES * omega / material.slowest_near(positions, omega),
    )
    waiting = [np.flatnonzero(layers == layer) for layer in np.unique(layers)]
    while waiting:
        members = waiting.pop()
        if len(members) < _FEWEST:
            yield Patch(members, np.zeros((0, 3)), np.zeros((0, len(members))))
            continue
        axes = _axes(radius, points[members])
        places = points[members] @ axes.T
        low, high = places.min(axis=0), places.max(axis=0)
        distance = np.linalg.norm(receivers - (low + high) / 2 @ axes, axis=1).min() + 1e-30
        radians = (high - low) / 2 * math.hypot(wavenumbers[members].max(), NEAR / distance)
        if radians.max() < _MOST_RADIANS and np.linalg.norm(high - low) < distance:
            sides = [Panel(a, b, degree(x, tolerance)) for a, b, x in zip(low, high, radians, strict=True)]
            nodes = to_positions(radius, np.array(list(itertools.product(*(side.nodes for side in sides)))) @ axes)
            under = nodes[:, 2] >= material.tops(np.zeros(len(nodes), int), nodes)
            if (material.layers(nodes) == layers[members[0]]).all() and (
                under.all() or not material.model.free_surface
            ):
                shares = np.einsum(
                    "ip,jp,kp->ijkp", *(side.shares(at) for side, at in zip(sides, places.T, strict=True))
                )
                fewer = slice(None if len(nodes) < len(members) else 0)
                yield Patch(members, nodes[fewer], shares.reshape(len(nodes), -1)[fewer])
                continue
        order = members[np.argsort(places[:, radians.argmax()], kind="stable")]
        waiting += np.array_split(order, 2)


def _axes(radius: float, points: Array) -> Array:
    """Along the strike, down the dip and across the plane that fits the points best, as rows."""
    centre = points.mean(axis=0)
    frame = frame_at(radius, centre)
    normal = np.linalg.svd(points - centre, full_matrices=False)[2][2]
    strike = np.cross(normal, frame[2])
    strike = strike / size if (size := np.linalg.norm(strike)) > 1e-6 else frame[0]
    return np.array([strike, np.cross(normal, strike), normal])
