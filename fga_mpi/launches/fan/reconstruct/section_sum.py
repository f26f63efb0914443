"""Add the stretch of a beam between two sections to the points of a grid that lie between their planes.

A leaf of points goes through short loops in single precision, all of which vectorise but the table's.
"""

from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, single
from fga_mpi.compiled.functions import fade
from fga_mpi.compiled.point_tree import START, Region, next_leaf
from fga_mpi.compiled.vectors import Vector, dot, get, norm, plus, scale, xyz
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.beams import Shape, cut_off, evanescent_share
from fga_mpi.launches.fan.beams.layout import Section
from fga_mpi.launches.fan.beams.pulse import Pulse
from fga_mpi.models.layout import ON_INTERFACE
from fga_mpi.propagate.layout import Segment

LEAF = 64

# Where each row of the work array starts. With that known, the compiler can see that they do not overlap.
_FRACTION, _TIME, _TAPER, _DELAY, _SHARE, _WEIGHT, _DU, _DY, _REAL, _IMAGINARY, _TABLE = range(0, 11 * LEAF, LEAF)
WORK = _TABLE + 4 * LEAF


class Canvas(NamedTuple):
    """A grid's points, leaf by leaf, and their running sums. A leaf that is not full repeats its last point."""

    spheres: Array  # of its `PointTree`
    pulse: Pulse
    times: Array
    offsets: Array  # float32 (leaf, 3·LEAF), from the leaf's centre
    heights: Array  # float32 (2, leaf, LEAF), from the top and from the bottom of the layer
    fields: Array  # float32 (P and S, time, leaf, 3·LEAF), Cartesian
    checks: Array  # float32 (2 or 0, time, checked leaf, 3·LEAF)
    work: Array  # float32 WORK
    entries: Array  # int32 LEAF
    node: Array  # room for one
    sections: Array  # room for four


class Stretch(NamedTuple):
    """What a ray adds between two sections, beside their own fields."""

    first: Vector  # the displacement at the first section
    change: Vector  # and from there to the second
    reach: float
    cutoff: float
    delay: float
    parity: float


@inline
def _single(v: Vector) -> Vector:
    return single(v[0]), single(v[1]), single(v[2])


@inline
def _side(segment: Segment) -> int:
    """Which of the heights are from the interface at which the segment was born."""
    return int(segment.interface != segment.layer)


