"""One pass of a beam by a point, as a spike."""

import math
from typing import NamedTuple

from fga_mpi.arrays import Array
from fga_mpi.compiled import inline, inner
from fga_mpi.decompose.fan_layout import F_AZIMUTHS, F_DELAY, F_WEIGHT
from fga_mpi.models.evaluate import gradient, level
from fga_mpi.models.layout import ON_INTERFACE, Tables
from fga_mpi.propagate.layout import (
    BEAMS,
    N_BRANCH,
    N_STATE,
    N_TIME,
    S_DECAY,
    S_ECHO,
    S_INTERFACE,
    S_LAYER,
    S_NORMAL,
    S_PHASES,
    Y_P,
    Y_SIGMA,
    Y_TSTAR,
    Y_X,
)
from fga_mpi.propagate.nodes import caustics_between, hermite_force, hermite_vector, hermite_weights, interpolate
from fga_mpi.reconstruct import spike_layout as at
from fga_mpi.reconstruct.beams import (
    NARROWER,
    Beam,
    Shape,
    added,
    beam_on_plane,
    beam_weight,
    determinant,
    fade,
    half_form,
    plain_focus,
    plane_normal,
    polarisation,
    product,
    transposed,
)
from fga_mpi.vectors import Vector, dot, get, norm, plus, put, scale, unit


class Search(NamedTuple):
    shape: Shape
    source: Vector
    north: Vector  # at the source. Rings are traced this way, and want their points turned to it.
    pilot_step: float  # for a pilot fan, its spacing in launch slowness; else 0
    slack: float  # how far from a pilot's point an output may lie


@inline
def _ahead(shape: Shape, x: Vector, p: Vector, point: Vector, normal: Vector, height: float) -> float:
    """Positive while a ray has yet to reach a point's plane. A negative height asks for the plane across the ray."""
    return dot(plane_normal(shape, p, normal, height) if height >= 0 else p, plus(point, -1.0, x))


@inline
def _pass_time(shape: Shape, a: Array, b: Array, point: Vector, normal: Vector, height: float) -> float:
    """When a ray crosses the point's plane between two nodes; -∞ if it does not."""
    early, late = a[N_TIME], b[N_TIME]
    before = _ahead(shape, get(a, N_STATE + Y_X), get(a, N_STATE + Y_P), point, normal, height)
    after = _ahead(shape, get(b, N_STATE + Y_X), get(b, N_STATE + Y_P), point, normal, height)
    if before <= 0 or after > 0:
        return -math.inf
    enough, time = 1e-3 / shape.omega * (before - after) / (late - early), early
    for _ in range(12):
        time = early + (late - early) * before / (before - after)
        weights = hermite_weights(a, b, time)
        x, p = hermite_vector(a, b, weights, Y_X), hermite_vector(a, b, weights, Y_P)
        now = _ahead(shape, x, p, point, normal, height)
        if abs(now) <= enough:
            break
        if now > 0:
            early, before = time, now
        else:
            late, after = time, now
    return time


@inner
def _note_needs(search: Search, beam: Beam, sigma: float, u: float, v: float, spike: Array) -> bool:
    """Note how dense the rays about a pilot ray must be, if one of them may pass within reach."""
    q, distance = beam.q, math.sqrt(u * u + v * v)
    footprint = search.slack + search.pilot_step * math.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
    miss = half_form(beam.focus, u, v) * (max(distance - footprint, 0.0) / (distance + 1e-30)) ** 2
    # Over the launch slowness the summand is a Gaussian exp(iω δᵀAδ/2), and its aliases fall with Im A⁻¹.
    a = product(transposed(q), added(product(added(beam.curvature, 1j, beam.focus), q), -1.0, beam.p))
    det = determinant(a)
    inverse = det.conjugate() * (1 / (det.real**2 + det.imag**2 + 1e-300))
    polar, mixed, around = (a[3] * inverse).imag, (a[1] * inverse).imag, (a[0] * inverse).imag
    spike[at.I_POLAR_NEED] = 1 / (2 * math.pi**2 * abs(polar) + 1e-300)
    spike[at.I_AZIMUTHAL_NEED] = abs(polar) / (2 * math.pi**2 * abs(polar * around - mixed**2) + 1e-300)
    spreading = min(abs(sigma) / math.sqrt(abs(determinant(q)) + 1e-300), 1.0)
    spike[at.I_STRENGTH] = spreading * math.exp(-search.shape.omega * miss)
    return miss < spike[at.I_CUTOFF]


