"""The medium at one point, compiled: the jets of its properties and interfaces, and how long a step may be."""

import math

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit
from fga_mpi.compiled.vectors import Vector, dot, get, norm, scale, xyz
from fga_mpi.models.b_splines import spline_jet
from fga_mpi.models.layout import EVERY_LAYER, ON_INTERFACE, RHO, Jet, Tables

_DEGREE = 180 / math.pi


@inline
def gradient(f: Jet) -> Vector:
    return f[1], f[2], f[3]


@inline
def hessian_times(f: Jet, v: Vector) -> Vector:
    return dot((f[4], f[5], f[6]), v), dot((f[5], f[7], f[8]), v), dot((f[6], f[8], f[9]), v)


@inline
def hessian_size(f: Jet) -> float:
    return math.sqrt(f[4] ** 2 + f[7] ** 2 + f[9] ** 2 + 2 * (f[5] ** 2 + f[6] ** 2 + f[8] ** 2))


@inline
def _plus(f: Jet, k: float, g: Jet) -> Jet:
    return (
        f[0] + k * g[0], f[1] + k * g[1], f[2] + k * g[2], f[3] + k * g[3], f[4] + k * g[4],
        f[5] + k * g[5], f[6] + k * g[6], f[7] + k * g[7], f[8] + k * g[8], f[9] + k * g[9],
    )  # fmt: skip


@inline
def _outer(a: Vector, b: Vector) -> Jet:
    """A jet with the Hessian (a bᵀ + b aᵀ)/2 and nothing else."""
    xy, xz, yz = a[0] * b[1] + a[1] * b[0], a[0] * b[2] + a[2] * b[0], a[1] * b[2] + a[2] * b[1]
    return 0.0, 0.0, 0.0, 0.0, a[0] * b[0], xy / 2, xz / 2, a[1] * b[1], yz / 2, a[2] * b[2]


@inline
def _constant(value: float) -> Jet:
    return value, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0


@inline
def _chain(value: float, first: float, second: float, u: Jet) -> Jet:
    """The jet of f(u), given f and its two derivatives."""
    return _plus(_plus(_constant(value - first * u[0]), first, u), second, _outer(gradient(u), gradient(u)))


@inline
def _times(f: Jet, g: Jet) -> Jet:
    a, b, h = f[0], g[0], _outer(gradient(f), scale(2.0, gradient(g)))
    return (
        a * b, a * g[1] + b * f[1], a * g[2] + b * f[2], a * g[3] + b * f[3],
        a * g[4] + b * f[4] + h[4], a * g[5] + b * f[5] + h[5], a * g[6] + b * f[6] + h[6],
        a * g[7] + b * f[7] + h[7], a * g[8] + b * f[8] + h[8], a * g[9] + b * f[9] + h[9],
    )  # fmt: skip


@inline
def depth_jet(radius: float, x: Vector) -> Jet:
    if radius == 0:
        return x[2], 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    r = max(norm(x), 1e-6 * radius)
    up = scale(1 / r, x)
    return _plus((radius - r, -up[0], -up[1], -up[2], -1 / r, 0.0, 0.0, -1 / r, 0.0, -1 / r), 1 / r, _outer(up, up))


