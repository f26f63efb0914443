"""All eigenpairs of a banded matrix that is symmetric, though complex. LAPACK has only the general, slower way.

The matrix T acts on q = (u, w). With complex symmetric bands A and C and any band X,

    Y q = (A u, w),    T q = (t, C w - Xᵀt),    t = A u - X w,

and T is symmetric in the product qᵀYq. Without u, it is C. The recurrence of Lanczos makes it tridiagonal, the QL
iteration finds the eigenvalues of that, and inverse iteration their vectors (Cullum and Willoughby, Lanczos Algorithms
for Large Symmetric Eigenvalue Computations). The product is not definite, so a caller checks the result.

A vector q is held as (block, real and imaginary, lane), and each of u and w begins a block.
"""

import cmath
from collections.abc import Callable
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit
from fga_mpi.compiled.lanes import LANES, Complex, Memory, lanewise

_A, _X, _X_TRANSPOSED, _C = range(4)
_MOST_SWEEPS = 60
_SETTLED = 1e-16  # a β² that counts as 0, where the eigenvalues that matter are of order 1

Eigenpairs = tuple[Array, Callable[[Array], Array]]  # the values, and a way to the vectors (element, pair) of some


def eigenpairs_by_lapack(c: Array, a: Array | None = None, x: Array | None = None) -> Eigenpairs:
    """Slow and sure."""
    values, vectors = np.linalg.eig(c if a is None or x is None else np.block([[a, -x], [-x.T @ a, c + x.T @ x]]))
    return values, lambda some: vectors.compress(some, axis=1).astype(np.complex64)


