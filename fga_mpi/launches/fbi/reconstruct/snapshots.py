"""Snapshots from frozen packets: gather the packets at each time, then sum them axis by axis or point by point."""

import cmath
import math
from functools import cached_property
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit
from fga_mpi.compiled.vectors import dot, plus, put, scale, store, xyz
from fga_mpi.launches.fbi.reconstruct.frozen import (
    IDENTITY,
    LONGEST,
    OTHER_VARIANCE,
    mean_loss,
    metric,
    node_at,
    polarisation,
    prefactor,
    root_of_ratio,
    stretched,
    times,
)
from fga_mpi.launches.fbi.reconstruct.layout import GAUSSIAN, INSIDE, ON_TOP
from fga_mpi.launches.fbi.reconstruct.points import PointSums, bounding_box
from fga_mpi.launches.fbi.reconstruct.separable import SeparableSums
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Snapshot
from fga_mpi.propagate.determinant import Matrix, determinant, later, z_terms
from fga_mpi.propagate.layout import FROZEN_NODE, Node, Packet, Segment
from fga_mpi.propagate.nodes import interpolate
from fga_mpi.propagate.rays import Rays

# Packets are summed this many at a time, so that a group of them outweighs the storing of its sum.
BUFFER = 8192
# A round packet is cut off where it falls this many e-folds below the peak of the weakest packet that is kept,
# and at the latest at this many times its family's tail.
_DEPTH, _BALL = 2.5, 1.1


class GaussianSnapshot:
    """`field` and `checks` are those of `Sums`, and must stay the same until they are drained."""

    def __init__(self, snapshot: Snapshot, medium: Medium, shapes: Array, checked: bool) -> None:
        self._arguments = snapshot, medium, shapes, checked
        self._times, self._shapes = np.array(snapshot.times, float), shapes
        self._reference = 2 * math.pi * medium.model.reference_frequency
        self._box = bounding_box(snapshot, medium.radius)
        self._separable = None if medium.radius else SeparableSums(*self._arguments)
        self._waiting, self._count = np.empty(BUFFER + len(self._times), GAUSSIAN), 0

    def add(self, rays: Rays, field: Array, checks: Array) -> None:
        shape, done = self._shapes[rays.packets["family"][0]], 0
        view = self._times - shape["time"], self._box, self._reference
        while done < len(rays.segments):
            batch = rays.packets, rays.segments[done:], rays.nodes
            segments, count = _gather(*batch, view, self._shapes, self._waiting[self._count :])
            done, self._count = done + segments, self._count + count
            if self._count > BUFFER:
                self._flush(field, checks)

    def drain(self, field: Array, checks: Array) -> None:
        self._flush(field, checks)
        if self._separable:
            self._separable.finish(field, checks)
        if "_points" in vars(self):
            self._points.drain(field, checks)

    @cached_property
    def _points(self) -> PointSums:
        return PointSums(*self._arguments)

    def _flush(self, field: Array, checks: Array) -> None:
        gaussians, self._count = self._waiting[: self._count], 0
        separable = gaussians["round"] & (self._separable is not None)
        if not separable.all():
            self._points.add(gaussians, np.flatnonzero(~separable))
        if self._separable and separable.any():
            self._separable.add(gaussians, np.flatnonzero(separable), field, checks)


@jit
def _gather(
    packets: Array, segments: Array, nodes: Array, view: tuple[Array, Array, float], shapes: Array, found: Array
) -> tuple[int, int]:
    """Describe the packets that are within reach of a snapshot.

    `view` holds its times since the launch, its box (centre, half its sides), and the model's reference ω.
    Stops when `found` has no room for all the times of one more. Returns the segments done, and the records.
    """
    (moments, box, reference), room, count = view, np.empty(1, FROZEN_NODE), 0
    for s in range(len(segments)):
        if count + len(moments) > len(found):
            return s, count
        segment, node = segments[s], room[0]
        first, last, packet = segment.first, segment.last - 1, packets[segment.packet]
        shape, single, lossy = shapes[packet.family], first == last, nodes[last].tstar > 0
        reach = min(math.sqrt(math.log(packet.strength) + 2 * _DEPTH), _BALL * shape.tail)
        for index in range(len(moments)):
            at, time, gaussian = first, moments[index], found[count]
            if time < 0 if single else not nodes[at].time <= time <= nodes[last].time:
                continue
            while at + 1 < last and nodes[at + 1].time < time:
                at += 1
            if single or lossy:
                node_at(nodes, at, single, time, node)
            else:
                interpolate(nodes[at], nodes[at + 1], time, node)
            x, softening, delay, gamma, outside = xyz(node.x), 0j, 0j, metric(packet, segment, node), 0.0
            if lossy:
                softening = complex(math.log(packet.omega / reference) / math.pi, -0.5)
                softening *= 1 + mean_loss(node) / math.pi  # it is taken at the complex frequency
                delay = node.tstar * (softening + 1 / math.pi)
                x = plus(x, delay.real, xyz(node.velocity))
            height = dot(plus(x, -1.0, xyz(nodes[at].x)), xyz(segment.normal))
            gaussian.round = not single and _is_identity(gamma)
            margin = shape.width * (reach * math.sqrt(OTHER_VARIANCE) if gaussian.round else LONGEST * shape.tail)
            for axis in range(3):
                outside += max(abs(x[axis] - box[0, axis]) - box[1, axis], 0.0) ** 2
            if abs(height) <= margin if single else outside < margin**2:
                store(gaussian.centre, x)
                gaussian.time, gaussian.reach, gaussian.height = index, reach, height
                _describe(packet, segment, node, (gamma, delay), gaussian)
                if lossy:
                    _attenuate(packet, node, (gamma, shape.width), (softening, delay), gaussian)
                count += 1
    return len(segments), count


