"""The sum of round packets on a Cartesian grid.

A round packet is a product of one factor exp(iκd - d²/2w²) for each axis. Here the axes are called planes, rows and
lanes, and the last is cut into strips of LANES points. A group of packets is summed on a sheet, stored as
(plane, strip, row, component, lane), and then added to the snapshot.

Neighbours on the lattice keep one factor along the rows wherever the medium does not part them. Such a run is summed
across the planes and strips first, and spread over the rows once. Each packet is cut off in its own ball, so the sum
does not depend on which packets meet in a run.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit, single
from fga_mpi.compiled.lanes import LANES, Complex, Real, lanewise
from fga_mpi.compiled.vectors import get, scale
from fga_mpi.launches.fbi.reconstruct.frozen import OTHER_VARIANCE, check_scale, sites
from fga_mpi.launches.fbi.reconstruct.layout import INSIDE, ON_TOP
from fga_mpi.models.geometry import grid_positions
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Snapshot

# The check uses every other point of an axis with at least this many.
_THINNED = 24
# Along the rows a packet's ball is rounded to one of these many rings, each this many widths thick.
_RINGS, _RING = 8, 0.7
_NONE = 1 << 30
_AXIS = np.dtype(
    [
        ("start", "f8"),  # m
        ("step", "f8"),  # m
        ("count", "i8"),
        ("cartesian", "i8"),  # 0, 1 or 2 for x, y or z
        ("stride", "i8"),  # of a step, in the flattened snapshot
    ]
)


class _Sheet(NamedTuple):
    axes: Array  # of _AXIS: planes, rows and lanes
    labels: Array  # by flat point: twice its layer, plus 1 on that layer's top; empty if all lie inside one layer
    field: Array  # (plane, strip, row, component, lane)
    rows: Array  # (plane, strip, 2): the range of rows that is in use
    run: Array  # (plane, strip, ring, component, real and imaginary, lane): the sum of the run in hand
    rings: Array  # (plane, strip): how many of its rings are in use
    factors: Array  # (planes and rows, real and imaginary, point)
    lanes: Array  # 0, 1, ... LANES - 1


class _Strip(NamedTuple):
    """A complex vector at each point of a strip."""

    x: Complex
    y: Complex
    z: Complex


class SeparableSums:
    def __init__(self, snapshot: Snapshot, medium: Medium, shapes: Array, checked: bool) -> None:
        self._shapes, self._checked, self._check_scale = shapes, checked, check_scale(medium)
        axes, labels = [snapshot.x, snapshot.y, snapshot.z], _labels(snapshot, medium)
        self._skips = [1 + (len(axis) >= _THINNED) for axis in axes]
        self._sheets = _sheet(axes, [1, 1, 1], labels), _sheet(axes, self._skips, labels)

    def add(self, gaussians: Array, chosen: Array, field: Array, checks: Array) -> None:
        """Add the records with the indices `chosen`. Until `finish`, the first check holds the sum of wider packets."""
        chosen = chosen[np.argsort(gaussians["group"][chosen], kind="stable")]
        flat = (sums.reshape(*sums.shape[:3], -1) for sums in (field, checks))
        _add(gaussians, chosen, self._shapes, self._sheets, self._checked, *flat)

    def finish(self, field: Array, checks: Array) -> None:
        if self._checked:
            thin = (..., *(slice(None, None, skip) for skip in self._skips))
            for p, s, other in zip(field[0][thin], field[1][thin], checks[0][thin], strict=True):
                other[...] = (p + s - other) * (self._check_scale * math.sqrt(field[0, 0].size / p.size))


def _sheet(axes: list[Array], skips: list[int], labels: Array) -> _Sheet:
    counts = [len(axis) for axis in axes]
    order = np.argsort(counts, kind="stable").tolist()
    if counts[0] >= LANES and max(counts[1:]) >= 2 * LANES:  # x changes slowest in a cell, so its runs are longest
        order.remove(0)
        order.insert(1, 0)
    grid = np.zeros(3, _AXIS)
    for place, index in enumerate(order):
        axis, skip = axes[index], skips[index]
        step = (axis[-1] - axis[0]) / max(len(axis) - 1, 1) or 1e-3  # any step will do for a single point
        grid[place] = axis[0], step * skip, len(axis[::skip]), index, skip * math.prod(counts[index + 1 :])
    planes, rows, lanes = grid["count"]
    strips = planes, -(-lanes // LANES)
    return _Sheet(
        grid,
        labels,
        np.zeros((*strips, rows, 3, LANES), np.float32),
        np.tile([_NONE, 0], (*strips, 1)),
        np.zeros((*strips, _RINGS, 3, 2, LANES), np.float32),
        np.zeros(strips, np.int64),
        np.zeros((2, 2, max(planes, rows) + LANES), np.float32),
        np.arange(LANES, dtype=np.float32),
    )


def _labels(snapshot: Snapshot, medium: Medium) -> Array:
    labels = np.empty((len(snapshot.x) * medium.layered, len(snapshot.y) * len(snapshot.z)), np.int16)
    for plane, x in zip(labels, snapshot.x[:, None], strict=False):
        found = sites(medium, grid_positions(x, snapshot.y, snapshot.z).reshape(-1, 3))
        plane[:] = 2 * found["layer"] + (found["top"] == 0)
    return labels.ravel()


@jit
def _add(
    gaussians: Array,
    chosen: Array,
    shapes: Array,
    sheets: tuple[_Sheet, _Sheet],
    checked: bool,
    field: Array,
    checks: Array,
) -> None:
    """Add 2 Re(amplitude·g) of each chosen packet, in order of their groups. The sums end in flat points."""
    first = 0
    while first < len(chosen):
        head, last = gaussians[chosen[first]], first + 1
        while last < len(chosen) and gaussians[chosen[last]].group == head.group:
            last += 1
        shape = shapes[head.family]
        for other in range(1 + checked):
            sheet, total = sheets[other], checks[0, head.time] if other else field[head.wave, head.time]
            _sum_group(gaussians, chosen[first:last], shape.width * OTHER_VARIANCE ** (other / 2), other > 0, sheet)
            share = shape.half_scale * (2 * head.half - 1) if checked and not other else 0.0
            _store(sheet, head, total, checks[1, head.time], single(share))
        first = last


@inline
def _span(middle: float, half: float, count: int) -> tuple[int, int]:
    """The indices within `half` of `middle`, as a range."""
    return int(min(max(middle - half + 1, 0.0), count)), int(min(max(middle + half + 1, 0.0), count))


@inline
def _place(packet: Any, axis: Any, width: float) -> tuple[float, float, float]:
    """Along an axis: a packet's centre in steps, a step in widths, and the cycles of its phase in a step."""
    centre, kappa = packet.centre[axis.cartesian], packet.kappa[axis.cartesian]
    return (centre - axis.start) / axis.step, abs(axis.step) / width, kappa * axis.step / (2 * math.pi)