@inner
def _geographic_spline(splines: Array, coefficients: Array, row: int, start: int, x: Vector, depth: Jet) -> Jet:
    """The Cartesian jet of a field in latitude°, longitude° and depth."""
    s = max(math.hypot(x[0], x[1]), 1e-9 * norm(x) + 1e-9)
    cos, sin, z, r2 = x[0] / s, x[1] / s, x[2], s * s + x[2] * x[2]
    out, east, axis = (cos, sin, 0.0), (-sin, cos, 0.0), (0.0, 0.0, 1.0)
    latitude = (math.atan2(z, s), -z * cos / r2, -z * sin / r2, s / r2, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    latitude = _plus(latitude, 2 * s * z / r2**2, _plus(_outer(out, out), -1.0, _outer(axis, axis)))
    latitude = _plus(_plus(latitude, 2 * (z * z - s * s) / r2**2, _outer(out, axis)), -z / (r2 * s), _outer(east, east))
    longitude = (math.atan2(sin, cos), -sin / s, cos / s, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    longitude = _plus(longitude, -2 / (s * s), _outer(out, east))
    u, v = _plus(_constant(0.0), _DEGREE, latitude), _plus(_constant(0.0), _DEGREE, longitude)
    turns = 0.0
    if splines[row].scale[1] > 0:
        middle = splines[row].start[1] + (splines[row].count[1] - 1) / 2 / splines[row].scale[1]
        turns = math.floor((middle - v[0]) / 360 + 0.5)
    f = spline_jet(splines[row], coefficients, start, (u[0], v[0] + 360 * turns, depth[0]))
    total = _plus(
        _plus(_chain(f[0], f[1], f[4], u), 1.0, _chain(0.0, f[2], f[7], v)), 1.0, _chain(0.0, f[3], f[9], depth)
    )
    total = _plus(total, 2 * f[5], _outer(gradient(u), gradient(v)))
    total = _plus(total, 2 * f[6], _outer(gradient(u), gradient(depth)))
    return _plus(total, 2 * f[8], _outer(gradient(v), gradient(depth)))


@inline
def _piece(tables: Tables, layer: int, depth: float) -> int:
    low, high = tables.layers[layer].first, tables.layers[layer].last
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if tables.pieces[middle].start <= depth else (low, middle)
    return low


@inline
def _applies(owner: int, layer: int) -> bool:
    return owner == EVERY_LAYER or owner == layer  # noqa: SIM109 (numba wants one type in a tuple)


@inline
def _offset(anomalies: Array, row: int, x: Vector) -> Vector:
    """From an anomaly's centre, in its widths."""
    center, rate = xyz(anomalies[row].center), xyz(anomalies[row].scale)
    return (x[0] - center[0]) * rate[0], (x[1] - center[1]) * rate[1], (x[2] - center[2]) * rate[2]


@inner
def field(tables: Tables, layer: int, index: int, x: Vector) -> Jet:
    """The jet of one property, as if the layer had no bounds."""
    depth = depth_jet(tables.radius, x)
    piece, splines, anomalies = tables.pieces[_piece(tables, layer, depth[0])], tables.splines, tables.anomalies
    d, cubics = depth[0] - piece.origin, piece.cubics
    c0, c1, c2, c3 = cubics[index, 0], cubics[index, 1], cubics[index, 2], cubics[index, 3]
    value, first, second = c0 + d * (c1 + d * (c2 + d * c3)), c1 + d * (2 * c2 + 3 * d * c3), 2 * c2 + 6 * d * c3
    f: Jet = value, 0.0, 0.0, first, 0.0, 0.0, 0.0, 0.0, 0.0, second
    if tables.radius != 0:
        f = _chain(value, first, second, depth)
    for row in range(len(splines)):
        start = splines[row].offsets[index]
        if start >= 0 and _applies(splines[row].layer, layer):
            if tables.radius == 0:
                f = _times(f, spline_jet(splines[row], tables.coefficients, start, x))
            else:
                f = _times(f, _geographic_spline(splines, tables.coefficients, row, start, x, depth))
    for row in range(len(anomalies) if index < RHO else 0):
        u, (a, b, c) = _offset(anomalies, row, x), xyz(anomalies[row].scale)
        if dot(u, u) < 60 and _applies(anomalies[row].layer, layer):
            bump = anomalies[row].amplitude * math.exp(-dot(u, u) / 2)
            half_square = (0.0, a * u[0], b * u[1], c * u[2], a * a, 0.0, 0.0, b * b, 0.0, c * c)
            f = _times(f, _chain(1 + bump, -bump, bump, half_square))
    return f


@inline
def level(tables: Tables, layer: int, x: Vector) -> Jet:
    """The jet of the depth below a layer's top."""
    top = tables.layers[layer]
    plane = top.top + top.slope[0] * x[0] + top.slope[1] * x[1]
    if tables.radius == 0 and top.relief < 0:
        return x[2] - plane, -top.slope[0], -top.slope[1], 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    return _curved_level(tables, layer, x, (plane, top.slope[0], top.slope[1], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0))


@inner
def _curved_level(tables: Tables, layer: int, x: Vector, plane: Jet) -> Jet:
    f, row = _plus(depth_jet(tables.radius, x), -1.0, plane), tables.layers[layer].relief
    if row < 0:
        return f
    relief = tables.splines[row]
    return _plus(f, -1.0, spline_jet(relief, tables.coefficients, relief.offsets[0], x))


@inline
def _clear_way(tables: Tables, layer: int, bound: int, x: Vector, t: Vector) -> float:
    """How far a ray in a layer can go along t and be sure not to meet the top of the layer `bound`.

    With that top no steeper than S, the depth to it falls by at most |t_z| + S |t_h| a metre on a straight ray, and by
    √(1 + S²) on any.
    """
    gap, steepest = level(tables, bound, x)[0], tables.layers[bound].steepest
    if not tables.layers[layer].uniform:
        return abs(gap) / math.sqrt(1 + steepest**2)
    closing = steepest * math.sqrt(t[0] ** 2 + t[1] ** 2) - math.copysign(1.0, gap) * t[2]
    return abs(gap) / max(closing, 1e-30) if abs(gap) > 1e3 * ON_INTERFACE else 0.0


@inline
def _spline_stride(tables: Tables, row: int, x: Vector, t: Vector, depth: Jet) -> float:
    """The length of two cells along t, or the way to the grid if that is longer."""
    spline = tables.splines[row]
    rate, gap = xyz(spline.scale), 0.0
    cells = abs(dot(t, gradient(depth))) * rate[2]
    if tables.radius == 0:
        cells = max(cells, abs(t[0]) * rate[0], abs(t[1]) * rate[1])
    else:
        cells = max(cells, max(rate[0], rate[1]) * _DEGREE / tables.radius)
    for axis in range(0 if tables.radius == 0 else 2, 3):
        if rate[axis] > 0:
            u = ((depth[0] if axis == 2 else x[axis]) - spline.start[axis]) * rate[axis]
            gap = max(gap, max(-u, u - spline.count[axis]) / rate[axis])
    return max(2 / max(cells, 0.1 * max(rate[2], 1e-30)), gap)


@inner
def stride(tables: Tables, layer: int, x: Vector, t: Vector) -> float:
    """The longest step along t that cannot jump over a feature of the layer or of its bounds."""
    depth, row = depth_jet(tables.radius, x), tables.layers[layer]
    longest = math.inf
    if row.last - row.first > 1:
        sink, here = dot(t, gradient(depth)), _piece(tables, layer, depth[0])
        edge = here + 1 if sink > 0 else here
        if row.first < edge < row.last:
            gap = abs(tables.pieces[edge].start - depth[0])
            beyond = edge + 1 if sink > 0 else edge - 1
            if row.first < beyond < row.last:
                further = abs(tables.pieces[beyond].start - depth[0])
                gap = further if gap < 0.2 * further else gap
            longest = max(gap, row.finest / 4) / max(abs(sink), 0.1)
    for k in range(len(tables.splines)):
        if _applies(tables.splines[k].layer, layer):
            longest = min(longest, _spline_stride(tables, k, x, t, depth))
    for bound in range(layer, min(layer + 2, len(tables.layers))):
        k = tables.layers[bound].relief
        if k >= 0:
            longest = min(longest, max(_spline_stride(tables, k, x, t, depth), _clear_way(tables, layer, bound, x, t)))
    for k in range(len(tables.anomalies)):
        rate = max(xyz(tables.anomalies[k].scale))
        if rate > 0 and _applies(tables.anomalies[k].layer, layer):
            longest = min(longest, max(0.7, norm(_offset(tables.anomalies, k, x)) - 4) / rate)
    return longest


@jit
def fields_at(tables: Tables, layers: Array, index: int, points: Array, out: Array) -> None:
    """Fill `out` (point, n) with the first n entries of a property's jet; index -1 is the level."""
    for i in range(len(points)):
        x = get(points[i], 0)
        f = field(tables, layers[i], index, x) if index >= 0 else level(tables, layers[i], x)
        for k in range(out.shape[1]):
            out[i, k] = f[k]
