"""Cubic B-splines at one point, compiled, with vector instructions along z."""

from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.lanes import LANES, Memory, Real, Scalar, lanewise
from fga_mpi.compiled.vectors import Vector
from fga_mpi.models.layout import Jet

# The weights of the four nodes about a point that lies u of the way from the second to the third, by the powers of u
# and by node. They follow those of an axis that has one node alone. The lanes past the fourth are 0.
_WEIGHTS = np.zeros((2, 4, LANES))
_WEIGHTS[0, 0, 0] = 1
_WEIGHTS[1, :, :4] = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


@inline
def _place(spline: Any, axis: int, coordinate: float) -> tuple[int, int, float, float]:
    """The first node that counts, 1 if four do and 0 if one, the fraction u, and du/d(coordinate)."""
    count, rate = spline.count[axis], spline.scale[axis]
    if count == 1:
        return 0, 0, 0.0, 0.0
    u = (coordinate - spline.start[axis]) * rate
    inside = min(u, count - 2.000000001) if u > 1 else 1.0
    node = np.floor(inside)
    return int(node) - 1, 1, inside - node, rate if inside == u else 0.0


def _cubic(a: Any, b: Any, c: Any, d: Any, u: Any, rate: Any) -> Vector:
    """a + b u + c u² + d u³ and its two derivatives, for numbers or lanes."""
    return a + u * (b + u * (c + u * d)), rate * (b + u * (2 * c + 3 * d * u)), rate * rate * (2 * c + 6 * d * u)


_scalar_cubic = inline(_cubic)


@inline
def _weight(cubic: int, node: int, u: float, rate: float) -> Vector:
    terms = _WEIGHTS[cubic]
    return _scalar_cubic(terms[0, node], terms[1, node], terms[2, node], terms[3, node], u, rate)


@lanewise
def _line(coefficients: Memory, at: int) -> Real:
    return coefficients.read(Real, at).to(64)


@lanewise
def _times(weight: Vector, line: Real) -> Vector:
    return weight[0] * line, weight[1] * line, weight[2] * line


@lanewise
def _plus_times(total: Vector, weight: Vector, line: Real) -> Vector:
    return total[0] + weight[0] * line, total[1] + weight[1] * line, total[2] + weight[2] * line


@inline
def _along_y(coefficients: Array, at: int, step: int, cubic: int, weights: tuple[Vector, ...]) -> Vector:
    """f, fy and fyy at the nodes along z, for one node in x."""
    total = _times(weights[0], _line(coefficients, at))
    if cubic:
        total = _plus_times(total, weights[1], _line(coefficients, at + step))
        total = _plus_times(total, weights[2], _line(coefficients, at + 2 * step))
        total = _plus_times(total, weights[3], _line(coefficients, at + 3 * step))
    return total


def _x_terms(weight: Vector, plane: Vector) -> tuple[Real, ...]:
    (a, b, c), (f, fy, fyy) = weight, plane
    return a * f, b * f, a * fy, c * f, b * fy, a * fyy


@lanewise
def _plus_x_terms(total: tuple[Real, ...], weight: Vector, plane: Vector) -> tuple[Real, ...]:
    """f, fx, fy, fxx, fxy and fyy at the nodes along z, with one more node in x."""
    return tuple(old + new for old, new in zip(total, _x_terms(weight, plane), strict=True))


_first_x_terms = lanewise(_x_terms)


@lanewise
def _along_z(total: tuple[Real, ...], weights: Memory, cubic: int, u: Real, rate: Real) -> tuple[Scalar, ...]:
    a, b, c = _cubic(*(weights.read(Real, cubic, power) for power in range(4)), u, rate)  # type: ignore[call-arg]
    f, fx, fy, fxx, fxy, fyy = total
    terms = a * f, a * fx, a * fy, b * f, a * fxx, a * fxy, b * fx, a * fyy, b * fy, c * f
    return tuple(term.total() for term in terms)


@inner
def spline_jet(spline: Any, coefficients: Array, start: int, position: Vector) -> Jet:
    """The jet of the field whose coefficients begin at `start`, by the spline's own coordinates.

    It is Σ c[i, j, k] Bᵢ(u) Bⱼ(v) Bₖ(w), summed one axis after another, and stays constant beyond the last nodes.
    Whole lanes are read, so LANES finite numbers must follow the last coefficient.
    """
    i, cubic_x, u, du = _place(spline, 0, position[0])
    j, cubic_y, v, dv = _place(spline, 1, position[1])
    k, cubic_z, w, dw = _place(spline, 2, position[2])
    ny, nz = spline.count[1], spline.count[2]
    at = start + (i * ny + j) * nz + k
    ys = _weight(cubic_y, 0, v, dv), _weight(1, 1, v, dv), _weight(1, 2, v, dv), _weight(1, 3, v, dv)
    total = _first_x_terms(_weight(cubic_x, 0, u, du), _along_y(coefficients, at, nz, cubic_y, ys))
    if cubic_x:
        for node in range(1, 4):
            plane = _along_y(coefficients, at + node * ny * nz, nz, cubic_y, ys)
            total = _plus_x_terms(total, _weight(1, node, u, du), plane)
    return _along_z(total, _WEIGHTS, cubic_z, w, dw)  # type: ignore[return-value]