@inline
def _factor(sheet: _Sheet, place: tuple[float, float, float], first: int) -> Complex:
    """A packet's factor at LANES points of an axis, from the index `first` on."""
    (middle, pitch, cycles), offset = place, first - place[0]
    start = cycles * offset
    return _wave(sheet.lanes, (first - middle) * pitch, pitch, start - np.rint(start), cycles - np.rint(cycles))


@inline
def _tabulate(sheet: _Sheet, axis: int, place: tuple[float, float, float], low: int, high: int) -> None:
    for first in range(low, high, LANES):
        _keep(sheet.factors, axis, first, _factor(sheet, place, first))


@inner
def _sum_group(gaussians: Array, chosen: Array, width: float, other: bool, sheet: _Sheet) -> None:
    planes, rows, lanes = sheet.axes[0], sheet.axes[1], sheet.axes[2]
    run, box = _place(gaussians[chosen[0]], rows, width), (_NONE, 0, _NONE, 0)
    for index in chosen:
        packet = gaussians[index]
        across, down, along = _place(packet, planes, width), _place(packet, rows, width), _place(packet, lanes, width)
        if abs(down[0] - run[0]) * (run[1] + abs(run[2])) > 1e-7 or down[2] != run[2]:
            _spread(sheet, run, box)
            run, box = down, (_NONE, 0, _NONE, 0)
        reach = np.float64(packet.reach)
        low, high = _span(across[0], reach / across[1], planes.count)
        gap = max(-across[0], across[0] - planes.count + 1, 0.0) * across[1]
        first, last = _span(along[0], math.sqrt(max(reach**2 - gap**2, 0.0)) / along[1], lanes.count)
        if low >= high or first >= last:
            continue
        first, last = first // LANES, (last - 1) // LANES + 1
        box = min(box[0], low), max(box[1], high), min(box[2], first), max(box[3], last)
        _tabulate(sheet, 0, across, low, high)
        amplitude = scale(2 * packet.other if other else 2 + 0j, get(packet.amplitude, 0))
        for strip in range(first, last):
            values = _times(amplitude, _factor(sheet, along, LANES * strip))
            gap = max(abs(LANES * strip + (LANES - 1) / 2 - along[0]) - (LANES - 1) / 2, 0.0) * along[1]
            for plane in range(low, high):
                left = reach**2 - gap**2 - ((plane - across[0]) * across[1]) ** 2
                if left > 0:
                    ring = min(int(math.sqrt(left) / _RING), _RINGS - 1)
                    sheet.rings[plane, strip] = max(sheet.rings[plane, strip], ring + 1)
                    at = np.uint64(plane)  # unsigned, or each index is tested for counting from the end
                    factor = sheet.factors[0, 0, at], sheet.factors[0, 1, at]
                    _join(sheet.run, (at, np.uint64(strip), np.uint64(ring)), values, factor)
    _spread(sheet, run, box)


