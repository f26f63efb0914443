"""The waves that a ray raises at an interface."""

import math

from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.functions import fade
from fga_mpi.compiled.vectors import Vector, cross, dot, norm, plus, scale, store, unit, xyz
from fga_mpi.models.evaluate import field, gradient, level
from fga_mpi.models.layout import RHO, VP, VS, Tables
from fga_mpi.propagate.coefficients import IN_PLANE, OUT_OF_PLANE, REFLECTED, TRANSMITTED, normal_slowness, scatter
from fga_mpi.propagate.controls import FROM_ABOVE, FROM_BELOW, REFLECTS, Controls
from fga_mpi.propagate.equations import complete
from fga_mpi.propagate.jump import jump
from fga_mpi.propagate.layout import FROZEN, P_WAVE, ROUTE_SLOTS, Node, Packet, Segment, next_history, next_route
from fga_mpi.propagate.nodes import (
    amplitude_of,
    copy_node,
    frame,
    frozen_turn,
    set_amplitude,
    squared_size,
)
from fga_mpi.propagate.waiting import Waiting, push

_next_history, _next_route = inline(next_history), inline(next_route)


@inner
def _material(tables: Tables, layer: int, x: Vector) -> Vector:
    if layer < 0:
        return 0.0, 0.0, 0.0
    vs = 0.0 if tables.layers[layer].fluid else field(tables, layer, VS, x)[0]
    return field(tables, layer, VP, x)[0], vs, field(tables, layer, RHO, x)[0]


@inner
def raise_children(
    tables: Tables,
    controls: Controls,
    packet: Packet,
    parent: Segment,
    node: Node,
    down: bool,
    waiting: Waiting,
) -> None:
    """Queue the children of a segment that has reached an interface at `node`.

    A child that propagates takes its displacement coefficient times √(ρ'c'²q' / ρc²q), where q is the slowness along
    the normal, in s/m, and a prime marks the child. The squares of those products add up to 1: they are the
    energy-flux normalised coefficients.
    """
    layer, wave, tally, system = parent.layer, parent.wave, waiting.tally[0], waiting.system
    interface, beyond = (layer + 1, layer + 1) if down else (layer, layer - 1)
    x, p = xyz(node.x), xyz(node.p)
    surface = level(tables, interface, x)
    n = scale(1.0 if down else -1.0, unit(gradient(surface)))
    _, e1, e2 = frame(node)
    sh = cross(n, p)
    along, incoming = norm(sh), dot(n, p)
    if incoming <= 1e-9 * along:
        return
    sh = scale(1 / along, sh) if along > 1e-9 * incoming else e2
    u, sv = cross(sh, n), cross(sh, unit(p))
    near, far = _material(tables, layer, x), _material(tables, beyond, x)
    scatter(near, far, wave, along, system)

    # A ray that hops along one interface, never a wavelength from it, is a guided wave and no longer a ray.
    hop = controls.omega * (node.time - parent.born) * incoming**2 / dot(p, p)
    creeps = parent.interface == interface and hop < 1

    for out in range(4):
        reflects, kind = out < TRANSMITTED, (out - REFLECTED) % 2
        material, home, way = (near, layer, -1.0) if reflects else (far, beyond, 1.0)
        c = material[kind]
        if c <= 0:
            continue
        child, born = waiting.segments[waiting.order[tally.waiting]], waiting.nodes[waiting.order[tally.waiting]]
        q = normal_slowness(c, along)
        evanescent = q.real <= 1e-9 * along
        t = plus(scale(complex(c * along), u), way * c * q, n)
        flux = math.sqrt(material[2] * c * c * q.real / (near[2] * near[wave] ** 2 * incoming))
        flux *= fade(1 - hop) if creeps and reflects and kind == wave else 1.0
        for excitation in range(2):
            a = amplitude_of(parent.amplitude, excitation)
            first = system[out, IN_PLANE] * (a[0] if wave == P_WAVE else a[1] * dot(e1, sv) + a[2] * dot(e2, sv))
            second = system[out, OUT_OF_PLANE] * (a[1] * dot(e1, sh) + a[2] * dot(e2, sh))
            if evanescent:
                value = scale(first, t) if kind == P_WAVE else plus(scale(first, cross(sh, t)), second, sh)
            else:
                value = (flux * first, 0j, 0j) if kind == P_WAVE else (0j, flux * first, flux * second)
            set_amplitude(child.amplitude, excitation, value)
        child.power = squared_size(child.amplitude) / squared_size(packet.amplitude)

        action = (FROM_ABOVE if down else FROM_BELOW) + (REFLECTS if reflects else 0)
        following = controls.moves[parent.progress, interface, action, kind]
        reflections = parent.reflections + reflects
        child.route = _next_route(parent.route, action, kind)
        weak = not (child.power > packet.floor**2 and controls.routes[child.route % ROUTE_SLOTS])
        if following >= 0 and (weak or reflections > controls.max_reflections):
            tally.pruned += 0.0 if evanescent else packet.energy * child.power
            following = -1
        child.phases = controls.accepts[following] if following >= 0 else 0
        child.echo = parent.phases | (0 if reflects else child.phases)
        # Only the layer under an interface has points on it.
        seen = controls.wanted[home] and (child.phases > 0 or (child.echo > 0 and home == interface))
        if weak or not (seen or (following >= 0 and not evanescent)):
            continue

        child.packet, child.wave, child.layer, child.progress = parent.packet, kind, home, following
        child.born, child.sigma, child.interface = node.time, node.sigma, interface
        child.reflections, child.decay = reflections, max(q.imag, 1e-9 * along) if evanescent else 0.0
        child.history = _next_history(parent.history, interface, action, kind)
        store(child.normal, scale(way, n))
        child.cosine = c * q.real
        copy_node(node, born)
        if not evanescent:
            leaving = plus(scale(along, u), way * q.real, n)
            jump(node, born, surface, field(tables, home, kind, x), leaving, sh)
            complete(tables, home, kind, born)
            if len(born.dx) == FROZEN:
                born.branch += frozen_turn(born, packet.alpha, reflections, born.branch)
        push(waiting)
