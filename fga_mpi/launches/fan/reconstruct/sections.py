"""Cut beams into sections, as close together as linear interpolation needs, and sum them on a grid."""

import math

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit
from fga_mpi.compiled.vectors import dot, get, norm, plus, put, scale, unit, xyz
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.beam_pulse import TSTAR_STEP
from fga_mpi.launches.fan.beams.beam_source import Emitter, excitations, seen_axes, turned
from fga_mpi.launches.fan.beams.beams import (
    Shape,
    beam_on_plane,
    beam_sigma,
    beam_weights,
    birth_side,
    care_for,
    lossy_times,
    plane_normal,
    polarisation,
    softened,
    strength_of,
)
from fga_mpi.launches.fan.reconstruct import section_layout as at
from fga_mpi.launches.fan.reconstruct.section_sum import Canvas, Stretch, add_stretch
from fga_mpi.models.layout import Tables
from fga_mpi.propagate.layout import Node, Packet, Segment
from fga_mpi.propagate.nodes import (
    amplitude,
    caustics_between,
    hermite_force,
    interpolate,
)
from fga_mpi.propagate.rays import Rays


@inner
def _cut(tables: Tables, shape: Shape, segment: Segment, nodes: Array, time: float, here: Node, section: Array) -> None:
    """Fill in the section of a segment at a time."""
    i = segment.first
    node, caustics, plane, leaving = nodes[i], int(nodes[i].branch), xyz(segment.normal), True
    force = xyz(node.force)
    if segment.decay == 0:
        while i + 2 < segment.last and nodes[i + 1].time < time:
            i += 1
        interpolate(nodes[i], nodes[i + 1], time, here)
        node, force = here, hermite_force(nodes[i], nodes[i + 1], time)
        caustics = int(nodes[i].branch) + caustics_between(nodes[i], here)
        if segment.interface >= 0:
            plane = birth_side(tables, segment, xyz(node.x))[0]
        leaving = dot(plane, xyz(node.p)) > 0
        plane = unit(plane_normal(segment, xyz(node.p), plane, 0.0))
    weight, narrow = beam_weights(beam_on_plane(shape, segment, node, force, plane), caustics)
    weight *= softened(shape, node, nodes[i])
    put(section, at.C_X, xyz(node.x))
    put(section, at.C_NORMAL, plane)
    put(section, at.C_SLOWNESS, xyz(node.p))
    arrival, tstar = lossy_times(shape, node)
    section[at.C_TIME], section[at.C_LEAVING] = arrival - shape.softening.real * tstar, leaving
    section[at.C_HALF_INVERSE] = 0.5 / beam_sigma(shape, segment, node.sigma)
    section[at.C_TSTAR] = math.log1p(shape.omega * tstar) / TSTAR_STEP
    section[at.C_WEIGHT], section[at.C_WEIGHT + 1] = weight.real, weight.imag
    section[at.C_NARROW], section[at.C_NARROW + 1] = narrow.real, narrow.imag
    for excitation in range(2):
        vector = scale(weight, polarisation(segment, node, excitation))
        for k in range(3):
            column = at.C_AMPLITUDE + 4 * k + 2 * excitation
            section[column], section[column + 1] = vector[k].real, vector[k].imag


@inline
def _change(a: Array, b: Array) -> float:
    """The largest relative change from one section to the next."""
    weight = math.hypot(b[at.C_WEIGHT] - a[at.C_WEIGHT], b[at.C_WEIGHT + 1] - a[at.C_WEIGHT + 1])
    bend = norm(plus(get(b, at.C_SLOWNESS), -1.0, get(a, at.C_SLOWNESS))) / norm(get(a, at.C_SLOWNESS))
    swing = norm(plus(get(b, at.C_NORMAL), -1.0, get(a, at.C_NORMAL)))
    width = abs(b[at.C_HALF_INVERSE] / a[at.C_HALF_INVERSE] - 1)
    return max(weight / math.hypot(a[at.C_WEIGHT], a[at.C_WEIGHT + 1]), 4 * bend, 2 * swing, width)


@inline
def _azimuths_needed(shape: Shape, emitter: Emitter, segment: Segment, last: Array) -> int:
    """In a flat model a ring's rays lie σ·δp apart, so an early or weak segment needs fewer than its packet."""
    scaled = shape.direct if segment.interface < 0 else 1.0
    sigma, m = 0.5 / last[at.C_HALF_INVERSE] / scaled, shape.profile * (1 / scaled)
    sampling = care_for(shape, strength_of(segment)) * shape.sampling * ((m.real - 1) ** 2 + m.imag**2) / m.imag
    horizontal = abs(dot(get(last, at.C_SLOWNESS), get(emitter.axis[1], 0)))
    return 2 * int(horizontal * math.sqrt(sampling * sigma / 2)) + 8


