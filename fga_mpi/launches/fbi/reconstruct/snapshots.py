"""Snapshots from frozen packets: gather the packets at each time, then sum them axis by axis or point by point."""

import math
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inner, jit
from fga_mpi.compiled.vectors import dot, plus, put, scale, xyz
from fga_mpi.launches.fbi.decompose.lattice import Family
from fga_mpi.launches.fbi.reconstruct.frozen import (
    IDENTITY,
    LONGEST,
    OTHER_VARIANCE,
    Matrix,
    determinant,
    losses,
    metric,
    node_at,
    polarisation,
    prefactor,
    root_of_ratio,
)
from fga_mpi.launches.fbi.reconstruct.layout import GAUSSIAN, INSIDE, ON_TOP
from fga_mpi.launches.fbi.reconstruct.points import PointSums, bounding_box
from fga_mpi.launches.fbi.reconstruct.separable import SeparableSums
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Snapshot
from fga_mpi.propagate.attenuation import dispersion
from fga_mpi.propagate.layout import FROZEN_NODE, Node, Packet, Segment
from fga_mpi.propagate.rays import Rays

# Packets are summed this many at a time, so that a group of them outweighs the masking and storing of its sum.
BUFFER = 65_536
# A round packet is cut off where it falls this many e-folds below the peak of the weakest packet that is kept,
# and at the latest at this many times its family's tail.
_DEPTH, _BALL = 2.5, 1.1


class GaussianSnapshot:
    def __init__(
        self, snapshot: Snapshot, medium: Medium, launch_time: float, families: list[Family], checked: bool
    ) -> None:
        self._times, self._model = np.array(snapshot.times - launch_time, float), medium.model
        self._box = bounding_box(snapshot, medium.radius)
        self._separable = None if medium.radius else SeparableSums(snapshot, medium, families, checked)
        self._points = PointSums(snapshot, medium, families, checked)
        self._waiting, self._count = np.empty(BUFFER + len(self._times), GAUSSIAN), 0

    def add(self, rays: Rays, family: Family) -> None:
        shape, done = (family.width, family.tail), 0
        while done < len(rays.segments):
            batch = rays.packets, rays.segments[done:], rays.nodes
            segments, count = _gather(*batch, self._times, self._box, shape, self._waiting[self._count :])
            done, self._count = done + segments, self._count + count
            if self._count > BUFFER:
                self._flush()

    def drain(self, field: Array, checks: Array) -> None:
        self._flush()
        if self._separable:
            self._separable.drain(field, checks)
        self._points.drain(field, checks)

    def _flush(self) -> None:
        gaussians, self._count = self._waiting[: self._count], 0
        if self._model.attenuation:
            omega = gaussians["omega"]
            softening = dispersion(omega, self._model.reference_frequency) / omega - 0.5j
            phase = omega * gaussians["tstar"] * softening / (1 + softening * gaussians["loss"])
            gaussians["amplitude"] *= np.exp(-1j * phase)[:, None]
        separable = gaussians["round"] & (self._separable is not None)
        if not separable.all():
            self._points.add(gaussians[~separable])
        if self._separable and separable.any():
            self._separable.add(gaussians, np.flatnonzero(separable))


@jit
def _gather(
    packets: Array, segments: Array, nodes: Array, times: Array, box: Array, shape: tuple[float, float], found: Array
) -> tuple[int, int]:
    """Describe the packets, of some width and tail, that are within reach of a box (centre, half its sides).

    Stops when `found` has no room for all the times of one more. Returns the segments done, and the records.
    """
    (width, tail), room, count = shape, np.empty(1, FROZEN_NODE), 0
    for s in range(len(segments)):
        if count + len(times) > len(found):
            return s, count
        segment, node = segments[s], room[0]
        first, last, packet = segment.first, segment.last - 1, packets[segment.packet]
        single, reach = first == last, min(math.sqrt(math.log(packet.strength) + 2 * _DEPTH), _BALL * tail)
        for index in range(len(times)):
            at, time = first, times[index]
            if time < 0 if single else not nodes[at].time <= time <= nodes[last].time:
                continue
            while at + 1 < last and nodes[at + 1].time < time:
                at += 1
            node_at(nodes, at, single, time, node)
            x, gamma, outside = xyz(node.x), metric(packet, segment, node), 0.0
            height = dot(plus(x, -1.0, xyz(nodes[at].x)), xyz(segment.normal))
            is_round = not single and _is_identity(gamma)
            margin = width * (reach * math.sqrt(OTHER_VARIANCE) if is_round else LONGEST * tail)
            for axis in range(3):
                outside += max(abs(x[axis] - box[0, axis]) - box[1, axis], 0.0) ** 2
            if abs(height) <= margin if single else outside < margin**2:
                gaussian = found[count]
                gaussian.time, gaussian.reach, gaussian.height, gaussian.round = index, reach, height, is_round
                _describe(packet, segment, node, gamma, gaussian)
                count += 1
    return len(segments), count


@inner
def _is_identity(gamma: Matrix) -> bool:
    x, y = plus(gamma[0], -1.0, IDENTITY[0]), plus(gamma[1], -1.0, IDENTITY[1])
    return dot(x, x) + dot(y, y) + (gamma[2][2] - 1) ** 2 < 1e-10


@inner
def _describe(packet: Packet, segment: Segment, node: Node, gamma: Matrix, gaussian: Any) -> None:
    p, normal = xyz(node.p), xyz(segment.normal)
    put(gaussian.centre, 0, xyz(node.x))
    put(gaussian.kappa, 0, scale(packet.omega, p))
    put(gaussian.normal, 0, normal)
    size, det = prefactor(node, packet.alpha)
    if not gaussian.round:
        round_det, det = det, determinant(node, packet.alpha, gamma, 1.0, 0.0)
        size *= root_of_ratio(det, round_det)
    put(gaussian.amplitude, 0, scale(size, polarisation(segment, node)[0]))
    for i in range(3):
        put(gaussian.metric, 3 * i, gamma[i])
    gaussian.other = root_of_ratio(determinant(node, packet.alpha, gamma, OTHER_VARIANCE, 0.0), det)
    gaussian.family, gaussian.half, gaussian.wave = packet.family, packet.half, segment.wave
    gaussian.omega, (gaussian.tstar, gaussian.loss) = packet.omega, losses(packet, node)
    gaussian.layer, gaussian.decay = segment.layer, packet.omega * segment.decay
    gaussian.from_top = segment.interface == segment.layer
    leaving = gaussian.from_top and (segment.decay > 0 or dot(p, normal) > 0)
    gaussian.seen = INSIDE * (segment.phases > 0) + ON_TOP * ((segment.echo if leaving else segment.phases) > 0)
    place = (np.int64(gaussian.time) << 28) + (np.int64(gaussian.layer) << 12) + 16 * gaussian.family
    gaussian.group = place + 8 * gaussian.wave + 2 * gaussian.seen + gaussian.half