@inline
def _note_ring(search: Search, beam: Beam, p: Vector, plane: Vector, point: Vector, u: float, spike: Array) -> int:
    """Note how the time changes round a ring, and return how many rays that takes."""
    radius, shape = dot(plus(point, -1.0, search.source), search.north), search.shape
    # Turning the point by δ moves it inward by radius·(1 - cos δ), and this far along u1.
    inward = -radius * dot(plus(search.north, -dot(search.north, plane) / dot(p, plane), p), beam.u1)
    rate = -radius * dot(p, search.north) + beam.curvature[0] * u * inward + beam.curvature[3] * radius**2
    widening = max(beam.focus[0] * u * inward + beam.focus[3] * radius**2, 0.0)
    spike[at.I_TIME_RATE], spike[at.I_MISS_RATE], spike[at.I_SIDE] = rate, widening, math.copysign(1.0, radius)
    # A ring that misses by much carries low frequencies alone.
    care, imaginary = spike[at.I_CUTOFF] / shape.cutoff, spike[at.I_MISS] + spike[at.I_DELAY] + 1e-30
    sampling = min(care * shape.sampling, (care * shape.depth) ** 2 / (4 * imaginary))
    size = math.sqrt(rate**2 + widening**2)
    orders = size * min(shape.high, care * shape.depth / imaginary)
    count = min(size * math.sqrt(2 * sampling / (widening + 1e-300)), orders + 2 * math.sqrt(orders))
    return 2 * int(min(count, 1e6) / 2) + 6


@inner
def make_spike(
    tables: Tables, search: Search, packet: Array, segment: Array, a: Array, b: Array, point: Vector, here: Array, spike: Array
) -> bool:
    """Fill in the spike of a pass between two nodes, if there is one. I_CUTOFF is given."""
    shape, pilot, cutoff = search.shape, search.pilot_step > 0, spike[at.I_CUTOFF]
    normal, height, phases, delay = (0.0, 0.0, 0.0), -1.0, segment[S_PHASES], packet[F_DELAY]
    if segment[S_INTERFACE] >= 0:
        surface = level(tables, int(segment[S_INTERFACE]), point)
        inward = (1.0 if segment[S_INTERFACE] == segment[S_LAYER] else -1.0) / max(norm(gradient(surface)), 1e-9)
        normal, height = scale(inward, gradient(surface)), abs(surface[0] * inward)
    if segment[S_DECAY] > 0:
        # The parent's footprint on the interface, under the point.
        node, time, force = a, a[N_TIME], get(a, (len(a) + N_STATE) // 2 + Y_P)
        point, plane = plus(point, -height, normal), get(segment, S_NORMAL)
        delay += segment[S_DECAY] * height
        phases = segment[S_ECHO] if height <= ON_INTERFACE else phases
    else:
        time = _pass_time(shape, a, b, point, normal, height)
        if time == -math.inf:
            return False
        interpolate(a, b, time, here)
        node, force, p = here, hermite_force(a, b, time), get(here, N_STATE + Y_P)
        plane = unit(plane_normal(shape, p, normal, height) if height >= 0 else p)
        phases = segment[S_ECHO] if 0 <= height <= ON_INTERFACE and dot(p, normal) > 0 else phases
    p, sigma = get(node, N_STATE + Y_P), node[N_STATE + Y_SIGMA]
    offset = plus(point, -1.0, get(node, N_STATE + Y_X))
    if phases == 0 or delay >= shape.cutoff:
        return False
    if shape.mode != BEAMS and not pilot and plain_focus(shape, segment, sigma) * dot(offset, offset) > 2 * cutoff:
        return False

    beam = beam_on_plane(shape, segment, node, force, plane)
    u, v = dot(offset, beam.u1), dot(offset, beam.u2)
    if pilot:
        return _note_needs(search, beam, sigma, u, v, spike)
    spike[at.I_TIME] = time + dot(p, offset) + half_form(beam.curvature, u, v)
    spike[at.I_MISS], spike[at.I_DELAY] = half_form(beam.focus, u, v), delay
    if not spike[at.I_MISS] < cutoff:
        return False
    caustics = int(a[N_BRANCH]) + (caustics_between(a, here) if segment[S_DECAY] == 0 else 0)
    weight = beam_weight(beam, 1.0, caustics)
    narrow = beam_weight(beam, NARROWER, caustics) * weight.conjugate() * (1 / (weight.real**2 + weight.imag**2))
    weight *= packet[F_WEIGHT] * fade(2 * delay / shape.cutoff - 1)
    spike[at.I_AZIMUTHS], spike[at.I_SIDE], spike[at.I_TIME_RATE], spike[at.I_MISS_RATE] = 0, 1, 0, 0
    if packet[F_AZIMUTHS] > 0:
        spike[at.I_AZIMUTHS] = _note_ring(search, beam, p, plane, point, u, spike)
        weight *= packet[F_AZIMUTHS] / spike[at.I_AZIMUTHS]
    spike[at.I_TSTAR], spike[at.I_SIGMA], spike[at.I_PHASES] = node[N_STATE + Y_TSTAR], sigma, phases
    spike[at.I_NARROW], spike[at.I_NARROW + 1] = narrow.real, narrow.imag
    put(spike, at.I_SLOWNESS, p)
    for excitation in range(2):
        vector = scale(weight, polarisation(segment, node, excitation))
        for k in range(3):
            column = at.I_AMPLITUDE + 4 * k + 2 * excitation
            spike[column], spike[column + 1] = vector[k].real, vector[k].imag
    return abs(narrow.real) < math.inf