@inner
def _place(shape: Shape, canvas: Canvas, leaf: int, segment: Segment, a: Section, b: Section, cutoff: float) -> int:
    """Set each point's fraction of the way from a to b, time after a's, taper and share. Returns how many count."""
    centre, points, work = get(canvas.spheres[len(canvas.spheres) // 2 + leaf], 0), canvas.offsets[leaf], canvas.work
    heights, evanescent = canvas.heights[_side(segment), leaf], segment.decay > 0
    to_centre, chord = plus(centre, -1.0, xyz(a.x)), plus(xyz(b.x), -1.0, xyz(a.x))
    entry, exit_, p = xyz(a.plane), xyz(b.plane), xyz(a.slowness)
    turn = plus(xyz(b.slowness), -1.0, p)
    entered, left = single(dot(entry, to_centre)), single(dot(exit_, plus(centre, -1.0, xyz(b.x))))
    # An evanescent wave is its parent's footprint under the point.
    lift = _single(scale(1.0 if evanescent else 0.0, entry))
    # Along the chord the time is a parabola.
    duration, bend = single(b.time - a.time), single(dot(turn, chord) / 2)
    inverse, change = single(a.half_inverse), single(b.half_inverse - a.half_inverse)
    real, imaginary, fading = single(shape.profile.real), single(shape.profile.imag), single(2 / cutoff)
    start, along, first, second = _single(to_centre), _single(chord), _single(entry), _single(exit_)
    slowness, turning, one, count = _single(p), _single(turn), single(1), np.int32(0)
    for k in range(min(len(heights), LEAF)):
        point = points[k], points[LEAF + k], points[2 * LEAF + k]
        before, after = dot(first, point) + entered, dot(second, point) + left
        between = (before > 0) & (after <= 0)
        s = before / (before - after) if between else single(0)
        offset = plus(plus(plus(point, one, start), -s, along), -heights[k], lift)
        square = dot(offset, offset) * (inverse + s * change)
        share = fade(imaginary * square * fading - one if between | evanescent else one)
        work[_FRACTION + k], work[_TAPER + k], work[_DELAY + k] = s, imaginary * square, single(0)
        work[_TIME + k] = s * (duration - (one - s) * bend) + dot(plus(slowness, s, turning), offset) + real * square
        work[_SHARE + k] = share
        count = np.int32(count + np.int32(share > 0))
    return int(count)


@inner
def _near_interface(shape: Shape, segment: Segment, a: Section, delay: float, heights: Array, work: Array) -> None:
    """Mend the shares where a wave is evanescent on the way, or counts on its interface as it does not elsewhere."""
    radians = shape.omega * norm(xyz(a.slowness)) if segment.decay > 0 else 0.0
    for k in range(LEAF):
        on_interface = heights[k] <= ON_INTERFACE and a.leaving > 0
        work[_DELAY + k] = delay + segment.decay * heights[k]
        share = evanescent_share(heights[k] * radians) * ((segment.echo if on_interface else segment.phases) > 0)
        work[_SHARE + k] *= share * cut_off(work[_DELAY + k], shape.cutoff)


@inner
def _look_up(
    pulse: Pulse, since: float, narrower: float, tstars: tuple[float, float], work: Array, entries: Array
) -> None:
    """Set the rows _REAL and _IMAGINARY to each point's share of the pulse."""
    layers, rows, columns = pulse.shape
    rate, now, narrowing, half = single(1 / pulse.step), single(since), single(narrower), single(0.5)
    last_u, last_y, tstar, change = (
        single(columns - 1),
        single(rows - 1),
        single(tstars[0]),
        single(tstars[1] - tstars[0]),
    )
    table, count = pulse.table, min(len(entries), LEAF)
    for k in range(count):
        work[_REAL + k] = work[_IMAGINARY + k] = 0
    # Between two tables of t*, each counts by a hat function.
    for layer in range(min(int(min(tstars)), layers - 1), min(int(max(tstars)) + 2, layers)):
        for k in range(count):
            u, y = (now - work[_TIME + k]) * rate, (narrowing * work[_TAPER + k] + work[_DELAY + k]) * rate
            hat = single(1) - abs(min(tstar + work[_FRACTION + k] * change, single(layers - 1)) - single(layer))
            counts = (u > 0) & (u < last_u) & (y < last_y) & (work[_SHARE + k] > 0) & (hat > 0)
            u, y = (u, y) if counts else (single(0), single(0))
            column, row = np.floor(u + half), np.floor(y + half)
            work[_WEIGHT + k], work[_DU + k], work[_DY + k] = (
                work[_SHARE + k] * hat if counts else single(0),
                u - column,
                row - y,
            )
            entries[k] = np.int32(row) * np.int32(columns) + np.int32(column)
        base = np.uint64(4 * layer * rows * columns)
        for k in range(count):
            entry = base + np.uint64(4) * np.uint64(np.uint32(entries[k]))
            for part in range(4):
                work[_TABLE + part * LEAF + k] = table[entry + np.uint64(part)]
        for k in range(count):
            du, dy, a, b = work[_DU + k], work[_DY + k], work[_TABLE + 2 * LEAF + k], work[_TABLE + 3 * LEAF + k]
            work[_REAL + k] += work[_WEIGHT + k] * (work[_TABLE + k] + du * a - dy * b)
            work[_IMAGINARY + k] += work[_WEIGHT + k] * (work[_TABLE + LEAF + k] + du * b + dy * a)


@inner
def _deposit(first: Vector, change: Vector, work: Array, out: Array) -> None:
    a, b = (
        _single((first[0].real, first[1].real, first[2].real)),
        _single((first[0].imag, first[1].imag, first[2].imag)),
    )
    c, d = (
        _single((change[0].real, change[1].real, change[2].real)),
        _single((change[0].imag, change[1].imag, change[2].imag)),
    )
    for k in range(min(len(out) // 3, LEAF)):
        s, real, imaginary = work[_FRACTION + k], work[_REAL + k], work[_IMAGINARY + k]
        u = plus(scale(real, plus(a, s, c)), -imaginary, plus(b, s, d))
        out[k] += u[0]
        out[LEAF + k] += u[1]
        out[2 * LEAF + k] += u[2]


@inner
def add_stretch(shape: Shape, canvas: Canvas, segment: Segment, a: Section, b: Section, stretch: Stretch) -> None:
    spheres, pulse, work, layer = canvas.spheres, canvas.pulse, canvas.work, segment.layer
    start, evanescent, first, change = xyz(a.x), segment.decay > 0, stretch.first, stretch.change
    planes = 0.0 if evanescent else 1.0
    entry, exit_ = scale(planes, xyz(a.plane)), scale(planes, xyz(b.plane))
    region = Region(start, plus(xyz(b.x), -1.0, start), stretch.reach, entry, exit_)
    special = evanescent or stretch.delay > 0 or (segment.echo > 0) != (segment.phases > 0) and segment.interface >= 0
    narrow_first, tstars = scale(a.narrow, first), (a.table, b.table)
    narrow_change = plus(scale(b.narrow, plus(first, 1.0, change)), -1.0, narrow_first)
    # The most by which a point's time may lead a's, and lag it.
    flank = stretch.reach * norm(xyz(a.slowness)) * (segment.interface >= 0)
    lag = b.time - a.time + flank + shape.profile.real / shape.profile.imag * stretch.cutoff
    node = next_leaf(spheres, START, layer, region)
    while node:
        leaf = node - len(spheres) // 2
        count = _place(shape, canvas, leaf, segment, a, b, stretch.cutoff)
        if count and special:
            _near_interface(shape, segment, a, stretch.delay, canvas.heights[_side(segment), leaf], work)
        for frame in range(len(canvas.times) if count else 0):
            since = canvas.times[frame] - a.time - pulse.start
            if not -flank < since < pulse.shape[2] * pulse.step + lag:
                continue
            _look_up(pulse, since, 1.0, tstars, work, canvas.entries)
            _deposit(first, change, work, canvas.fields[segment.wave, frame, leaf])
            if len(canvas.checks) and leaf % tuning.CHECKED_LEAVES == 0:
                checked = leaf // tuning.CHECKED_LEAVES
                width, alternating = canvas.checks[0, frame, checked], canvas.checks[1, frame, checked]
                _deposit(scale(stretch.parity, first), scale(stretch.parity, change), work, alternating)
                _deposit(scale(-1.0, first), scale(-1.0, change), work, width)
                _look_up(pulse, since, tuning.NARROWER, tstars, work, canvas.entries)
                _deposit(narrow_first, narrow_change, work, width)
        node = next_leaf(spheres, node, layer, region)
