"""One pass of a beam by a point, as a spike."""

import math
from typing import NamedTuple

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.functions import fade
from fga_mpi.compiled.vectors import Vector, dot, norm, plus, put, scale, unit, xyz
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams import spike_layout as at
from fga_mpi.launches.fan.beams.beams import (
    Beam,
    Shape,
    beam_on_plane,
    beam_sigma,
    beam_weights,
    birth_side,
    determinant,
    evanescent_share,
    lossy_times,
    plane_normal,
    polarisation,
    softened,
)
from fga_mpi.models.layout import ON_INTERFACE, Tables
from fga_mpi.propagate.layout import Node, Packet, Segment
from fga_mpi.propagate.nodes import (
    Matrix,
    caustics_between,
    hermite_force,
    hermite_ray,
    interpolate,
)


class Search(NamedTuple):
    shape: Shape
    source: Vector
    north: Vector  # at the source. Rings are traced this way, and want their points turned to it.
    pilot_step: float  # for a pilot fan, its spacing in launch slowness; else 0
    slack: float  # how far from a pilot's point an output may lie


@inline
def head_wave_share(shape: Shape, packet: Packet, sigma: float) -> float:
    """The share of M that a ring keeps towards points beyond it.

    A head wave is the sum of the rings about a critical angle, at points far beyond their beams. So
    the nearer a ring is to that angle, the further its beam reaches on that side.
    """
    nearness = packet.critical * tuning.HEAD_WAVE_ANGLE**2 / (shape.omega * max(sigma, 1e-30))
    return max(1 - math.exp(-1 / (nearness + 1e-30)), tuning.HEAD_WAVE_REACH**-2)


@inline
def _opening(shape: Shape, packet: Packet, segment: Segment, p: Vector, sigma: float, radians: float) -> float:
    """The share of M that is given up at a point this many radians from the segment's interface.

    About its own critical angle a wave turns from grazing to evanescent. Off the interface those two
    sides have different beams, and would leave an edge between them.
    """
    vertical = segment.decay or segment.cosine * norm(p)
    angles = (vertical**2 / (2 * norm(p) * tuning.HEAD_WAVE_ANGLE)) ** 2 * shape.omega * sigma
    near_critical = 1 - head_wave_share(shape, packet, sigma)
    grazing = math.exp(-angles / tuning.GRAZING_SPREAD)  # 1 at this wave's own critical angle
    off_interface = 1 - fade(radians / tuning.OFF_INTERFACE_RADIANS)
    return near_critical * (1 - grazing * off_interface)


@inline
def _ahead(segment: Segment, x: Vector, p: Vector, point: Vector, normal: Vector, tilt: float) -> float:
    """Positive while a ray has yet to reach a point's plane."""
    return dot(plane_normal(segment, p, normal, tilt), plus(point, -1.0, x))


@inline
def _pass_time(segment: Segment, a: Node, b: Node, point: Vector, normal: Vector, tilt: float, error: float) -> float:
    """When a ray crosses the point's plane between two nodes; -∞ if it does not."""
    early, late = a.time, b.time
    before = _ahead(segment, xyz(a.x), xyz(a.p), point, normal, tilt)
    after = _ahead(segment, xyz(b.x), xyz(b.p), point, normal, tilt)
    if before <= 0 or after > 0:
        return -math.inf
    enough, time = error * (before - after) / (late - early), early
    for _ in range(12):
        time = early + (late - early) * before / (before - after)
        x, p = hermite_ray(a, b, time)
        now = _ahead(segment, x, p, point, normal, tilt)
        if abs(now) <= enough:
            break
        if now > 0:
            early, before = time, now
        else:
            late, after = time, now
    return time


@inner
def _note_needs(search: Search, beam: Beam, node: Node, distance: float, spike: Array) -> bool:
    """Note how dense the rays about a pilot ray must be, if one of them may pass within reach."""
    q, sigma = beam.q, node.sigma
    footprint = search.slack + search.pilot_step * math.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
    miss = beam.m.imag * max(distance - footprint, 0.0) ** 2 / 2
    # Over the launch slowness the summand is a Gaussian exp(iω δᵀAδ/2), and its aliases fall with Im A⁻¹.
    square, both = _transposed_product(q, q), _transposed_product(q, beam.p)
    a = beam.m * square[0] - both[0], beam.m * square[1] - both[1], beam.m * square[3] - both[3]
    det = a[0] * a[2] - a[1] * a[1]
    inverse = det.conjugate() * (1 / (det.real**2 + det.imag**2 + 1e-300))
    polar, mixed, around = (a[2] * inverse).imag, (a[1] * inverse).imag, (a[0] * inverse).imag
    spike[at.I_POLAR_NEED] = 1 / (2 * math.pi**2 * abs(polar) + 1e-300)
    spike[at.I_AZIMUTHAL_NEED] = abs(polar) / (2 * math.pi**2 * abs(polar * around - mixed**2) + 1e-300)
    spreading = min(abs(sigma) / math.sqrt(abs(determinant(q)) + 1e-300), 1.0)
    spike[at.I_STRENGTH] = spreading * math.exp(-search.shape.omega * miss)
    spike[at.I_ROUGHNESS] = abs(sigma * node.roughness)
    return miss < spike[at.I_CUTOFF]


