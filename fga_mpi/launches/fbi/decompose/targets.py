"""Boxes around the outputs, and whether a packet can reach one, judged before it is traced."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inner, jit
from fga_mpi.compiled.vectors import Vector, dot, norm, plus, scale, xyz
from fga_mpi.launches.contract import Outputs
from fga_mpi.models.geometry import grid_positions, to_cartesian
from fga_mpi.models.medium import Medium

# What is known of a ray's path: it is straight; it stays in its vertical plane, in a flat model or on
# a sphere; or only that it is no faster than the model's highest speed.
STRAIGHT, FLAT, SPHERE, ANY = range(4)
# Lengths are in m. The first and the last time at which it counts are since the launch.
_BOX = np.dtype([("centre", "f8", 3), ("half", "f8", 3), ("radius", "f8"), ("first", "f8"), ("last", "f8")])
_BOXES_PER_AXIS = 4


class _Ray(NamedTuple):
    x: Vector
    direction: Vector
    speed: float
    turn: float  # the angle by which it may be off that direction


@dataclass(frozen=True, eq=False)
class Targets:
    boxes: Array
    paths: int
    fastest: float
    slowest: float

    @classmethod
    def around(cls, outputs: Outputs, medium: Medium, launch_time: float) -> "Targets":
        boxes = []
        if outputs.seismograms is not None:
            time, ringing = outputs.seismograms.time, outputs.seismograms.filter.ringing
            for receiver in outputs.receivers:
                point = to_cartesian(medium.radius, [receiver.position])
                boxes.append(_box(point, time[0] - ringing - launch_time, time[-1] + ringing - launch_time))
        for snapshot in outputs.snapshots:
            for axes in product(*map(_parts, (snapshot.x, snapshot.y, snapshot.z))):
                points = to_cartesian(medium.radius, grid_positions(*axes)).reshape(-1, 3)
                boxes.append(_box(points, snapshot.times.min() - launch_time, snapshot.times.max() - launch_time))
        return cls(np.array(boxes, _BOX), _paths(medium), float(medium.fastest), medium.slowest)

    @property
    def centres(self) -> Array:
        return self.boxes["centre"]

    @property
    def duration(self) -> float:
        return float(self.boxes["last"].max(initial=0.0))

    def moments(self, count: int = 6) -> list["Targets"]:
        """The snapshots at each of a few times, at which a packet is summed anew."""
        moments, snapshots = [], self.boxes[self.boxes["radius"] > 0]
        count = count if (snapshots["first"] < snapshots["last"]).any() else min(len(snapshots), 1)
        for fraction in np.linspace(0, 1, count):
            boxes = snapshots.copy()
            boxes["first"] = boxes["last"] = (1 - fraction) * snapshots["first"] + fraction * snapshots["last"]
            moments.append(replace(self, boxes=boxes))
        return moments

    def lowest_speed(self, typical: float) -> float:
        """A speed at launch for `reached` that is safe for all of a wavefield's packets."""
        return typical if self.paths == STRAIGHT else self.slowest

    def distances(self, point: Array) -> tuple[Array, Array]:
        """From a point to the centre of each box, and to its far corner."""
        offsets = np.abs(self.centres - point)
        return np.linalg.norm(offsets, axis=1), np.linalg.norm(offsets + self.boxes["half"], axis=1)

    def reached(self, points: Array, directions: Array, speeds: Array, slack: tuple[float, Array]) -> Array:
        """Whether each ray can pass within slack[0] of a box, if it may also be turned by the angle slack[1]."""
        found = np.zeros(len(points), bool)
        rays = tuple(np.require(part, float, ["C", "W"]) for part in (points, directions, speeds, slack[1]))
        _reached(rays, self.boxes, (self.paths, self.fastest), float(slack[0]), found)
        return found


