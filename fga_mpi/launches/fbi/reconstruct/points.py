"""Gaussian summation point by point: for the curved axes of a sphere, and for packets that are not round."""

import math
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inner, jit, single
from fga_mpi.compiled.functions import cos_sin, exp_minus
from fga_mpi.compiled.point_tree import RADIUS, START, Region, grid_tree, next_leaf
from fga_mpi.compiled.vectors import Vector, cross, dot, get, norm, plus, scale
from fga_mpi.launches.fbi.reconstruct.frozen import OTHER_VARIANCE, check_scale, sites, times
from fga_mpi.launches.fbi.reconstruct.layout import INSIDE, ON_TOP
from fga_mpi.models.geometry import grid_positions, local_frames, to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Snapshot

_LEAF = 64  # points
_OTHER, _HALF = 2, 3  # the sums, after P and S
_DECAYED = 6.0  # e-folds, at which an evanescent packet is cut off
_CURVED = 0.1  # of its reach: how far an interface may leave its tangent plane under such a packet


class _Leaves(NamedTuple):
    """Neighbouring points of one layer, in single precision, each leaf padded to _LEAF."""

    spheres: Array  # of the tree
    offsets: Array  # (leaf, 3, point): from the centre of its sphere, m
    tops: Array  # (leaf, point): from the top of its layer, m
    bottoms: Array


def bounding_box(snapshot: Snapshot, radius: float) -> Array:
    """The Cartesian centre and half sides of a box around a snapshot."""
    axes = [np.linspace(axis[0], axis[-1], 65 if radius else 2) for axis in (snapshot.x, snapshot.y)]
    points = to_cartesian(radius, grid_positions(axes[0], axes[1], snapshot.z[[0, -1]])).reshape(-1, 3)
    bulge = radius * sum(np.radians(axis[1] - axis[0]) ** 2 / 8 for axis in axes)
    return np.array([(points.max(0) + points.min(0)) / 2, np.ptp(points, axis=0) / 2 + bulge])


