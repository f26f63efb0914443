"""The pulse that a frozen packet leaves at a receiver. It is a Gaussian in time, so its spectrum is one too."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit
from fga_mpi.compiled.vectors import Vector, cross, dot, plus, scale, store, xyz
from fga_mpi.launches.fbi.reconstruct.frozen import (
    IDENTITY,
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
from fga_mpi.propagate.determinant import Matrix, determinant, determinant_rate, later, z_terms
from fga_mpi.propagate.layout import FROZEN_NODE, Node, Packet, Segment

# The sums of one receiver. The stored phases follow the whole.
OTHER, HALF, WHOLE = range(3)

# Where a child grazes its interface, its amplitude changes within the pulse, and the expansion in time
# fails. It is then held at its value in the plane, parallel to the interface, through the receiver: on
# the interface the child has its parent's footprint. This sets how soon that takes over.
_GRAZING = 5.0


class Sensors(NamedTuple):
    sites: Array
    weights: Array  # (receiver, component, j, i): on the Cartesian u_i if j has one value, and else on ∂u_i/∂x_j
    senses: Array  # (receiver, wave): whether P and S count


class Spectra(NamedTuple):
    sums: Array  # (receiver, sum, component, frequency), with time counted from the record's start
    hits: Array
    softening: Array  # s(ω) of the complex speed c(1 + s/Q), at each frequency
    lowest: float  # angular frequency
    spacing: float
    start: float  # s, of the record
    first: float  # and `last`: the times at which a pulse matters
    last: float
    checked: bool


class _Passage(NamedTuple):
    """A packet when it is strongest at a receiver."""

    receiver: int
    phases: int
    offset: Vector  # d, from its centre to the receiver, or if it is evanescent to the interface by it; m
    curl: Vector  # d²p/dt²
    fade: float  # the e-folds by which an evanescent packet has decayed
    gamma: Matrix


@jit
def add_pulses(
    packets: Array, segments: Array, nodes: Array, shapes: Array, sensors: Sensors, spectra: Spectra
) -> None:
    room, count = np.empty(1, FROZEN_NODE), sensors.weights.shape[1]
    work = np.empty((count, 3), np.complex128), np.empty((count, len(spectra.softening)), np.complex128)
    for s in range(len(segments)):
        segment, node = segments[s], room[0]
        first, last, packet = segment.first, segment.last - 1, packets[segment.packet]
        from_top, ends = segment.interface == segment.layer, (IDENTITY, metric(packet, segment, nodes[first]))
        shape = shapes[packet.family]
        reach = shape.width * shape.tail
        for at in range(first, max(last, first + 1)):
            ends = ends[1], metric(packet, segment, nodes[min(at + 1, last)])
            for receiver in range(len(sensors.sites)):
                site = sensors.sites[receiver]
                if site.layer != segment.layer:
                    continue
                x, fade = xyz(site.x), 0.0
                if segment.decay > 0:
                    height = site.top if from_top else site.bottom
                    x, fade = plus(x, -height, xyz(segment.normal)), packet.omega * segment.decay * height
                time = _passing(nodes, (first, at, last), x, ends, reach)
                if math.isnan(time):
                    continue
                time, curl = _ray_at(nodes, (first, at, last), time, node)
                offset, v, gamma = plus(x, -1.0, xyz(node.x)), xyz(node.velocity), metric(packet, segment, node)
                leaving = from_top and site.top == 0 and (first == last or dot(v, xyz(segment.normal)) > 0)
                phases = segment.echo if leaving else segment.phases
                within = dot(offset, times(gamma, offset)) + 2 * fade * shape.width**2 < reach**2
                slack = reach / math.sqrt(dot(v, times(gamma, v)))
                if phases and within and spectra.first - slack < shape.time + time < spectra.last + slack:
                    spectra.hits[receiver] += 1
                    if sensors.senses[receiver, segment.wave]:
                        passage = _Passage(receiver, phases, offset, curl, fade, gamma)
                        _add_pulse(packet, segment, node, passage, shape, sensors.weights[receiver], spectra, work)


@inline
def _nearest(offset: Vector, velocity: Vector, gamma: Matrix) -> tuple[float, float]:
    """The time until a packet in straight flight is strongest at a point, and its square distance then."""
    pull = times(gamma, velocity)
    delay = dot(offset, pull) / dot(velocity, pull)
    return delay, dot(offset, times(gamma, offset)) - delay * dot(offset, pull)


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
    offset = plus(plus(scale(1 - s, from_a), s, from_b), h * s * (1 - s) / 2, change)
    velocity = plus(xyz(a.velocity), s, change)
    early, late = _nearest(offset, velocity, ends[0]), _nearest(offset, velocity, ends[1])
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
    passage: _Passage,
    shape: Any,
    weights: Array,
    spectra: Spectra,
    work: tuple[Array, Array],
) -> None:
    """The motion is (A + A'τ) exp(E₀ + E₁τ + E₂τ²), at a time τ after that of the node.

    That is the packet to second order in τ. With its velocity v, its acceleration v' and g = dp/dt:
        E₀ = iω p·d - d·Γd/2w²
        E₁ = iω (g·d - 1) + v·Γd/w²
        2E₂ = iω (g'·d - g·v) - (v·Γv - v'·Γd)/w²
        A = a N, and A' follows from the rate of det Z and from the turning of N with the ray
    """
    (terms, pulse), omega, d, gamma = work, packet.omega, passage.offset, passage.gamma
    p, v, force, n = xyz(node.p), xyz(node.velocity), xyz(node.force), xyz(segment.normal)
    acceleration, pull = scale(dot(v, v), plus(force, -2 * dot(force, v), p)), times(gamma, d)
    pace = dot(v, times(gamma, v))
    pace = max(pace - dot(pull, acceleration), 0.3 * pace)
    vector = polarisation(segment, node)
    turning = cross(scale(0.0 if segment.decay > 0 else 1.0, cross(v, force)), vector)
    z = z_terms(node.dx, node.dp, packet.alpha)
    round_det = determinant(z, 1.0)
    size, z = prefactor(node, round_det), stretched(z, gamma)
    z_rate = stretched(z_terms(node.dx_rate, node.dp_rate, packet.alpha), gamma)
    to_level = dot(d, n) * dot(v, n) / (dot(v, n) ** 2 + 0.02 * pace / dot(n, times(gamma, n)))  # s
    for slot in range(WHOLE, -1 if spectra.checked else OTHER, -WHOLE):
        variance = OTHER_VARIANCE if slot == OTHER else 1.0
        det, inverse = determinant(z, variance), 1 / (variance * shape.width**2)
        growth = determinant_rate(z, z_rate, variance) / det
        e0 = complex(-0.5 * inverse * dot(d, pull) - passage.fade, omega * dot(p, d))
        e1 = complex(inverse * dot(pull, v), omega * (dot(force, d) - 1))
        e2 = complex(-inverse * pace, omega * (dot(passage.curl, d) - dot(force, v))) / 2
        a = size * root_of_ratio(det, round_det)
        if segment.interface >= 0 and segment.decay == 0:
            share = 1 - 1 / (1 + abs(_GRAZING * growth * shape.width) ** 2 / pace)
            a *= root_of_ratio(determinant(later(z, z_rate, share * to_level), variance), det)
            growth *= 1 - share
        amplitudes = scale(a, vector), scale(a, plus(turning, 0.5 * growth, vector))
        slopes = (1 + 0j, 0j, 0j), (0j, 0j, 0j)
        if weights.shape[1] > 1:
            slopes = _slopes(packet, segment, node, passage, inverse, spectra)
        _measure(weights, amplitudes, slopes, terms)
        low, high = _spectrum(packet, node, (e0, e1, e2), shape, spectra, work)
        sums = spectra.sums[passage.receiver]
        _accumulate(sums[slot], 1.0, pulse, low, high)
        if slot == WHOLE:
            _accumulate(sums[HALF], shape.half_scale * (2 * packet.half - 1), pulse, low, high)
            for phase in range(len(sums) - WHOLE - 1):
                if passage.phases >> phase & 1:
                    _accumulate(sums[WHOLE + 1 + phase], 1.0, pulse, low, high)


@inline
def _softening_at(spectra: Spectra, omega: float) -> complex:
    return spectra.softening[min(max(int((omega - spectra.lowest) / spectra.spacing), 0), len(spectra.softening) - 1)]


@inner
def _slopes(
    packet: Packet, segment: Segment, node: Node, passage: _Passage, inverse: float, spectra: Spectra
) -> tuple[Vector, Vector]:
    """G and G' of the exponent's gradient G + G'τ, in 1/m. `inverse` is 1/w².

        G = iω p - Γd/w²,   G' = iω g + Γv/w²

    An evanescent packet keeps their parts along its interface, and has -ω|p·n| along the normal n. The wavenumber
    goes as 1/(1 + s/Q), so it changes with Q on the way.
    """
    omega, n, softening = packet.omega, xyz(segment.normal), _softening_at(spectra, packet.omega)
    value = plus(scale(1j * omega, xyz(node.p)), -inverse, times(passage.gamma, passage.offset))
    rate = plus(scale(1j * omega, xyz(node.force)), inverse, times(passage.gamma, xyz(node.velocity)))
    if segment.decay > 0:
        value, rate = plus(value, -dot(value, n) - omega * segment.decay, n), plus(rate, -dot(rate, n), n)
    change = (1 + softening * packet.loss) / (1 + softening * node.loss)
    return scale(change, value), scale(change, rate)


@inner
def _measure(weights: Array, amplitudes: tuple[Vector, Vector], slopes: tuple[Vector, Vector], terms: Array) -> None:
    """For each component, the coefficients of 1, τ and τ² in the weighted sum of (A + A'τ)_i (G + G'τ)_j."""
    for k in range(len(weights)):
        total = 0j, 0j, 0j
        for j in range(weights.shape[1]):
            value, rate = dot(xyz(weights[k, j]), amplitudes[0]), dot(xyz(weights[k, j]), amplitudes[1])
            total = plus(plus(total, slopes[0][j], (value, rate, 0j)), slopes[1][j], (0j, value, rate))
        store(terms[k], total)


@inner
def _spectrum(
    packet: Packet, node: Node, exponent: Vector, shape: Any, spectra: Spectra, work: tuple[Array, Array]
) -> tuple[int, int]:
    """Transform the polynomials in τ times exp(E), between the two frequency indices that are returned.

    With β = -1/4E₂ and z = E₁ + iω, exp(E) becomes F = √(4πβ) exp(E₀ + βz²), and a factor τ becomes d/dz.
    With attenuation, F is taken at ω' = ω/(1 + s/Q) for the Q at the launch, times dω'/dω, and the way adds
    exp(-iω t* s/(1 + sℓ)), where ℓ is the mean of 1/Q on it. That is exact for a uniform Q.
    """
    (e0, e1, e2), (terms, pulse), step = exponent, work, spectra.spacing
    beta, time, loss = -0.25 / e2, shape.time + node.time - spectra.start, mean_loss(node)
    centre, half = (1j * beta * e1).real / beta.real, (shape.tail + 0.7) / math.sqrt(2 * beta.real)
    centre = centre * (1 + _softening_at(spectra, centre).real * packet.loss) - spectra.lowest
    low, high = max(int((centre - half) / step) + 1, 0), min(int((centre + half) / step) + 1, len(spectra.softening))
    omega, size = spectra.lowest + low * step, cmath.sqrt(4 * math.pi * beta)
    z = e1 + 1j * omega
    term = size * cmath.exp(e0 + beta * z * z + 1j * omega * time)
    ratio, bend = cmath.exp(1j * step * (beta * (2 * z + 1j * step) + time)), cmath.exp(-2 * beta * step**2)
    for j in range(low, high):
        if node.tstar != 0 or packet.loss != 0:
            omega, s = spectra.lowest + j * step, spectra.softening[j]
            stretch = _inverse(1 + s * packet.loss)
            z, arrival = e1 + 1j * omega * stretch, time - node.tstar * s * _inverse(1 + s * loss)
            term = size * stretch * (1 - packet.loss / math.pi * stretch)
            term *= cmath.exp(e0 + beta * z * z + 1j * omega * arrival)
        mean = 2 * beta * z
        moments = term, mean * term, (2 * beta + mean * mean) * term
        for k in range(len(terms)):
            pulse[k, j] = dot(xyz(terms[k]), moments)
        term, ratio, z = term * ratio, ratio * bend, z + 1j * step
    return low, high


@inline
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@inner
def _accumulate(total: Array, factor: float, pulse: Array, low: int, high: int) -> None:
    for k in range(len(pulse)):
        into, part = total[k, low:high], pulse[k, low:high]
        for j in range(len(part)):
            into[j] += complex(factor * part[j].real, factor * part[j].imag)