@inline
def _transposed_product(a: Matrix, b: Matrix) -> Matrix:
    return a[0] * b[0] + a[2] * b[2], a[0] * b[1] + a[2] * b[3], a[1] * b[0] + a[3] * b[2], a[1] * b[1] + a[3] * b[3]


@inline
def _note_ring(
    search: Search, m: complex, p: Vector, plane: Vector, point: Vector, offset: Vector, spike: Array
) -> int:
    """Note how the time changes round a ring, and return how many rays that takes."""
    radius, shape = dot(plus(point, -1.0, search.source), search.north), search.shape
    # Turning the point by δ moves it inward by radius·(1 - cos δ). Along the ray, that falls on the plane as this.
    inward = scale(-radius, plus(search.north, -dot(search.north, plane) / dot(p, plane), p))
    growth = max(dot(offset, inward) + radius**2, 0.0)
    rate, widening = m.real * growth - radius * dot(p, search.north), m.imag * growth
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
    tables: Tables,
    search: Search,
    packet: Packet,
    segment: Segment,
    a: Node,
    b: Node,
    point: Vector,
    here: Node,
    spike: Array,
) -> bool:
    """Fill in the spike of a pass between two nodes, if there is one. I_CUTOFF is given."""
    shape, pilot, cutoff = search.shape, search.pilot_step > 0, spike[at.I_CUTOFF]
    normal, height, tilt, phases, delay, share = (0.0, 0.0, 0.0), -1.0, 0.0, segment.phases, packet.delay, 1.0
    radians = 0.0
    if segment.interface >= 0:
        normal, height = birth_side(tables, segment, point)
        radians = abs(height) * shape.omega * norm(xyz(a.p))
        tilt = tuning.TILT * radians**2 / (tuning.TILT_HEIGHT**2 + radians**2)
        share = evanescent_share(radians) if segment.decay > 0 else 1.0
    on_interface = abs(height) <= ON_INTERFACE
    if segment.decay > 0:
        # The parent's footprint on the interface, under the point.
        node, force = a, xyz(a.force)
        point, plane = plus(point, -height, normal), xyz(segment.normal)
        delay += segment.decay * abs(height)
    else:
        time = _pass_time(segment, a, b, point, normal, tilt, 1e-3 / shape.omega)
        if time == -math.inf:
            return False
        interpolate(a, b, time, here)
        node, force, p = here, hermite_force(a, b, time), xyz(here.p)
        plane, on_interface = unit(plane_normal(segment, p, normal, tilt)), on_interface and dot(p, normal) > 0
    p, sigma = xyz(node.p), node.sigma
    offset, phases = plus(point, -1.0, xyz(node.x)), segment.echo if on_interface else phases
    across = plus(offset, -dot(offset, plane), plane)
    turn = shape.profile * (dot(across, across) / (2 * beam_sigma(shape, segment, sigma)))
    if packet.critical > 0 and segment.interface >= 0 and dot(offset, search.north) > 0 and not pilot:
        turn *= 1 - _opening(shape, packet, segment, p, sigma, radians) * (
            1 - fade(math.sqrt(turn.imag * shape.omega / 2))
        )
    if phases == 0 or share == 0 or delay >= shape.cutoff or not (pilot or turn.imag < cutoff):
        return False

    beam = beam_on_plane(shape, segment, node, force, plane)
    time, tstar = lossy_times(shape, node)
    spike[at.I_TIME] = time + dot(p, offset) + turn.real
    if pilot:
        return _note_needs(search, beam, node, norm(across), spike)
    spike[at.I_MISS], spike[at.I_DELAY] = turn.imag, delay
    caustics = int(a.branch) + (caustics_between(a, here) if segment.decay == 0 else 0)
    weight, narrow = beam_weights(beam, caustics)
    weight *= softened(shape, node, a) * packet.weight * share * fade(2 * delay / shape.cutoff - 1)
    spike[at.I_AZIMUTHS], spike[at.I_SIDE], spike[at.I_TIME_RATE], spike[at.I_MISS_RATE] = 0, 1, 0, 0
    if packet.azimuths > 0:
        spike[at.I_AZIMUTHS] = _note_ring(search, beam.m, p, plane, point, across, spike)
        weight *= packet.azimuths / spike[at.I_AZIMUTHS]
    spike[at.I_TSTAR], spike[at.I_SIGMA], spike[at.I_PHASES] = tstar, sigma, phases
    spike[at.I_NARROW], spike[at.I_NARROW + 1] = narrow.real, narrow.imag
    put(spike, at.I_SLOWNESS, p)
    for excitation in range(2):
        vector = scale(weight, polarisation(segment, node, excitation))
        for k in range(3):
            column = at.I_AMPLITUDE + 4 * k + 2 * excitation
            spike[column], spike[column + 1] = vector[k].real, vector[k].imag
    return abs(narrow.real) < math.inf
