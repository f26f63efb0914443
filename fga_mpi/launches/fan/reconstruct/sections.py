"""Cut beams into sections, as close together as linear interpolation needs, and sum them on a grid."""

import math

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit
from fga_mpi.compiled.vectors import dot, get, norm, plus, scale, store, unit, xyz
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.beams import (
    Shape,
    beam_on_plane,
    beam_sigma,
    beam_weights,
    birth_side,
    lossy_times,
    plane_normal,
    polarisation,
    significance_of,
    softened,
    strength_of,
    unturned_share,
)
from fga_mpi.launches.fan.beams.layout import Section
from fga_mpi.launches.fan.beams.source import Emitter, excitations, seen_axes, turned
from fga_mpi.launches.fan.reconstruct.section_sum import Canvas, Stretch, add_stretch
from fga_mpi.models.layout import Tables
from fga_mpi.propagate.layout import Node, Packet, Segment
from fga_mpi.propagate.nodes import (
    amplitude_of,
    caustics_between,
    hermite_force,
    interpolate,
    set_amplitude,
)
from fga_mpi.propagate.rays import Rays


@inner
def _cut(
    tables: Tables, shape: Shape, segment: Segment, nodes: Array, time: float, here: Node, section: Section
) -> None:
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
    store(section.x, xyz(node.x))
    store(section.plane, plane)
    store(section.slowness, xyz(node.p))
    arrival, tstar = lossy_times(shape, node)
    section.time, section.leaving = arrival - shape.softening.real * tstar, leaving
    section.half_inverse = 0.5 / beam_sigma(shape, segment, node.sigma)
    section.table = math.log1p(shape.omega * tstar) / tuning.TSTAR_STEP
    section.weight, section.narrow = weight, narrow
    weight *= unturned_share(segment, node) if segment.decay == 0 else 1.0
    for excitation in range(2):
        set_amplitude(section.amplitude, excitation, scale(weight, polarisation(segment, node, excitation)))


@inline
def _change(a: Section, b: Section) -> float:
    """The largest relative change from one section to the next."""
    weight = abs(b.weight - a.weight) / abs(a.weight)
    bend = norm(plus(xyz(b.slowness), -1.0, xyz(a.slowness))) / norm(xyz(a.slowness))
    swing = norm(plus(xyz(b.plane), -1.0, xyz(a.plane)))
    width = abs(b.half_inverse / a.half_inverse - 1)
    return max(weight, tuning.SECTION_BEND * bend, tuning.SECTION_SWING * swing, width)


@inline
def _azimuths_needed(shape: Shape, emitter: Emitter, segment: Segment, last: Section) -> int:
    """In a flat model a ring's rays lie σ·δp apart, so an early or weak segment needs fewer than its packet.

    The count is 2π p/δp for the horizontal slowness p, with δp as in `arrival._note_needs` for Q = σ and P = 1.
    """
    scaled = shape.direct if segment.interface < 0 else 1.0
    sigma, m = 0.5 / last.half_inverse / scaled, shape.profile * (1 / scaled)
    sampling = significance_of(shape, strength_of(segment)) * shape.sampling * ((m.real - 1) ** 2 + m.imag**2) / m.imag
    horizontal = abs(dot(xyz(last.slowness), get(emitter.axis[1], 0)))
    return 2 * int(horizontal * math.sqrt(sampling * sigma / 2)) + tuning.SPARE_GRID_AZIMUTHS


@inner
def _add_ring(shape: Shape, canvas: Canvas, emitter: Emitter, packet: Packet, segment: Segment, azimuths: int) -> None:
    """Add the stretch between sections 0 and 1, in each azimuth of a ring. 2 and 3 are room."""
    cutoff, sections = significance_of(shape, strength_of(segment)) * shape.cutoff, canvas.sections
    weight = packet.weight * (packet.azimuths / azimuths if azimuths else 1.0)
    reach = math.sqrt(cutoff / shape.profile.imag / min(sections[0].half_inverse, sections[1].half_inverse))
    if segment.decay > 0:
        reach += 2 * tuning.EVANESCENT_RADIANS / (shape.omega * norm(xyz(sections[0].slowness)))
    axis, origin = emitter.axis, get(emitter.axis[0], 0)
    for j in range(packet.part, max(azimuths, 1), packet.parts):
        angle = 2 * math.pi * j / max(azimuths, 1)
        seen = seen_axes(axis, (1.0, 0.0), math.cos(angle), -math.sin(angle))
        first, second = excitations(packet, emitter.pattern, seen[0], seen[1], seen[2])
        start = end = (0j, 0j, 0j)
        for k in range(2):
            own, out = sections[k], sections[2 + k]
            out.time, out.half_inverse, out.table = own.time, own.half_inverse, own.table
            out.leaving, out.narrow = own.leaving, own.narrow
            store(out.x, plus(origin, 1.0, turned(plus(xyz(own.x), -1.0, origin), seen, axis)))
            store(out.plane, turned(xyz(own.plane), seen, axis))
            store(out.slowness, turned(xyz(own.slowness), seen, axis))
            u = plus(scale(first, amplitude_of(own.amplitude, 0)), second, amplitude_of(own.amplitude, 1))
            start, end = end, turned(scale(weight, u), seen, axis)
        parity = packet.parity + (1 - 2 * (j & 1) if azimuths else 0)
        stretch = Stretch(start, plus(end, -1.0, start), reach, cutoff, packet.delay, parity)
        add_stretch(shape, canvas, segment, sections[2], sections[3], stretch)


@jit
def add_beams(tables: Tables, shape: Shape, canvas: Canvas, emitter: Emitter, rays: Rays, change: float) -> None:
    """Add a batch to a canvas, with at most this relative `change` from one section to the next."""
    segments, nodes, here, sections = rays.segments, rays.nodes, canvas.node[0], canvas.sections
    pulse, shortest = canvas.pulse, tuning.SHORTEST_SECTION / shape.omega
    earliest = latest = canvas.times[0] - pulse.start
    for time in canvas.times:
        earliest, latest = min(earliest, time - pulse.start), max(latest, time - pulse.start)
    earliest -= pulse.step * pulse.shape[2] + abs(shape.profile.real) / shape.profile.imag * shape.cutoff
    for row in range(len(segments)):
        segment = segments[row]
        packet = rays.packets[segment.packet]
        time, stop = nodes[segment.first].time, nodes[segment.last - 1].time
        # On a plane that is not across the ray, a beam's flanks lead and lag. So does a dispersed pulse.
        flank = math.sqrt(2 * shape.cutoff * max(latest, 0.0) / shape.profile.imag)
        flank *= tuning.FLANK * (segment.interface >= 0)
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
            sections[0] = sections[1]