@inner
def _spread(sheet: _Sheet, place: tuple[float, float, float], box: tuple[int, int, int, int]) -> None:
    """Add the run in hand to the rows, and clear it. `box` holds the ranges of its planes and strips."""
    middle, thickness, count, rings = place[0], _RING / place[1], sheet.axes[1].count, 0
    for plane in range(box[0], box[1]):
        for strip in range(box[2], box[3]):
            rings = max(rings, sheet.rings[plane, strip])
    low, high = _span(middle, rings * thickness, count)
    _tabulate(sheet, 1, place, low, high)
    for plane in range(box[0], box[1]):
        for strip in range(box[2], box[3]):
            rings, sheet.rings[plane, strip] = sheet.rings[plane, strip], 0
            low, high = _span(middle, rings * thickness, count)
            if rings and low < high:
                used = sheet.rows[plane, strip]
                used[0], used[1] = min(used[0], low), max(used[1], high)
            values = _no_values(sheet.lanes)
            for ring in range(rings - 1, -1, -1):  # a packet that reaches a ring also covers those within it
                values = _take(sheet.run, (plane, strip, ring), values)
                inner_low, inner_high = _span(middle, ring * thickness, count)
                for begin, end in ((low, inner_low), (inner_high, high)):
                    for row in range(np.uint64(begin), np.uint64(end)):
                        factor = sheet.factors[1, 0, row], sheet.factors[1, 1, row]
                        _add_row(sheet.field, (np.uint64(plane), np.uint64(strip), row), values, factor)
                low, high = inner_low, inner_high


@inner
def _store(sheet: _Sheet, packet: Any, total: Array, halves: Array, share: float) -> None:
    """Add the sheet to `total` where a packet like this one counts, and a share of it to `halves`. Then clear it."""
    planes, rows, lanes = sheet.axes[0], sheet.axes[1], sheet.axes[2]
    inside = 2 * packet.layer if packet.seen & INSIDE else _NONE
    on_top = 2 * packet.layer + 1 if packet.seen & ON_TOP else _NONE
    for plane in range(planes.count):
        for strip in range(sheet.rows.shape[1]):
            used, count = sheet.rows[plane, strip], min(LANES, lanes.count - LANES * strip)
            for row in range(used[0], used[1]):
                start = plane * planes.stride + row * rows.stride + LANES * strip * lanes.stride
                if count == LANES and lanes.stride == 1 and len(sheet.labels) == 0:
                    _add_strip(sheet.field, (plane, strip, row), start, total, 1.0)
                    if share != 0:
                        _add_strip(sheet.field, (plane, strip, row), start, halves, share)
                else:
                    for lane in range(count):
                        at = np.uint64(start + lane * lanes.stride)
                        if len(sheet.labels) and sheet.labels[at] != inside and sheet.labels[at] != on_top:
                            continue
                        for i in range(3):
                            total[i, at] += sheet.field[plane, strip, row, i, lane]
                            if share != 0:
                                halves[i, at] += share * sheet.field[plane, strip, row, i, lane]
                _clear(sheet.field, (plane, strip, row))
            used[0], used[1] = _NONE, 0


@lanewise
def _wave(lanes: Any, offset: Any, pitch: Any, start: Any, cycles: Any) -> Complex:
    """exp(2πi (start + cycles·j) - (offset + pitch·j)²/2) in lane j."""
    j = lanes.read(Real)
    d = offset + pitch * j
    return (start + cycles * j).turn() * (d * d * -0.5).exp()


@lanewise
def _keep(factors: Any, axis: int, first: int, values: Complex) -> None:
    factors.write(values.re, axis, 0, first)
    factors.write(values.im, axis, 1, first)


@lanewise
def _times(amplitude: Any, factor: Complex) -> _Strip:
    return _Strip(*(component * factor for component in amplitude))


@lanewise
def _no_values(lanes: Any) -> _Strip:
    zero = lanes.read(Real).full(0)
    return _Strip(*[Complex(zero, zero)] * 3)


@lanewise
def _join(run: Any, at: Any, values: _Strip, factor: Any) -> None:
    run.write(tuple(old + new * Complex(*factor) for old, new in zip(run.read(_Strip, *at), values, strict=True)), *at)


@lanewise
def _take(run: Any, at: Any, values: _Strip) -> _Strip:
    """`values` plus a ring, which is cleared."""
    ring = run.read(_Strip, *at)
    run.write((ring.x.full(0),) * 3, *at)
    return _Strip(*(a + b for a, b in zip(values, ring, strict=True)))


@lanewise
def _add_row(field: Any, at: Any, values: _Strip, factor: Any) -> None:
    for i, value in enumerate(values):
        field.write(field.read(Real, *at, i) + value.re * factor[0] - value.im * factor[1], *at, i)


@lanewise
def _add_strip(field: Any, at: Any, start: int, total: Any, share: Any) -> None:
    for i in range(3):
        total.write(total.read(Real, i, start) + share * field.read(Real, *at, i), i, start)


@lanewise
def _clear(field: Any, at: Any) -> None:
    field.write((field.read(Real, *at).full(0),) * 3, *at)