def eigenpairs(c: Array, a: Array | None = None, x: Array | None = None) -> Eigenpairs:
    """Several times as fast."""
    matrices, parts = ([c] * 4, 1) if a is None or x is None else ([a, x, x.T, c], 2)
    count, blocks = len(c), -(-len(c) // LANES)
    filled = np.logical_or.reduceat(c != 0, LANES * np.arange(blocks))
    spans = np.column_stack([filled.argmax(axis=1), count - filled[:, ::-1].argmax(axis=1)])
    values, (basis, vectors) = np.empty(parts * count, complex), np.empty((2, *[parts * count] * 2), np.complex64)
    _solve(tuple(map(np.ascontiguousarray, matrices)), spans, int(np.diff(spans).max()), values, basis, vectors)
    return values, lambda some: basis.T @ vectors.compress(some, axis=1)


@jit
def _solve(matrices: tuple[Array, ...], spans: Array, widest: int, values: Array, basis: Array, vectors: Array) -> None:
    """`spans` are the columns that each block of rows needs, and `widest` is the most of them."""
    size, count, blocks = len(values), len(matrices[0]), len(spans)
    bands = np.zeros((4, blocks, widest, 2, LANES))
    for which in range(4):
        for block in range(blocks):
            for column in range(spans[block, 1] - spans[block, 0]):
                for lane in range(min(LANES, count - block * LANES)):
                    z = matrices[which][block * LANES + lane, spans[block, 0] + column]
                    bands[which, block, column, 0, lane], bands[which, block, column, 1, lane] = z.real, z.imag
    rows = np.zeros((size + 2, size // count * blocks, 2, LANES))  # the last two are for work
    diagonal, beside = np.empty(size, np.complex128), np.empty(size + 1, np.complex128)
    for part in range(size // count):
        for i in range(count):
            for side in range(2):
                rows[size, part * blocks + i // LANES, side, i % LANES] = _noise(i + (2 * part + side) * count)
    _tridiagonalise(bands, spans, rows, diagonal, beside)
    for j in range(size):
        values[j] = diagonal[j]
        for part in range(size // count):
            for i in range(count):
                basis[j, part * count + i] = _element(rows[j], part * blocks, i)
    _eigenvalues(values, beside, np.empty(size, np.complex128))
    found, largest = np.empty((size, 2, size)), np.zeros(size)
    _eigenvectors(diagonal, beside, values, np.empty((size, 2, size)), found)
    for j in range(size):
        for i in range(size):
            largest[i] = max(largest[i], abs(found[j, 0, i]) + abs(found[j, 1, i]))
    for j in range(size):
        for i in range(size):
            # The tiny term keeps subnormal numbers, which are slow, out of the caller's products.
            vectors[j, i] = complex(found[j, 0, i] / largest[i] + 1e-15, found[j, 1, i] / largest[i] + 1e-15)


@inline
def _element(vector: Array, block: int, i: int) -> complex:
    """The i-th from a block on."""
    return complex(vector[block + i // LANES, 0, i % LANES], vector[block + i // LANES, 1, i % LANES])


@lanewise
def _read(vector: Memory, block: int) -> Complex:
    return vector.read(Complex, block)


@lanewise
def _write(value: Complex, vector: Memory, block: int) -> None:
    vector.write(value, block)


@lanewise
def _plus_product(total: Complex, left: Complex, right: Complex) -> Complex:
    return Complex(
        total.re + left.re * right.re - left.im * right.im, total.im + left.re * right.im + left.im * right.re
    )


@lanewise
def _product(left: Complex, right: Complex) -> Complex:
    return left * right


@lanewise
def _total(one: Complex, other: Complex) -> tuple[Any, Any]:
    return (one.re + other.re).total(), (one.im + other.im).total()


@inline
def _dot(left: Array, right: Array) -> complex:
    even = odd = _product(0j, _read(left, 0))  # two sums, so that neither waits for its own last step
    for block in range(len(left)):
        even, odd = odd, _plus_product(even, _read(left, block), _read(right, block))
    real, imag = _total(even, odd)
    return complex(real, imag)


@inline
def _add(factor: complex, vector: Array, out: Array) -> None:
    for block in range(len(out)):
        _write(_plus_product(_read(out, block), factor, _read(vector, block)), out, block)


@inner
def _add_band(sign: float, band: Array, spans: Array, vector: Array, start: int, out: Array, to: int) -> None:
    """Add sign times the band times the vector from the block `start` on, to `out` from the block `to` on."""
    for block in range(len(spans)):
        total = _read(out, to + block)
        for column in range(spans[block, 1] - spans[block, 0]):
            z = _element(vector, start, spans[block, 0] + column)
            total = _plus_product(total, complex(sign * z.real, sign * z.imag), _read(band[block], column))
        _write(total, out, to + block)


@inner
def _metric(bands: Array, spans: Array, q: Array, out: Array) -> None:
    """out = Y q."""
    cut = len(q) - len(spans)
    for block in range(len(q)):
        _write(_product(1 + 0j if block >= cut else 0j, _read(q, block)), out, block)
    if cut:
        _add_band(1.0, bands[_A], spans, q, 0, out, 0)


@inner
def _tridiagonalise(bands: Array, spans: Array, rows: Array, diagonal: Array, beside: Array) -> None:
    """T q_j = β_j q_(j-1) + α_j q_j + β_(j+1) q_(j+1). Each of the `rows` q is made orthogonal to all before it."""
    size = len(diagonal)
    new, image, cut = rows[size], rows[size + 1], rows.shape[1] - len(spans)
    for j in range(size):
        _metric(bands, spans, new, image)
        beside[j] = cmath.sqrt(_dot(new, image))
        inverse, q = _inverse(beside[j]), rows[j]
        for block in range(len(q)):
            _write(_product(inverse, _read(new, block)), q, block)
            _write(_product(inverse if block < cut else 0j, _read(image, block)), new, block)
        if cut:
            _add_band(-1.0, bands[_X], spans, q, cut, new, 0)
            _add_band(-1.0, bands[_X_TRANSPOSED], spans, new, 0, new, cut)
        _add_band(1.0, bands[_C], spans, q, cut, new, cut)
        diagonal[j] = inverse * _dot(new, image)
        _add(-diagonal[j], q, new)
        if j:
            _add(-beside[j], rows[j - 1], new)
        _metric(bands, spans, new, image)
        for earlier in range(j + 1):
            _add(-_dot(rows[earlier], image), rows[earlier], new)
    beside[0] = beside[size] = 0.0


@inline
def _noise(i: int) -> float:
    """A repeatable number between -1 and 1 with no pattern in i."""
    return (i * i * 7919 + i * 104729 + 12345) % 2003 / 1001.0 - 0.9995


@inline
def _inverse(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag + 1e-300)
    return complex(z.real * scale, -z.imag * scale)


@inline
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@inner
def _eigenvalues(d: Array, beside: Array, e: Array) -> None:
    """Turn the diagonal d into the eigenvalues, by the root-free QL sweeps of Pal, Walker and Kahan. e holds β²."""
    size = len(d)
    for i in range(size):
        e[i] = beside[i + 1] * beside[i + 1]
    for first in range(size):
        for _ in range(_MOST_SWEEPS):
            last = first
            while last < size - 1 and _size(e[last]) > _SETTLED:
                last += 1
            if last == first:
                break
            half = (d[first + 1] - d[first]) * 0.5
            root = cmath.sqrt(half * half + e[first])
            shift = d[first] - e[first] * _inverse(
                half + root if _size(half + root) > _size(half - root) else half - root
            )
            cosine, sine, gamma = 1.0 + 0j, 0j, d[last] - shift  # the first two are squared
            p = gamma * gamma
            for i in range(last - 1, first - 1, -1):
                total = p + e[i]
                if i < last - 1:
                    e[i + 1] = sine * total
                inverse, before, ratio = _inverse(total), gamma, total * _inverse(p)
                cosine, sine = p * inverse, e[i] * inverse
                gamma = cosine * (d[i] - shift) - sine * before
                d[i + 1] = before + d[i] - gamma
                p = gamma * gamma * ratio
            e[first], d[first] = sine * p, shift + gamma


@inner
def _eigenvectors(diagonal: Array, beside: Array, values: Array, pivots: Array, out: Array) -> None:
    """Two steps of inverse iteration for all eigenvalues at once. `out` is (element, part, eigenvalue)."""
    size = len(values)
    for j in range(size):
        square, before = beside[j] * beside[j], pivots[max(j - 1, 0)]
        for i in range(size):
            pivot = diagonal[j] - values[i] + 1e-14
            pivot = _inverse(pivot - square * complex(before[0, i], before[1, i]) if j else pivot)
            pivots[j, 0, i], pivots[j, 1, i] = pivot.real, pivot.imag
            out[j, 0, i], out[j, 1, i] = _noise(j), 0.0
    for _ in range(2):
        for j in range(size):
            for i in range(size * (j > 0)):
                z = beside[j] * complex(out[j - 1, 0, i], out[j - 1, 1, i])
                out[j, 0, i] -= z.real
                out[j, 1, i] -= z.imag
            for i in range(size):
                z = complex(out[j, 0, i], out[j, 1, i]) * complex(pivots[j, 0, i], pivots[j, 1, i])
                out[j, 0, i], out[j, 1, i] = z.real, z.imag
        for j in range(size - 2, -1, -1):
            for i in range(size):
                z = beside[j + 1] * complex(pivots[j, 0, i], pivots[j, 1, i])
                z *= complex(out[j + 1, 0, i], out[j + 1, 1, i])
                out[j, 0, i] -= z.real
                out[j, 1, i] -= z.imag
