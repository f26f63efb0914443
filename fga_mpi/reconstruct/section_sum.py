"""Add the stretch of a beam between two sections to the points of a grid that lie between their planes."""

from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled import inline, inner
from fga_mpi.models.layout import ON_INTERFACE
from fga_mpi.propagate.layout import S_DECAY, S_ECHO, S_INTERFACE, S_LAYER, S_PHASES, S_WAVE_TYPE
from fga_mpi.reconstruct import section_layout as at
from fga_mpi.reconstruct.beam_pulse import Pulse
from fga_mpi.reconstruct.beam_tree import PointTree, Region, next_leaf
from fga_mpi.reconstruct.beams import NARROWER, Shape, evanescent_share, fade
from fga_mpi.vectors import Vector, dot, get, norm, plus, scale

LEAF = 64
# The checks need a norm only, so they are summed on one leaf in this many.
CHECKED = 5

single = np.float32


class Canvas(NamedTuple):
    """A grid's points in the order of their tree, and their running sums. All but the first three are float32."""

    tree: PointTree
    pulse: Pulse
    times: Array
    offsets: Array  # (3, point), from the centre of its leaf
    heights: Array  # (2, point), from the top and from the bottom of its layer
    fields: Array  # (P and S, time, point, 3), Cartesian
    checks: Array  # (2, time, point, 3)
    work: Array  # 3·LEAF


class Stretch(NamedTuple):
    """What a ray adds between two sections, beside their rows."""

    first: Vector  # the displacement at each
    second: Vector
    reach: float
    cutoff: float
    delay: float
    stripes: float


@inline
def _single(v: Vector) -> Vector:
    return single(v[0]), single(v[1]), single(v[2])