@inline
def _is_identity(gamma: Matrix) -> bool:
    x, y = plus(gamma[0], -1.0, IDENTITY[0]), plus(gamma[1], -1.0, IDENTITY[1])
    return dot(x, x) + dot(y, y) + (gamma[2][2] - 1) ** 2 < 1e-10


@inner
def _describe(packet: Packet, segment: Segment, node: Node, form: tuple[Matrix, complex], gaussian: Any) -> None:
    """`form` is Γ, and the complex time by which attenuation moves the packet on."""
    (gamma, delay), p, normal = form, xyz(node.p), xyz(segment.normal)
    terms = z_terms(node.dx, node.dp, packet.alpha)
    det = determinant(terms, 1.0)
    size = prefactor(node, det)
    if delay != 0 or not gaussian.round:
        if delay != 0:
            terms = later(terms, z_terms(node.dx_rate, node.dp_rate, packet.alpha), delay)
        terms = stretched(terms, gamma)
        round_det, det = det, determinant(terms, 1.0)
        size *= root_of_ratio(det, round_det)
    store(gaussian.amplitude, scale(size, polarisation(segment, node)))
    store(gaussian.kappa, scale(packet.omega, p))
    store(gaussian.normal, normal)
    for i in range(3):
        put(gaussian.metric, 3 * i, gamma[i])
    gaussian.other = root_of_ratio(determinant(terms, OTHER_VARIANCE), det)
    gaussian.family, gaussian.half, gaussian.wave = packet.family, packet.half, segment.wave
    gaussian.layer, gaussian.decay = segment.layer, packet.omega * segment.decay
    gaussian.from_top = segment.interface == segment.layer
    leaving = gaussian.from_top and (segment.decay > 0 or dot(p, normal) > 0)
    gaussian.seen = INSIDE * (segment.phases > 0) + ON_TOP * ((segment.echo if leaving else segment.phases) > 0)
    place = (np.int64(gaussian.time) << 40) + (segment.layer << 24) + (packet.family << 4)
    gaussian.group = place + 8 * gaussian.wave + 2 * gaussian.seen + gaussian.half


@inner
def _attenuate(
    packet: Packet, node: Node, form: tuple[Matrix, float], loss: tuple[complex, complex], gaussian: Any
) -> None:
    """Apply exp(-iω t* s(ω)), for the complex speed c(1 + s/Q) with s = ln(ω/ω_ref)/π - i/2.

    `form` is Γ and w, and `loss` is s and δt. About the packet's own ω, and with its velocity v:
        δt = t* (s + 1/π) = a + ib          to first order, the factor is a step in time; the centre has moved by a v
        κ' = κ + b Γv/w²                    the imaginary step favours the packet's low frequencies
        exp(-iω(t* s - a) + b² σ²/2)        on the amplitude, where σ² = v·Γv/w² in 1/s²
        exp(-i t* σ²/4πω)                   the mean of the second order
    The wider packet of the check takes the same κ', and a factor that makes up for it in the sum.
    """
    (gamma, width), (softening, delay), omega, v = form, loss, packet.omega, xyz(node.velocity)
    pull = scale(1 / width**2, times(gamma, v))
    spread = dot(v, pull)
    b = max(delay.imag, -0.5 * omega / spread)  # the expansion must not reach negative frequencies
    phase = omega * (node.tstar * softening - delay.real) + node.tstar * spread / (4 * math.pi * omega)
    store(gaussian.kappa, plus(scale(omega, plus(xyz(node.p), delay.real, xyz(node.force))), b, pull))
    store(gaussian.amplitude, scale(cmath.exp(b * b * spread / 2 - 1j * phase), xyz(gaussian.amplitude)))
    gaussian.other *= math.exp(b * b * spread * (OTHER_VARIANCE - 1) / (OTHER_VARIANCE + 1))
