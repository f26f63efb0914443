"""The pulse that a frozen packet leaves at a receiver. It is a Gaussian in time, so its spectrum is one too."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit
from fga_mpi.compiled.vectors import Vector, dot, get, plus, scale, xyz
from fga_mpi.launches.fbi.reconstruct.frozen import (
    IDENTITY,
    OTHER_VARIANCE,
    SITE_BOTTOM,
    SITE_LAYER,
    SITE_TOP,
    Matrix,
    determinant,
    determinant_rate,
    losses,
    metric,
    node_at,
    polarisation,
    prefactor,
    root_of_ratio,
    times,
)
from fga_mpi.propagate.layout import FROZEN_NODE, Node, Packet, Segment

# The sums of one receiver. The stored phases follow the whole.
OTHER, HALF, WHOLE = range(3)


# Where a child grazes its interface, its amplitude changes within the pulse, and the expansion in time
# fails. It is then held at its value in the plane, parallel to the interface, through the receiver: on
# the interface the child has its parent's footprint. This sets how soon that takes over.
_GRAZING = 5.0


class Record(NamedTuple):
    spectra: Array  # (receiver, sum, 3, frequency), with time counted from the record's start
    hits: Array
    losses: Array  # -iω s(ω), at each frequency: see `frozen.losses`
    lowest: float  # angular frequency
    spacing: float
    start: float  # since the launch
    first: float  # and `last`: the times, since the launch, at which a pulse matters
    last: float
    checked: bool


@jit
def add_pulses(packets: Array, segments: Array, nodes: Array, sites: Array, shape: Vector, record: Record) -> None:
    """`sites` ends in each receiver's point, and `shape` is the packets' width, tail and half scale."""
    room, pulse = np.empty(1, FROZEN_NODE), np.empty((3, len(record.losses)), np.complex128)
    node, reach = room[0], shape[0] * shape[1]
    for s in range(len(segments)):
        segment = segments[s]
        first, last, packet = segment.first, segment.last - 1, packets[segment.packet]
        from_top, ends = segment.interface == segment.layer, (IDENTITY, metric(packet, segment, nodes[first]))
        for at in range(first, max(last, first + 1)):
            ends = ends[1], metric(packet, segment, nodes[min(at + 1, last)])
            for receiver in range(len(sites)):
                if sites[receiver, SITE_LAYER] != segment.layer:
                    continue
                x, fade = get(sites[receiver], 3), 0.0
                if segment.decay > 0:
                    height = sites[receiver, SITE_TOP if from_top else SITE_BOTTOM]
                    x, fade = plus(x, -height, xyz(segment.normal)), packet.omega * segment.decay * height
                time = _passing(nodes, (first, at, last), x, ends, reach)
                if math.isnan(time):
                    continue
                time, curl = _ray_at(nodes, (first, at, last), time, node)
                miss, p = plus(x, -1.0, xyz(node.x)), xyz(node.p)
                gamma = metric(packet, segment, node)
                on_top = from_top and sites[receiver, SITE_TOP] == 0
                leaving = on_top and (first == last or dot(p, xyz(segment.normal)) > 0)
                phases = segment.echo if leaving else segment.phases
                within = dot(miss, times(gamma, miss)) + 2 * fade * shape[0] ** 2 < reach**2
                v = xyz(node.velocity)
                slack = reach / math.sqrt(dot(v, times(gamma, v)))
                if phases and within and record.first - slack < time < record.last + slack:
                    record.hits[receiver] += 1
                    _add_pulse(
                        packet, segment, node, (miss, curl, fade, gamma), shape, record, (receiver, phases), pulse
                    )


@inline
def _nearest(miss: Vector, velocity: Vector, gamma: Matrix) -> tuple[float, float]:
    """The time until a packet in straight flight is strongest at a point, and its square distance then."""
    pull = times(gamma, velocity)
    delay = dot(miss, pull) / dot(velocity, pull)
    return delay, dot(miss, times(gamma, miss)) - delay * dot(miss, pull)


@inline
def _passing(nodes: Array, span: tuple[int, int, int], x: Vector, ends: tuple[Matrix, Matrix], reach: float) -> float:
    """When a packet is strongest at x, if its ray comes closest in one step and is in reach; otherwise NaN."""
    first, at, last = span
    a, b = nodes[at], nodes[min(at + 1, last)]
    from_a, from_b = plus(x, -1.0, xyz(a.x)), plus(x, -1.0, xyz(b.x))
    ahead, behind = dot(from_a, xyz(a.p)), dot(from_b, xyz(b.p))
    if (ahead <= 0 and at > first) or (behind > 0 and at + 1 < last):
        return math.nan
    s = 0.0 if ahead <= 0 else 1.0 if behind > 0 or first == last else ahead / (ahead - behind)
    h, change = b.time - a.time, plus(xyz(b.velocity), -1.0, xyz(a.velocity))
    miss = plus(plus(scale(1 - s, from_a), s, from_b), h * s * (1 - s) / 2, change)
    velocity = plus(xyz(a.velocity), s, change)
    early, late = _nearest(miss, velocity, ends[0]), _nearest(miss, velocity, ends[1])
    if min(early[1], late[1]) > 1.5 * reach**2:
        return math.nan
    return a.time + s * h + early[0] + s * (late[0] - early[0])


@inner
def _ray_at(nodes: Array, span: tuple[int, int, int], time: float, node: Node) -> tuple[float, Vector]:
    """Fill `node` as near to `time` as the segment goes. Returns its time, and the slowness's second derivative."""
    first, at, last = span
    if first == last:
        node_at(nodes, at, True, time, node)
        return time, (0.0, 0.0, 0.0)
    time = min(max(time, nodes[first].time), nodes[last].time)
    while time < nodes[at].time:
        at -= 1
    while time > nodes[at + 1].time:
        at += 1
    node_at(nodes, at, False, time, node)
    change = plus(xyz(nodes[at + 1].force), -1.0, xyz(nodes[at].force))
    return time, scale(1 / (nodes[at + 1].time - nodes[at].time), change)