def _paths(medium: Medium) -> int:
    if not medium.layered and medium.uniform(0):
        return STRAIGHT
    return (SPHERE if medium.radius else FLAT) if medium.axisymmetric else ANY


def _parts(axis: Array) -> list[Array]:
    """Overlapping runs of an axis, each with enough points to outline it on a sphere."""
    ends = np.linspace(axis[0], axis[-1], min(_BOXES_PER_AXIS, len(axis)) + 1)
    return [np.linspace(low, high, 9) for low, high in zip(ends[:-1], ends[1:], strict=True)]


def _box(points: Array, first: float, last: float) -> tuple[Any, ...]:
    centre, half = (points.max(0) + points.min(0)) / 2, np.ptp(points, axis=0) / 2
    return centre, half, np.linalg.norm(points - centre, axis=1).max(), first, last


@inner
def _meets_line(ray: _Ray, box: Any, margin: float) -> bool:
    near, far = ray.speed * max(box.first, 0.0) - margin, ray.speed * box.last + margin
    if box.radius > 0:  # a snapshot sees a packet only where it is at that time
        near, far = near + margin, far - margin
    margin += ray.turn * abs(far)
    offsets = plus(xyz(box.centre), -1.0, ray.x)
    if dot(offsets, offsets) - dot(offsets, ray.direction) ** 2 > (box.radius + margin) ** 2:
        return False
    for axis in range(3):
        offset, half, step = offsets[axis], box.half[axis] + margin, ray.direction[axis]
        if abs(step) > 1e-12:
            near, far = max(near, offset / step - half / abs(step)), min(far, offset / step + half / abs(step))
        elif abs(offset) > half:
            return False
    return near <= far


@inner
def _meets_plane(ray: _Ray, box: Any, margin: float, fastest: float, sphere: bool) -> bool:
    """In a 1-D model the horizontal slowness bounds how far a ray and its children drift, and in which direction."""
    up, stretch, offsets = (0.0, 0.0, 1.0), 1.0, plus(xyz(box.centre), -1.0, ray.x)
    path = fastest * box.last + margin
    if sphere:
        r = norm(ray.x)
        if r < 2 * margin:
            return True
        up, stretch = scale(1 / r, ray.x), r * (r + path) / (r - path) ** 2 if path < 0.5 * r else np.inf
    rise, climb = dot(offsets, up), dot(ray.direction, up)
    sine, offset = np.sqrt(max(1 - climb**2, 1e-30)), np.sqrt(max(dot(offsets, offsets) - rise**2, 0.0))
    margin += box.radius
    if offset > margin + stretch * path * fastest / ray.speed * (sine + ray.turn):
        return False
    if sine <= 2 * ray.turn + 1e-9:
        return True
    along = (dot(offsets, ray.direction) - rise * climb) / sine
    margin += 1.1 * ray.turn / sine * offset
    return offset**2 - along**2 <= margin**2 and (along >= -margin or stretch == np.inf)


@jit
def _reached(rays: tuple[Array, ...], boxes: Array, model: tuple[int, float], margin: float, found: Array) -> None:
    (points, directions, speeds, turns), (paths, fastest), latest = rays, model, 0
    for i in range(len(found)):
        ray = _Ray(xyz(points[i]), xyz(directions[i]), speeds[i], turns[i])
        for count in range(len(boxes) if ray.speed > 0 else 0):
            # Neighbouring rays mostly reach the same box.
            b = latest + count - len(boxes) * (latest + count >= len(boxes))
            box = boxes[b]
            offsets = plus(xyz(box.centre), -1.0, ray.x)
            if box.last < 0 or dot(offsets, offsets) > (fastest * (box.last + margin / ray.speed) + box.radius) ** 2:
                continue
            if paths == STRAIGHT:
                found[i] = _meets_line(ray, box, margin)
            else:
                found[i] = paths == ANY or _meets_plane(ray, box, margin, fastest, paths == SPHERE)
            if found[i]:
                latest = b
                break