@inner
def _place(shape: Shape, canvas: Canvas, segment: Array, a: Array, b: Array, leaf: int) -> None:
    """For each point of a leaf: its fraction of the way from a to b, its time after a's, and its miss."""
    tree, work = canvas.tree, canvas.work
    low, high = tree.starts[leaf - len(tree.spheres) // 2], tree.starts[leaf - len(tree.spheres) // 2 + 1]
    x, y, z = canvas.offsets[0, low:], canvas.offsets[1, low:], canvas.offsets[2, low:]
    heights = canvas.heights[int(segment[S_INTERFACE] != segment[S_LAYER]), low:]
    to_centre, chord = plus(get(tree.spheres[leaf], 0), -1.0, get(a, at.C_X)), plus(get(b, at.C_X), -1.0, get(a, at.C_X))
    entry, exit_, p = get(a, at.C_NORMAL), get(b, at.C_NORMAL), get(a, at.C_SLOWNESS)
    turn = plus(get(b, at.C_SLOWNESS), -1.0, p)
    entered, left = single(dot(entry, to_centre)), single(dot(exit_, plus(to_centre, -1.0, chord)))
    # An evanescent wave is its parent's footprint under the point.
    evanescent = segment[S_DECAY] > 0
    lift = _single(scale(1.0 if evanescent else 0.0, entry))
    # Along the chord the time is a parabola.
    duration, bend = single(b[at.C_TIME] - a[at.C_TIME]), single(dot(turn, chord) / 2)
    inverse, change = single(a[at.C_HALF_INVERSE]), single(b[at.C_HALF_INVERSE] - a[at.C_HALF_INVERSE])
    real, imaginary = single(shape.profile.real), single(shape.profile.imag)
    centre, along, first, second = _single(to_centre), _single(chord), _single(entry), _single(exit_)
    slowness, turning = _single(p), _single(turn)
    for k in range(min(high - low, LEAF)):
        point = x[k], y[k], z[k]
        before, after = dot(first, point) + entered, dot(second, point) + left
        between = (before > 0) & (after <= 0)
        s = before / (before - after) if between else single(0)
        offset = plus(plus(plus(point, single(1), centre), -s, along), -heights[k], lift)
        square = dot(offset, offset) * (inverse + s * change)
        work[k] = s
        work[LEAF + k] = s * (duration - (single(1) - s) * bend) + dot(plus(slowness, s, turning), offset) + real * square
        work[2 * LEAF + k] = imaginary * square if between | evanescent else single(np.inf)


@inline
def _pulse_at(table: Array, u: float, y: float) -> complex:
    """W from one table, at u and y in steps."""
    column, row = np.uint64(u + 0.5), np.uint64(y + 0.5)
    shift = complex(u - np.int64(column), np.int64(row) - y)
    return complex(table[row, column, 0], table[row, column, 1]) + shift * complex(table[row, column, 2], table[row, column, 3])


@inline
def _lossy_pulse_at(tables: Array, tstar: float, u: float, y: float) -> complex:
    if len(tables) == 1:
        return _pulse_at(tables[0], u, y)
    lower = min(int(tstar), len(tables) - 2)
    first = _pulse_at(tables[lower], u, y)
    return first + min(tstar - lower, 1.0) * (_pulse_at(tables[lower + 1], u, y) - first)


@inline
def _deposit(out: Array, point: int, u: Vector, w: complex) -> None:
    for component in range(3):
        out[np.uint64(point), component] += u[component].real * w.real - u[component].imag * w.imag


@inner
def add_stretch(shape: Shape, canvas: Canvas, segment: Array, a: Array, b: Array, stretch: Stretch) -> None:
    tree, pulse, work, layer = canvas.tree, canvas.pulse, canvas.work, int(segment[S_LAYER])
    start, evanescent = get(a, at.C_X), segment[S_DECAY] > 0
    exit_ = (0.0, 0.0, 0.0) if evanescent else get(b, at.C_NORMAL)
    entry = (0.0, 0.0, 0.0) if evanescent else get(a, at.C_NORMAL)
    region = Region(start, plus(get(b, at.C_X), -1.0, start), stretch.reach, entry, exit_)
    change, narrow = plus(stretch.second, -1.0, stretch.first), complex(a[at.C_NARROW], a[at.C_NARROW + 1])
    narrowing = complex(b[at.C_NARROW], b[at.C_NARROW + 1]) - narrow
    per_step, last = 1 / pulse.step, pulse.table.shape[2] - 1
    special = evanescent or (segment[S_ECHO] > 0) != (segment[S_PHASES] > 0)
    heights, radians = canvas.heights[int(segment[S_INTERFACE] != layer)], shape.omega * norm(get(a, at.C_SLOWNESS))
    leaf = next_leaf(tree.spheres, np.int64(0), layer, region)
    while leaf:
        _place(shape, canvas, segment, a, b, leaf)
        low, high = tree.starts[leaf - len(tree.spheres) // 2], tree.starts[leaf - len(tree.spheres) // 2 + 1]
        for frame in range(len(canvas.times)):
            since, out = canvas.times[frame] - a[at.C_TIME] - pulse.start, canvas.fields[int(segment[S_WAVE_TYPE]), frame]
            if not -stretch.reach * radians / shape.omega < since < last * pulse.step + _lag(shape, a, b, stretch):
                continue
            for k in range(high - low):
                miss, u = work[2 * LEAF + k], (since - work[LEAF + k]) * per_step
                if not (miss < stretch.cutoff and 0 < u < last):
                    continue
                s, delay, share = work[k], stretch.delay, fade(2 * miss / stretch.cutoff - 1)
                if special:
                    on_interface = heights[low + k] <= ON_INTERFACE and a[at.C_LEAVING] > 0
                    share *= segment[S_ECHO if on_interface else S_PHASES] > 0
                    delay += segment[S_DECAY] * heights[low + k]
                    share *= evanescent_share(heights[low + k] * radians) if evanescent else 1.0
                if delay > 0:
                    share *= fade(2 * (miss + delay) / shape.cutoff - 1)
                if share == 0:
                    continue
                vector, tstar = plus(stretch.first, s, change), a[at.C_TSTAR] + s * (b[at.C_TSTAR] - a[at.C_TSTAR])
                w = share * _lossy_pulse_at(pulse.table, tstar, u, (miss + delay) * per_step)
                _deposit(out, low + k, vector, w)
                if len(canvas.checks) and leaf % CHECKED == 0:
                    y = min(NARROWER * miss + delay, NARROWER * shape.cutoff) * per_step
                    other = share * (narrow + s * narrowing) * _lossy_pulse_at(pulse.table, tstar, u, y)
                    _deposit(canvas.checks[0, frame], low + k, vector, w - other)
                    _deposit(canvas.checks[1, frame], low + k, vector, stretch.stripes * w)
        leaf = next_leaf(tree.spheres, leaf, layer, region)


@inline
def _lag(shape: Shape, a: Array, b: Array, stretch: Stretch) -> float:
    """The most by which a point's time may follow a's."""
    flank = stretch.reach * norm(get(a, at.C_SLOWNESS)) + abs(shape.profile.real) / shape.profile.imag * stretch.cutoff
    return b[at.C_TIME] - a[at.C_TIME] + flank