class PointSums:
    def __init__(self, snapshot: Snapshot, medium: Medium, shapes: Array, checked: bool) -> None:
        self._snapshot, self._medium, self._shapes, self._checked = snapshot, medium, shapes, checked
        self._grid = (len(snapshot.x), len(snapshot.y), len(snapshot.z))
        points = to_cartesian(medium.radius, grid_positions(snapshot.x, snapshot.y, snapshot.z)).reshape(-1, 3)
        tree = grid_tree(points, medium.layer_at(points), self._grid, _LEAF)
        slots = tree.starts[:-1, None] + np.arange(_LEAF)
        self._indices = np.where(slots < tree.starts[1:, None], tree.order.take(slots, mode="clip"), -1)
        offsets, tops, bottoms = (np.empty((len(slots), *more, _LEAF), np.float32) for more in ((3,), (), ()))
        for part in self._parts():
            own = tree.points.take(slots[part], 0, mode="clip")
            found = sites(medium, own.reshape(-1, 3)).reshape(-1, _LEAF)
            centres = tree.spheres[len(tree.spheres) // 2 :][: len(slots)][part, None, :RADIUS]
            offsets[part], tops[part], bottoms[part] = (own - centres).swapaxes(1, 2), found["top"], found["bottom"]
        self._leaves = _Leaves(tree.spheres, offsets, tops, bottoms)
        self._sums: Array | None = None

    def add(self, gaussians: Array, chosen: Array) -> None:
        if self._sums is None:
            self._sums = np.zeros((len(self._indices), len(self._snapshot.times), 4, 3, _LEAF), np.float32)
        _add(gaussians, chosen, self._shapes, self._leaves, self._sums)

    def drain(self, field: Array, checks: Array) -> None:
        if self._sums is None:
            return
        sums, self._sums, snapshot = self._sums, None, self._snapshot
        for part in self._parts():
            indices = self._indices[part]
            i, j, k = np.unravel_index(indices[indices >= 0], self._grid)
            frames = local_frames(self._medium.radius, np.stack([snapshot.x[i], snapshot.y[j], snapshot.z[k]], -1))
            values = np.einsum("nij,ntsj->stin", frames, np.moveaxis(sums[part], -1, 1)[indices >= 0])
            field[..., i, j, k] += values[:_OTHER]
            if self._checked:
                widths = check_scale(self._medium) * (values[:_OTHER].sum(0) - values[_OTHER])
                checks[..., i, j, k] += [widths, values[_HALF]]

    def _parts(self) -> list[slice]:
        """A few leaves at a time, to bound the memory."""
        return [slice(first, first + 1024) for first in range(0, len(self._indices), 1024)]


@inner
def _region(packet: Any, reach: float) -> Region:
    """A ball about a packet's ellipsoid; for an evanescent one, drawn out from the interface."""
    x, y, z = get(packet.metric, 0), get(packet.metric, 3), get(packet.metric, 6)
    longest, centre, none = 0.0, get(packet.centre, 0), (0.0, 0.0, 0.0)
    for row in (cross(y, z), cross(z, x), cross(x, y)):  # Gershgorin's bound on the eigenvalues of the inverse
        longest = max(longest, abs(row[0]) + abs(row[1]) + abs(row[2]))
    reach *= math.sqrt(longest / dot(x, cross(y, z)))
    if packet.decay == 0:
        return Region(centre, none, reach, none, none)
    normal = get(packet.normal, 0)
    start, chord = plus(centre, -packet.height, normal), scale(_DECAYED / packet.decay, normal)
    return Region(start, chord, (1 + _CURVED) * reach, none, none)


@inner
def _reaches(packet: Any, sphere: Array, reach: float) -> bool:
    """False if a plane parts the sphere from the packet's ellipsoid."""
    offset = plus(get(sphere, 0), -1.0, get(packet.centre, 0))
    if packet.decay > 0:
        reach *= 1 + _CURVED
        height = dot(offset, get(packet.normal, 0)) + packet.height
        if abs(height) > sphere[RADIUS] + _CURVED * reach + _DECAYED / packet.decay:
            return False
        offset = plus(offset, -height, get(packet.normal, 0))
    pull = times((get(packet.metric, 0), get(packet.metric, 3), get(packet.metric, 6)), offset)
    square = dot(offset, pull)
    return square <= reach * np.sqrt(square) + sphere[RADIUS] * norm(pull)


@jit
def _add(gaussians: Array, chosen: Array, shapes: Array, leaves: _Leaves, sums: Array) -> None:
    waves, spheres = np.empty((4, _LEAF), np.float32), leaves.spheres
    for index in chosen:
        packet = gaussians[index]
        shape = shapes[packet.family]
        region, layer = _region(packet, shape.width * shape.tail), int(packet.layer)
        node = next_leaf(spheres, START, layer, region)
        while node != START:
            if _reaches(packet, spheres[node], shape.width * shape.tail):
                leaf = node - len(spheres) // 2
                _evaluate(packet, leaves, leaf, get(spheres[node], 0), shape, waves)
                _accumulate(packet, waves, shape.half_scale, sums[leaf, packet.time])
            node = next_leaf(spheres, node, layer, region)


@inner
def _evaluate(packet: Any, leaves: _Leaves, leaf: int, centre: Vector, shape: Any, waves: Array) -> None:
    """The real and imaginary parts of g at each point of a leaf, for the packet's width and then for the check's.

    An evanescent packet has its value on the interface, times exp(-decay·h) at the distance h from it.
    """
    offset, kappa, normal = plus(centre, -1.0, get(packet.centre, 0)), get(packet.kappa, 0), get(packet.normal, 0)
    lift, cycle = 1.0 if packet.decay > 0 else 0.0, 0.5 / np.pi
    ox, oy, oz = single(offset[0]), single(offset[1]), single(offset[2])
    kx, ky, kz = single(cycle * kappa[0]), single(cycle * kappa[1]), single(cycle * kappa[2])
    nx, ny, nz = single(lift * normal[0]), single(lift * normal[1]), single(lift * normal[2])
    gamma, inverse = packet.metric, 1 / shape.width**2
    xx, yy, zz = single(inverse * gamma[0] / 2), single(inverse * gamma[4] / 2), single(inverse * gamma[8] / 2)
    xy, xz, yz = single(inverse * gamma[1]), single(inverse * gamma[2]), single(inverse * gamma[5])
    limit, decay = single(0.5 * shape.tail**2), packet.decay
    points, tops = leaves.offsets[leaf], leaves.tops[leaf]
    heights = tops if packet.from_top else leaves.bottoms[leaf]
    inside, on_top = single(packet.seen & INSIDE > 0), single(packet.seen & ON_TOP > 0)
    for j in range(len(tops)):
        h = heights[j]
        x, y, z = points[0, j] + ox - h * nx, points[1, j] + oy - h * ny, points[2, j] + oz - h * nz
        square = x * (xx * x + xy * y + xz * z) + y * (yy * y + yz * z) + zz * z * z
        seen = (on_top if tops[j] == 0 else inside) if square + decay * h < limit else single(0)
        own = seen * exp_minus(square + decay * h)
        other = seen * exp_minus(square * single(1 / OTHER_VARIANCE) + decay * h)
        cos, sin = cos_sin(kx * x + ky * y + kz * z)
        waves[0, j], waves[1, j], waves[2, j], waves[3, j] = own * cos, own * sin, other * cos, other * sin


@inner
def _accumulate(packet: Any, waves: Array, half_scale: float, sums: Array) -> None:
    sign = single(half_scale * (2 * packet.half - 1))
    for i in range(3):
        own = 2 * packet.amplitude[i]
        wide = own * packet.other
        a, b, c, d = single(own.real), single(own.imag), single(wide.real), single(wide.imag)
        part, other, half = sums[packet.wave, i], sums[_OTHER, i], sums[_HALF, i]
        for j in range(len(part)):
            value = a * waves[0, j] - b * waves[1, j]
            part[j] += value
            half[j] += sign * value
            other[j] += c * waves[2, j] - d * waves[3, j]
