"""Step a ray through one layer to its next interface, or on past that as if the layer went on."""

import math

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.vectors import Vector, dot, norm, scale, unit, xyz
from fga_mpi.models.evaluate import gradient, level, stride
from fga_mpi.models.layout import ON_INTERFACE, Tables
from fga_mpi.propagate.controls import Controls
from fga_mpi.propagate.equations import drift, step
from fga_mpi.propagate.layout import FROZEN, Node, Segment
from fga_mpi.propagate.nodes import (
    caustics_between,
    frozen_turn,
    hermite_ray,
)

# How a march ends. TOP and BOTTOM are also the signs of the depth below that bound, inside the layer.
STOPPED, TOP, BOTTOM, FULL = 0, 1, -1, 2


@inline
def _inside(tables: Tables, layer: int, side: int, x: Vector, p: Vector) -> tuple[float, float]:
    """How far a point lies on the layer's side of one bound, and the rate of that along a ray."""
    jet = level(tables, layer + (side == BOTTOM), x)
    return side * jet[0], side * dot(gradient(jet), p) / dot(p, p)


@inner
def _inside_between(tables: Tables, layer: int, side: int, a: Node, b: Node, s: float) -> tuple[float, float]:
    x, p = hermite_ray(a, b, a.time + s * (b.time - a.time))
    return _inside(tables, layer, side, x, p)


@inner
def _crossing(tables: Tables, layer: int, side: int, a: Node, b: Node) -> float:
    """The fraction of a step at which it leaves through one bound, or 2."""
    h, low, high = b.time - a.time, 0.0, 1.0
    gap, rate = _inside(tables, layer, side, xyz(b.x), xyz(b.p))
    if gap >= 0:
        # It may have dipped out and back.
        first = _inside(tables, layer, side, xyz(a.x), xyz(a.p))[1] if rate > 0 else 0.0
        if first >= 0:
            return 2.0
        high = first / (first - rate)
        gap, rate = _inside_between(tables, layer, side, a, b, high)
        if gap >= 0:
            return 2.0
    s = high
    for _ in range(50):
        # Newton's step, where it heads for the way out and not for the point at which the ray came in.
        guess = s - gap / (rate * h) if rate < 0 else -1.0
        guess = guess if low - 1e-9 <= guess <= high else (low + high) / 2
        if abs(guess - s) < 1e-9:
            break
        s = guess
        gap, rate = _inside_between(tables, layer, side, a, b, s)
        low, high = (s, high) if gap > 0 else (low, s)
    return max(s, 0.0)


@inline
def _longest(tables: Tables, controls: Controls, layer: int, node: Node, direction: float) -> float:
    """The longest time for the next step."""
    x, p = xyz(node.x), xyz(node.p)
    length = stride(tables, layer, x, scale(direction, unit(p)))
    if tables.radius > 0:
        length = min(length, 0.15 * norm(x) + 0.005 * tables.radius)
    if tables.layers[layer].uniform:
        return length * norm(p)
    bending = norm(xyz(node.force)) / norm(p)
    return min(length * norm(p), controls.longest_step, 0.3 / (bending + 1e-30))


@inline
def _share_of_spread(tables: Tables, controls: Controls, segment: Segment, node: Node) -> float:
    """How far past a bound a ray must go, over its beam's radius, if beams are taken on planes along the interfaces.

    That is a bound on the angle between such a plane and the bound: the slopes of the layer's top and bottom, and the
    plane's lean across the ray, (lean + Δcos²)/|cos|. The cosine is to the normal at the ray's birth, and has changed
    by Δcos since.
    """
    if segment.interface < 0 or tables.radius > 0:
        return 1.0
    layers, cos = tables.layers, dot(xyz(segment.normal), unit(xyz(node.p)))
    slopes = layers[segment.layer].steepest + layers[min(segment.layer + 1, len(layers) - 1)].steepest
    return 2 * slopes + (controls.lean + (cos - segment.cosine) ** 2) / (abs(cos) + 1e-30)


@inner
def march(
    tables: Tables,
    controls: Controls,
    segment: Segment,
    alpha: float,
    nodes: Array,
    at: int,
    stop: float,
    past: int,
    trial: Node,
) -> tuple[int, int]:
    """Add nodes after nodes[at] until the time `stop`, which may be earlier. Returns the last, and why it is.

    With `past` = STOPPED the march ends on a bound. With TOP or BOTTOM it starts on that bound, and
    ends where the packet no longer reaches back into the layer.
    """
    layer, wave, frozen = segment.layer, segment.wave, len(trial.dx) == FROZEN
    direction = 1.0 if stop >= nodes[at].time else -1.0
    first_slowness, tiny, h, share = norm(xyz(nodes[at].p)), 1e-12 * controls.until, math.inf, -1.0
    while (stop - nodes[at].time) * direction > tiny:
        if at + 1 >= len(nodes):
            return at, FULL
        a, b = nodes[at], nodes[at + 1]
        h = min(h, _longest(tables, controls, layer, a, direction), abs(stop - a.time))
        if past != STOPPED:
            slowness = norm(xyz(a.p))
            gap, rate = _inside(tables, layer, past, xyz(a.x), xyz(a.p))
            if share < 0:
                # A beam has no length, so it reaches back only as far as it is tilted.
                share = 1.0 if frozen else min(0.1 + math.sqrt(max(1 - (rate * slowness) ** 2, 0.0)), 1.0)
            spread = min(share, _share_of_spread(tables, controls, segment, a)) * controls.spread
            reach = share * controls.reach + spread * math.sqrt(max(a.sigma, 0.0))
            if reach + gap <= ON_INTERFACE or rate * direction >= 0 or not 0.6 < slowness / first_slowness < 1.6:
                break
            h = min(h, (1.2 * reach + gap) / abs(rate))

        error, turn = step(tables, controls, layer, wave, a, direction * h, b, trial), 0.0
        if frozen:
            # On a straight ray the argument of det Z only falls, and by less than a whole turn.
            turn = frozen_turn(b, alpha, segment.reflections, a.branch)
            if abs(turn) > 1 or (tables.layers[layer].uniform and turn * direction > 1e-6):
                error = max(error, 10.0)
        if not error <= 1:
            h *= max(0.85 * error**-0.25, 0.2) if error > 1 else 0.2
            if h < tiny:
                break
            continue

        outcome, fraction = STOPPED, 2.0
        for side in (TOP, BOTTOM):
            bounded = layer + 1 < len(tables.layers) if side == BOTTOM else layer > 0 or tables.free_surface
            s = _crossing(tables, layer, side, a, b) if bounded and past == STOPPED else 2.0
            if s < fraction:
                outcome, fraction = side, s
        if outcome != STOPPED:
            if fraction * h < 1e3 * tiny:
                return at, outcome
            step(tables, controls, layer, wave, a, fraction * h, b, trial)
            gap, rate = _inside(tables, layer, outcome, xyz(b.x), xyz(b.p))
            if abs(gap) < -1e-2 * rate * fraction * h:
                drift(b, -gap / rate, b)
            if frozen:
                turn = frozen_turn(b, alpha, segment.reflections, a.branch)
        b.branch = a.branch + (turn if frozen else direction * caustics_between(a, b))
        at += 1
        if outcome != STOPPED:
            return at, outcome
        h *= min(0.85 * (error + 1e-30) ** -0.25, 1e3)
    return at, STOPPED