@inner
def _add_ring(shape: Shape, canvas: Canvas, emitter: Emitter, packet: Packet, segment: Segment, azimuths: int) -> None:
    """Add the stretch between sections 0 and 1, in each azimuth of a ring. 2 and 3 are room."""
    cutoff, sections = care_for(shape, strength_of(segment)) * shape.cutoff, canvas.sections
    weight = packet.weight * (packet.azimuths / azimuths if azimuths else 1.0)
    reach = math.sqrt(cutoff / shape.profile.imag / min(sections[0, at.C_HALF_INVERSE], sections[1, at.C_HALF_INVERSE]))
    if segment.decay > 0:
        reach += 2 * tuning.EVANESCENT_RADIANS / (shape.omega * norm(get(sections[0], at.C_SLOWNESS)))
    axis, origin = emitter.axis, get(emitter.axis[0], 0)
    for j in range(packet.part, max(azimuths, 1), packet.parts):
        angle = 2 * math.pi * j / max(azimuths, 1)
        seen = seen_axes(axis, (1.0, 0.0), math.cos(angle), -math.sin(angle))
        first, second = excitations(packet, emitter.pattern, seen[0], seen[1], seen[2])
        start = end = (0j, 0j, 0j)
        for k in range(2):
            own, out = sections[k], sections[2 + k]
            for column in range(at.C_TIME, at.C_AMPLITUDE):
                out[column] = own[column]
            put(out, at.C_X, plus(origin, 1.0, turned(plus(get(own, at.C_X), -1.0, origin), seen, axis)))
            put(out, at.C_NORMAL, turned(get(own, at.C_NORMAL), seen, axis))
            put(out, at.C_SLOWNESS, turned(get(own, at.C_SLOWNESS), seen, axis))
            u = plus(scale(first, amplitude(own, at.C_AMPLITUDE, 0)), second, amplitude(own, at.C_AMPLITUDE, 1))
            start, end = end, turned(scale(weight, u), seen, axis)
        stripes = packet.parity + (1 - 2 * (j & 1) if azimuths else 0)
        stretch = Stretch(start, plus(end, -1.0, start), reach, cutoff, packet.delay, stripes)
        add_stretch(shape, canvas, segment, sections[2], sections[3], stretch)


@jit
def add_beams(tables: Tables, shape: Shape, canvas: Canvas, emitter: Emitter, rays: Rays, change: float) -> None:
    """Add a batch to a canvas, with at most this relative `change` from one section to the next."""
    segments, nodes, here, sections = rays.segments, rays.nodes, canvas.node[0], canvas.sections
    pulse, shortest = canvas.pulse, 0.2 / shape.omega
    earliest = latest = canvas.times[0] - pulse.start
    for time in canvas.times:
        earliest, latest = min(earliest, time - pulse.start), max(latest, time - pulse.start)
    earliest -= pulse.step * pulse.shape[2] + abs(shape.profile.real) / shape.profile.imag * shape.cutoff
    for row in range(len(segments)):
        segment = segments[row]
        packet = rays.packets[segment.packet]
        time, stop = nodes[segment.first].time, nodes[segment.last - 1].time
        # On a plane that is not across the ray, a beam's flanks lead and lag. So does a dispersed pulse.
        flank = 1.5 * math.sqrt(2 * shape.cutoff * max(latest, 0.0) / shape.profile.imag) * (segment.interface >= 0)
        flank += abs(shape.softening.real) * nodes[segment.last - 1].tstar
        time, stop = max(time, earliest - flank, shortest), min(stop, latest + flank)
        step = change * time
        if time > stop or (time == stop and segment.decay == 0):
            continue
        _cut(tables, shape, segment, nodes, stop, here, sections[0])
        azimuths = packet.azimuths
        if tables.radius == 0:
            azimuths = min(azimuths, _azimuths_needed(shape, emitter, segment, sections[0]))
        _cut(tables, shape, segment, nodes, time, here, sections[0])
        while True:
            _cut(tables, shape, segment, nodes, min(time + step, stop), here, sections[1])
            excess = _change(sections[0], sections[1]) / change
            if excess > 1 and step > shortest:
                step = max(step * max(0.8 / excess, 0.2), shortest)
                continue
            if excess < math.inf:
                _add_ring(shape, canvas, emitter, packet, segment, azimuths)
            time += step
            if time >= stop:
                break
            step = max(step * (0.8 / excess if excess > 0.3 else 2.5), shortest)
            for column in range(at.SECTION):
                sections[0, column] = sections[1, column]
