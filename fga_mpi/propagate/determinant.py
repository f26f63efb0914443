"""det Z of a frozen packet, whose root is its amplitude (Hateley, Chai, Tong and Yang)."""

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.vectors import Vector, cross, dot, plus, scale, xyz

Matrix = tuple[Vector, Vector, Vector]
Terms = tuple[Matrix, Matrix]


@inline
def _sum(a: Matrix, k: complex, b: Matrix) -> Matrix:
    return plus(a[0], k, b[0]), plus(a[1], k, b[1]), plus(a[2], k, b[2])


@inline
def _column(d: Array, j: int, real: float, imaginary: float) -> Vector:
    """(real + i·imaginary)(d[j] - i d[j + 3])"""
    a, b = xyz(d[j]), xyz(d[j + 3])
    x, y = plus(scale(real, a), imaginary, b), plus(scale(imaginary, a), -real, b)
    return complex(x[0], y[0]), complex(x[1], y[1]), complex(x[2], y[2])


@inline
def z_terms(dx: Array, dp: Array, alpha: float) -> Terms:
    """X and K of Z = ΓX + K, by columns; or their rates, from those of δx and δp.

    With q and κ₀ at the launch and Q and κ now, X = ½(∂Q/∂q - (i/w²) ∂Q/∂κ₀) and K = ½(∂κ/∂κ₀ + i w² ∂κ/∂q).
    """
    shifts = _column(dx, 0, 0.5, 0.0), _column(dx, 1, 0.5, 0.0), _column(dx, 2, 0.5, 0.0)
    return shifts, (_column(dp, 0, 0.0, alpha / 2), _column(dp, 1, 0.0, alpha / 2), _column(dp, 2, 0.0, alpha / 2))


@inline
def later(terms: Terms, rates: Terms, delay: complex) -> Terms:
    return _sum(terms[0], delay, rates[0]), _sum(terms[1], delay, rates[1])


@inner
def determinant(terms: Terms, variance: float) -> complex:
    """det Z, for packets that rebuild the field with this multiple of w²."""
    x, y, z = _sum(terms[1], 1 / variance, terms[0])
    return dot(x, cross(y, z))


@inner
def determinant_rate(terms: Terms, rates: Terms, variance: float) -> complex:
    (x, y, z), changes = _sum(terms[1], 1 / variance, terms[0]), _sum(rates[1], 1 / variance, rates[0])
    return dot(changes[0], cross(y, z)) + dot(changes[1], cross(z, x)) + dot(changes[2], cross(x, y))
