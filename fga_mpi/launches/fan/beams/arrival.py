"""The arrival of one beam at one point. The symbols are those of `beams.py`."""

import math
from typing import NamedTuple

from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.functions import fade
from fga_mpi.compiled.vectors import Vector, dot, norm, plus, scale, store, unit, xyz
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.beams import (
    Beam,
    Shape,
    beam_on_plane,
    beam_sigma,
    beam_weights,
    birth_side,
    cut_off,
    determinant,
    evanescent_share,
    lossy_times,
    plane_normal,
    polarisation,
    softened,
    unturned_share,
)
from fga_mpi.launches.fan.beams.layout import Arrival
from fga_mpi.models.layout import ON_INTERFACE, Tables
from fga_mpi.propagate.layout import Node, Packet, Segment
from fga_mpi.propagate.nodes import (
    Matrix,
    caustics_between,
    hermite_force,
    hermite_ray,
    interpolate,
    set_amplitude,
)


class Search(NamedTuple):
    shape: Shape
    source: Vector
    north: Vector  # at the source. Rings are traced this way, and want their points turned to it.
    pilot_step: float  # for a pilot fan, its spacing in take-off slowness; else 0
    slack: float  # how far from a pilot's point an output may lie


@inline
def head_wave_share(shape: Shape, packet: Packet, sigma: float) -> float:
    """The share of M that a ring keeps towards points beyond it.

    A head wave is the sum of the rings about a critical angle, at points far beyond their beams. So
    the nearer a ring is to that angle, the further its beam reaches on that side. The share is 1 - exp(-a²), with
    a = (p - pc) √(ωσ) the distance to the critical slowness pc in Fresnel angles, over HEAD_WAVE_ANGLE.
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
def _note_needs(search: Search, beam: Beam, node: Node, distance: float, arrival: Arrival) -> bool:
    """Note how dense the rays about a pilot ray must be, if one of them may pass within reach.

    Over the take-off slowness the summand is the Gaussian exp(iω δᵀAδ/2), with A = Qᵀ(MQ - P). By Poisson's summation
    formula, rays δp apart alias by exp(-2π² |Im A⁻¹| / ωδp²). The polar need takes that along its axis. The azimuthal
    need takes the least over the polar direction, since rings do not line up.
    """
    q, sigma = beam.q, node.sigma
    footprint = search.slack + search.pilot_step * math.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
    taper = beam.m.imag * max(distance - footprint, 0.0) ** 2 / 2
    square, both = _transposed_product(q, q), _transposed_product(q, beam.p)
    a = beam.m * square[0] - both[0], beam.m * square[1] - both[1], beam.m * square[3] - both[3]
    det = a[0] * a[2] - a[1] * a[1]
    inverse = det.conjugate() * (1 / (det.real**2 + det.imag**2 + 1e-300))
    polar, mixed, around = (a[2] * inverse).imag, (a[1] * inverse).imag, (a[0] * inverse).imag
    arrival.polar_need = 1 / (2 * math.pi**2 * abs(polar) + 1e-300)
    arrival.azimuthal_need = abs(polar) / (2 * math.pi**2 * abs(polar * around - mixed**2) + 1e-300)
    spreading = min(abs(sigma) / math.sqrt(abs(determinant(q)) + 1e-300), 1.0)
    arrival.strength = spreading * math.exp(-search.shape.omega * taper)
    arrival.roughness, arrival.spacings = abs(sigma * node.roughness), distance / footprint
    return taper < arrival.cutoff


@inline
def _transposed_product(a: Matrix, b: Matrix) -> Matrix:
    return a[0] * b[0] + a[2] * b[2], a[0] * b[1] + a[2] * b[3], a[1] * b[0] + a[3] * b[2], a[1] * b[1] + a[3] * b[3]


@inline
def moved_on_plane(step: Vector, p: Vector, plane: Vector) -> Vector:
    """How Δ changes as a point takes a step: the step, carried along the ray onto the plane."""
    return plus(step, -dot(step, plane) / dot(p, plane), p)


@inline
def _note_ring(search: Search, m: complex, point: Vector, arrival: Arrival) -> int:
    """Note how the complex time changes round a ring, and return how many rays that takes.

    The ray at δ sees the point turned about the axis: R (1 - cos δ) inward, and R sin δ aside. So its complex time
    has b (1 - cos δ) more, with b = M (R² + Δ·inward) - R p_north. The sum over δ is a Bessel function of ωb. It needs
    no more rays than its highest order, ω|b|, nor than the Gaussian exp(iωbδ²/2) asks for, as in `_note_needs`.
    """
    radius, shape, p = dot(plus(point, -1.0, search.source), search.north), search.shape, xyz(arrival.slowness)
    inward = scale(-radius, moved_on_plane(search.north, p, xyz(arrival.plane)))
    growth = max(dot(xyz(arrival.offset), inward) + radius**2, 0.0)
    rate, widening = m.real * growth - radius * dot(p, search.north), m.imag * growth
    arrival.time_rate, arrival.taper_rate, arrival.radius = rate, widening, radius
    # A ring that passes far from the point carries low frequencies alone.
    significance, imaginary = arrival.cutoff / shape.cutoff, arrival.taper + arrival.delay + 1e-30
    sampling = min(significance * shape.sampling, (significance * shape.depth) ** 2 / (4 * imaginary))
    size = math.sqrt(rate**2 + widening**2)
    orders = size * min(shape.high, significance * shape.depth / imaginary)
    count = min(size * math.sqrt(2 * sampling / (widening + 1e-300)), orders + 2 * math.sqrt(orders))
    return 2 * int(min(count, 1e6) / 2) + tuning.SPARE_AZIMUTHS


@inline
def ring_times(arrival: Arrival, cos: float) -> tuple[float, float]:
    """The time and the taper of the ray at δ."""
    return arrival.time + arrival.time_rate * (1 - cos), arrival.taper + arrival.taper_rate * (1 - cos)


@inner
def fill_arrival(
    tables: Tables,
    search: Search,
    packet: Packet,
    segment: Segment,
    a: Node,
    b: Node,
    point: Vector,
    here: Node,
    arrival: Arrival,
) -> bool:
    """Fill in the arrival of a beam between two nodes, if there is one. Its `cutoff` is given, and `here` is room."""
    shape, pilot = search.shape, search.pilot_step > 0
    normal, height, radians, tilt, delay, share = (0.0, 0.0, 0.0), -1.0, 0.0, 0.0, packet.delay, 1.0
    if segment.interface >= 0:
        normal, height = birth_side(tables, segment, point)
        radians = abs(height) * shape.omega * norm(xyz(a.p))
        tilt = tuning.TILT * radians**2 / (tuning.TILT_HEIGHT**2 + radians**2)
    on_interface = abs(height) <= ON_INTERFACE
    if segment.decay > 0:
        # The parent's footprint on the interface, under the point.
        node, force = a, xyz(a.force)
        point, plane = plus(point, -height, normal), xyz(segment.normal)
        delay, share = delay + segment.decay * abs(height), evanescent_share(radians)
    else:
        time = _pass_time(segment, a, b, point, normal, tilt, tuning.PASS_RADIANS / shape.omega)
        if time == -math.inf:
            return False
        interpolate(a, b, time, here)
        node, force, p = here, hermite_force(a, b, time), xyz(here.p)
        plane, on_interface = unit(plane_normal(segment, p, normal, tilt)), on_interface and dot(p, normal) > 0
        share = unturned_share(segment, here)
    p, sigma = xyz(node.p), node.sigma
    offset, phases = plus(point, -1.0, xyz(node.x)), segment.echo if on_interface else segment.phases
    across = plus(offset, -dot(offset, plane), plane)
    quadratic = shape.profile * (dot(across, across) / (2 * beam_sigma(shape, segment, sigma)))  # ½ M |Δ|²
    if packet.critical > 0 and segment.interface >= 0 and dot(offset, search.north) > 0 and not pilot:
        past_core = 1 - fade(math.sqrt(quadratic.imag * shape.omega / tuning.CORE_RADIANS))
        quadratic *= 1 - _opening(shape, packet, segment, p, sigma, radians) * past_core
    if phases == 0 or share == 0 or delay >= shape.cutoff or not (pilot or quadratic.imag < arrival.cutoff):
        return False

    beam = beam_on_plane(shape, segment, node, force, plane)
    time, arrival.tstar = lossy_times(shape, node)
    arrival.time, arrival.delay = time + dot(p, offset) + quadratic.real, delay
    if pilot:
        return _note_needs(search, beam, node, norm(across), arrival)
    arrival.taper, arrival.phases = quadratic.imag, phases
    arrival.sigma, arrival.loss = sigma, a.loss
    store(arrival.slowness, p)
    store(arrival.offset, across)
    store(arrival.plane, plane)
    caustics = int(a.branch) + (caustics_between(a, here) if segment.decay == 0 else 0)
    weight, arrival.narrow = beam_weights(beam, caustics)
    weight *= softened(shape, node, a) * packet.weight * share * cut_off(delay, shape.cutoff)
    arrival.azimuths, arrival.radius, arrival.time_rate, arrival.taper_rate = 0, 0.0, 0.0, 0.0
    if packet.azimuths > 0:
        arrival.azimuths = _note_ring(search, beam.m, point, arrival)
        weight *= packet.azimuths / arrival.azimuths
    for excitation in range(2):
        set_amplitude(arrival.amplitude, excitation, scale(weight, polarisation(segment, node, excitation)))
    return abs(arrival.narrow.real) < math.inf
