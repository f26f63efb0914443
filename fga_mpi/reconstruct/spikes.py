"""Find where beams pass points. Each pass is a spike at one complex time."""

import math
from typing import NamedTuple

from fga_mpi.arrays import Array
from fga_mpi.compiled import inline, inner, jit
from fga_mpi.decompose.fan_layout import F_AZIMUTHS, F_DELAY, F_PART, F_PARTS, F_STRIPES, F_WEIGHT
from fga_mpi.models.evaluate import gradient, level
from fga_mpi.models.layout import ON_INTERFACE, Tables
from fga_mpi.propagate.layout import (
    BEAMS,
    N_BRANCH,
    N_STATE,
    N_TIME,
    S_AMPLITUDE,
    S_DECAY,
    S_ECHO,
    S_FIRST,
    S_INTERFACE,
    S_LAST,
    S_LAYER,
    S_NORMAL,
    S_PACKET,
    S_PHASES,
    Y_COLUMNS,
    Y_P,
    Y_SIGMA,
    Y_TSTAR,
    Y_X,
)
from fga_mpi.propagate.nodes import caustics_between, hermite_force, hermite_vector, hermite_weights, interpolate
from fga_mpi.reconstruct import spike_layout as at
from fga_mpi.reconstruct.beam_tree import PointTree, gap_squared, next_leaf
from fga_mpi.reconstruct.beams import (
    NARROWER,
    Beam,
    Shape,
    added,
    beam_on_plane,
    beam_radius,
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
    axis: Array  # (4, 3): the source, then its north, east and down. Rings want their points due north.
    earliest: float  # spikes count in full between these times, and fade out beyond
    latest: float
    fading: float
    pilot_step: float  # for a pilot fan, its spacing in launch slowness; else 0
    slack: float  # how far from a pilot's point an output may lie


@inline
def _ahead(shape: Shape, x: Vector, p: Vector, point: Vector, normal: Vector, height: float) -> float:
    """Positive while a ray has yet to reach a point's plane. A negative height asks for the plane across the ray."""
    return dot(plane_normal(shape, p, normal, height) if height >= 0 else p, plus(point, -1.0, x))


@inner
def _pass_time(shape: Shape, a: Array, b: Array, point: Vector, normal: Vector, height: float) -> float:
    """When a ray crosses the point's plane between two nodes; NaN if it does not."""
    early, late = a[N_TIME], b[N_TIME]
    before = _ahead(shape, get(a, N_STATE + Y_X), get(a, N_STATE + Y_P), point, normal, height)
    after = _ahead(shape, get(b, N_STATE + Y_X), get(b, N_STATE + Y_P), point, normal, height)
    if before <= 0 or after > 0:
        return math.nan
    enough, time = 1e-3 / shape.omega * (before - after) / (late - early), early
    for _ in range(12):
        time = early + (late - early) * before / (before - after)
        weights = hermite_weights(a, b, time)
        now = _ahead(shape, hermite_vector(a, b, weights, Y_X), hermite_vector(a, b, weights, Y_P), point, normal, height)
        if abs(now) <= enough:
            break
        if now > 0:
            early, before = time, now
        else:
            late, after = time, now
    return time


@inner
def _note_needs(search: Search, segment: Array, beam: Beam, sigma: float, offset: tuple[float, float], spike: Array) -> bool:
    """Note how dense the rays about a pilot ray must be, if one of them may pass within reach."""
    q, distance = beam.q, math.hypot(offset[0], offset[1])
    footprint = search.slack + search.pilot_step * math.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
    miss = half_form(beam.focus, offset[0], offset[1]) * (max(distance - footprint, 0.0) / (distance + 1e-30)) ** 2
    if miss >= search.shape.cutoff:
        return False
    # Over the launch slowness the summand is a Gaussian exp(iω δᵀAδ/2), and its aliases fall with Im A⁻¹.
    a = product(transposed(q), added(product(added(beam.curvature, 1j, beam.focus), q), -1.0, beam.p))
    det = determinant(a)
    inverse = det.conjugate() * (1 / (det.real**2 + det.imag**2 + 1e-300))
    polar, mixed, around = (a[3] * inverse).imag, (a[1] * inverse).imag, (a[0] * inverse).imag
    spike[at.I_POLAR_NEED] = 1 / (2 * math.pi**2 * abs(polar) + 1e-300)
    spike[at.I_AZIMUTHAL_NEED] = abs(polar) / (2 * math.pi**2 * abs(polar * around - mixed**2) + 1e-300)
    power = 0.0
    for i in range(S_AMPLITUDE, S_AMPLITUDE + 12):
        power += segment[i] ** 2
    spreading = min(abs(sigma) / math.sqrt(abs(determinant(q)) + 1e-300), 1.0)
    spike[at.I_STRENGTH] = math.sqrt(power) * spreading * math.exp(-search.shape.omega * miss)
    return True


@inner
def _spike(
    tables: Tables, search: Search, packet: Array, segment: Array, a: Array, b: Array, point: Vector, here: Array, spike: Array
) -> bool:
    """Fill in the spike of a pass between two nodes, if there is one."""
    shape, pilot = search.shape, search.pilot_step > 0
    normal, height, phases, delay = (0.0, 0.0, 0.0), -1.0, segment[S_PHASES], packet[F_DELAY]
    if segment[S_INTERFACE] >= 0:
        surface = level(tables, int(segment[S_INTERFACE]), point)
        inward = (1.0 if segment[S_INTERFACE] == segment[S_LAYER] else -1.0) / max(norm(gradient(surface)), 1e-9)
        normal, height = scale(inward, gradient(surface)), abs(surface[0] * inward)
    if segment[S_DECAY] > 0:
        # The parent's footprint on the interface, under the point.
        node, time, caustics, force = a, a[N_TIME], int(a[N_BRANCH]), get(a, (len(a) + N_STATE) // 2 + Y_P)
        point, plane = plus(point, -height, normal), get(segment, S_NORMAL)
        delay += segment[S_DECAY] * height
        phases = segment[S_ECHO] if height <= ON_INTERFACE else phases
    else:
        time = _pass_time(shape, a, b, point, normal, height)
        if not time == time:  # noqa: SIM201 (a test for NaN)
            return False
        interpolate(a, b, time, here)
        p = get(here, N_STATE + Y_P)
        node, caustics, force = here, 0, hermite_force(a, b, time)
        plane = unit(plane_normal(shape, p, normal, height) if height >= 0 else p)
        phases = segment[S_ECHO] if 0 <= height <= ON_INTERFACE and dot(p, normal) > 0 else phases
    p, sigma = get(node, N_STATE + Y_P), node[N_STATE + Y_SIGMA]
    offset = plus(point, -1.0, get(node, N_STATE + Y_X))
    if phases == 0 or delay >= shape.cutoff:
        return False
    if shape.mode != BEAMS and not pilot and plain_focus(shape, segment, sigma) * dot(offset, offset) > 2 * shape.cutoff:
        return False

    beam = beam_on_plane(shape, segment, node, force, plane)
    u, v = dot(offset, beam.u1), dot(offset, beam.u2)
    if pilot:
        return _note_needs(search, segment, beam, sigma, (u, v), spike)
    time, miss = time + dot(p, offset) + half_form(beam.curvature, u, v), half_form(beam.focus, u, v)
    window = fade(max(search.earliest - time, time - search.latest) / search.fading) * fade(2 * delay / shape.cutoff - 1)
    share = fade(2 * miss / shape.cutoff - 1)
    if not window * share > 0:
        return False
    if segment[S_DECAY] == 0:
        caustics = int(a[N_BRANCH]) + caustics_between(a, here)
    weight, check = beam_weight(beam, 1.0, caustics), beam_weight(beam, NARROWER, caustics)
    check *= weight.conjugate() * (fade(2 * NARROWER * miss / shape.cutoff - 1) / share / (weight.real**2 + weight.imag**2))
    weight *= packet[F_WEIGHT] * window * share
    spike[at.I_TIME], spike[at.I_IMAGINARY], spike[at.I_CHECK_IMAGINARY] = time, miss + delay, NARROWER * miss + delay
    spike[at.I_TSTAR], spike[at.I_SIGMA], spike[at.I_PHASES] = node[N_STATE + Y_TSTAR], sigma, phases
    spike[at.I_CHECK_RATIO], spike[at.I_CHECK_RATIO + 1] = check.real, check.imag
    put(spike, at.I_SLOWNESS, p)
    for excitation in range(2):
        vector = scale(weight, polarisation(segment, node, excitation))
        for k in range(3):
            column = at.I_AMPLITUDE + 4 * k + 2 * excitation
            spike[column], spike[column + 1] = vector[k].real, vector[k].imag
    return abs(check.real) < math.inf


@inline
def _reach(search: Search, segment: Array, node: Array) -> float:
    """How far from a node a point may count."""
    reach = beam_radius(search.shape, segment, node)
    if search.pilot_step > 0:
        spread = norm(get(node, N_STATE + Y_COLUMNS)) + norm(get(node, N_STATE + Y_COLUMNS + 6))
        reach += search.slack + search.pilot_step * spread
    return reach


@inner
def _search_stretch(
    tables: Tables, search: Search, tree: PointTree, packet: Array, segment: Array, ends: tuple[Array, Array], reach: float, here: Array, spikes: Array, count: int,
) -> int:
    """Add the spikes of the passes between two nodes. Returns the new count, or -1 if they do not fit."""
    a, b = ends
    start, layer, ring = get(a, N_STATE + Y_X), int(segment[S_LAYER]), int(packet[F_AZIMUTHS])
    chord = plus(get(b, N_STATE + Y_X), -1.0, start)
    source, north, east = get(search.axis[0], 0), get(search.axis[1], 0), get(search.axis[2], 0)
    # Past the antipode, a ring's ray runs on the far side of the axis.
    side = -1.0 if ring and dot(plus(plus(start, 0.5, chord), -1.0, source), north) < 0 else 1.0
    seen_start = plus(start, (side - 1) * dot(plus(start, -1.0, source), north), north)
    seen_chord = plus(chord, (side - 1) * dot(chord, north), north)
    stride = max(int(packet[F_PARTS]), 1)
    first, step = 0.0, 0.0
    if ring:
        first, step = 2 * math.pi * packet[F_PART] / ring, 2 * math.pi * stride / ring
    leaf = next_leaf(tree.spheres, 0, layer, seen_start, seen_chord, reach)
    while leaf:
        for k in range(tree.starts[leaf - len(tree.spheres) // 2], tree.starts[leaf - len(tree.spheres) // 2 + 1]):
            home = get(tree.points[k], 0)
            distance = dot(plus(home, -1.0, source), north) if ring else 0.0
            cos, sin = side * math.cos(first), side * math.sin(first)
            for j in range(int(packet[F_PART]), ring // 2 + 1 if search.pilot_step == 0 else 1, stride):
                point = plus(plus(home, distance * (cos - 1), north), distance * sin, east)
                if gap_squared(point, start, chord) > reach * reach:
                    break
                if count == len(spikes):
                    return -1
                spike = spikes[count]
                if _spike(tables, search, packet, segment, a, b, point, here, spike):
                    spike[at.I_POINT], spike[at.I_COS], spike[at.I_SIN] = tree.order[k], cos, sin
                    spike[at.I_MIRRORED] = 0 < j < ring // 2
                    spike[at.I_STRIPES] = packet[F_STRIPES] + (1 - 2 * (j & 1) if ring else 0)
                    count += 1
                cos, sin = cos * math.cos(step) - sin * math.sin(step), sin * math.cos(step) + cos * math.sin(step)
        leaf = next_leaf(tree.spheres, leaf, layer, seen_start, seen_chord, reach)
    return count


@jit
def find_spikes(
    tables: Tables, search: Search, tree: PointTree, packets: Array, segments: Array, nodes: Array, first: int, here: Array, spikes: Array
) -> tuple[int, int]:
    """Fill `spikes` from the segments `first` on. Returns the first segment that did not fit, and the count."""
    done = 0
    for row in range(first, len(segments)):
        segment, count = segments[row], done
        packet, low, high = packets[int(segment[S_PACKET])], int(segment[S_FIRST]), int(segment[S_LAST]) - 1
        behind = _reach(search, segment, nodes[low])
        if segment[S_DECAY] > 0:
            behind += min(search.shape.cutoff / segment[S_DECAY], 3 * behind)
        for i in range(low, max(high, low + 1)):
            b = nodes[min(i + 1, high)]
            ahead = _reach(search, segment, b)
            count = _search_stretch(tables, search, tree, packet, segment, (nodes[i], b), max(behind, ahead), here, spikes, count)
            if count < 0:
                return row, done
            behind = ahead
        for k in range(done, count):
            spikes[k, at.I_SEGMENT] = row
        done = count
    return len(segments), done