@inner
def _add_pulse(
    packet: Packet,
    segment: Segment,
    node: Node,
    geometry: tuple[Vector, Vector, float, Matrix],
    shape: Vector,
    record: Record,
    where: tuple[int, int],
    pulse: Array,
) -> None:
    """The pulse is (A + A'τ)·exp(E₀ + E₁τ + E₂τ²), at a time τ after that of the node."""
    (miss, curl, fade, gamma), (width, tail, half_scale), (receiver, phases) = geometry, shape, where
    omega, spectra = packet.omega, record.spectra[receiver]
    p, v, force = xyz(node.p), xyz(node.velocity), xyz(node.force)
    acceleration, pull = scale(dot(v, v), plus(force, -2 * dot(force, v), p)), times(gamma, miss)
    pace = dot(v, times(gamma, v))
    pace = max(pace - dot(pull, acceleration), 0.3 * pace)
    vector, turning = polarisation(segment, node)
    size, round_det = prefactor(node, packet.alpha)
    n = xyz(segment.normal)
    level = (
        dot(miss, n) * dot(v, n) / (dot(v, n) ** 2 + 0.02 * pace / dot(n, times(gamma, n)))
    )  # the time to that plane
    for slot in range(WHOLE, -1 if record.checked else OTHER, -WHOLE):
        variance = OTHER_VARIANCE if slot == OTHER else 1.0
        det = determinant(node, packet.alpha, gamma, variance, 0.0)
        growth = determinant_rate(node, packet.alpha, gamma, variance) / det
        inverse = 1 / (variance * width**2)
        e0 = complex(-0.5 * inverse * dot(miss, pull) - fade, omega * dot(p, miss))
        e1 = complex(inverse * dot(pull, v), omega * (dot(force, miss) - 1))
        e2 = complex(-inverse * pace, omega * (dot(curl, miss) - dot(force, v))) / 2
        a = size * root_of_ratio(det, round_det)
        if segment.interface >= 0 and segment.decay == 0:
            share = 1 - 1 / (1 + abs(_GRAZING * growth * width) ** 2 / pace)
            a *= root_of_ratio(determinant(node, packet.alpha, gamma, variance, share * level), det)
            growth *= 1 - share
        amplitudes = scale(a, vector), scale(a, plus(turning, 0.5 * growth, vector))
        arrival = node.time - record.start, losses(packet, node)
        low, high = _spectrum((e0, e1, e2), amplitudes, arrival, tail + 0.7, record, pulse)
        _accumulate(spectra[slot], 1.0, pulse, low, high)
        if slot == WHOLE:
            _accumulate(spectra[HALF], half_scale * (2 * packet.half - 1), pulse, low, high)
            for phase in range(len(spectra) - WHOLE - 1):
                if phases >> phase & 1:
                    _accumulate(spectra[WHOLE + 1 + phase], 1.0, pulse, low, high)


@inner
def _spectrum(
    exponent: Vector,
    amplitudes: tuple[Vector, Vector],
    arrival: tuple[float, tuple[float, float]],
    tail: float,
    record: Record,
    pulse: Array,
) -> tuple[int, int]:
    """Fill `pulse` by recurrence between the two frequency indices returned. `arrival` is a time and `losses`."""
    (e0, e1, e2), (value, slope), step = exponent, amplitudes, record.spacing
    beta, (time, (tstar, loss)) = -0.25 / e2, arrival
    centre, half = (1j * beta * e1).real / beta.real - record.lowest, tail / math.sqrt(2 * beta.real)
    low, high = max(int((centre - half) / step) + 1, 0), min(int((centre + half) / step) + 1, len(record.losses))
    omega = record.lowest + low * step
    z = e1 + 1j * omega
    term = cmath.sqrt(4 * math.pi * beta) * cmath.exp(e0 + beta * z * z + 1j * omega * time)
    ratio, bend = cmath.exp(1j * step * (beta * (2 * z + 1j * step) + time)), cmath.exp(-2 * beta * step**2)
    for j in range(low, high):
        factor = term
        omega = record.lowest + j * step
        if tstar != 0 and omega != 0:
            factor *= cmath.exp(tstar * record.losses[j] / (1 + 1j * loss / omega * record.losses[j]))
        delay = 2 * beta * z * factor
        for i in range(3):
            pulse[i, j] = factor * value[i] + delay * slope[i]
        term, ratio, z = term * ratio, ratio * bend, z + 1j * step
    return low, high


@inner
def _accumulate(total: Array, factor: float, pulse: Array, low: int, high: int) -> None:
    for i in range(3):
        into, part = total[i, low:high], pulse[i, low:high]
        for j in range(len(part)):
            into[j] += complex(factor * part[j].real, factor * part[j].imag)
