"""All eigenpairs of a banded matrix that is symmetric, though complex. LAPACK has only the general, slower way.

The matrix T acts on q = (u, w). With complex symmetric bands A and C and any band X,

    Y q = (A u, w),    T q = (t, C w - Xᵀt),    t = A u - X w,

and T is symmetric in the product qᵀYq. Without u, it is C. The recurrence of Lanczos makes it tridiagonal, the QL
iteration finds the eigenvalues of that, and inverse iteration their vectors (Cullum and Willoughby, Lanczos Algorithms
for Large Symmetric Eigenvalue Computations, chapter 6). The product is not definite, so a caller checks the result.

Complex vectors are held as (real and imaginary, element), so that their loops vectorise.
"""

import cmath
from collections.abc import Callable

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit

_A, _X, _X_TRANSPOSED, _C = range(4)
_MOST_SWEEPS = 60

Eigenpairs = tuple[Array, Callable[[Array], Array]]  # the values, and a way to the vectors (element, pair) of some


def eigenpairs_by_lapack(c: Array, a: Array | None = None, x: Array | None = None) -> Eigenpairs:
    """Slow and sure."""
    values, vectors = np.linalg.eig(c if a is None or x is None else np.block([[a, -x], [-x.T @ a, c + x.T @ x]]))
    return values, lambda some: vectors.compress(some, axis=1).astype(np.complex64)


def eigenpairs(c: Array, a: Array | None = None, x: Array | None = None) -> Eigenpairs:
    """Three to four times as fast."""
    blocks = [c] * 4 if a is None or x is None else [a, x, x.T, c]
    size, filled = len(c) * (1 if a is None else 2), c != 0
    bands = np.empty((4, len(c), 2, len(c)))
    for band, block in zip(bands, blocks, strict=True):
        band[:, 0], band[:, 1] = block.real, block.imag
    spans = np.column_stack([filled.argmax(axis=1), len(c) - filled[:, ::-1].argmax(axis=1)]).astype(np.uint64)
    values, (basis, vectors) = np.empty(size, complex), np.empty((2, size, size), np.complex64)
    _solve(bands, spans, values, basis, vectors)
    return values, lambda some: basis.T @ vectors.compress(some, axis=1)


@jit
def _solve(bands: Array, spans: Array, values: Array, basis: Array, vectors: Array) -> None:
    size = len(values)
    rows, pivots = np.empty((size, 2, size)), np.empty((size, 2, size))
    diagonal, beside = np.empty(size, np.complex128), np.empty(size + 1, np.complex128)
    _tridiagonalise(bands, spans, rows, diagonal, beside, np.zeros((3, 2, size)))
    for j in range(size):
        values[j] = diagonal[j]
        for i in range(size):
            basis[j, i] = complex(rows[j, 0, i], rows[j, 1, i])
    _eigenvalues(values, beside, np.empty(size, np.complex128))
    _eigenvectors(diagonal, beside, values, pivots, rows)
    largest = np.zeros(size)
    for j in range(size):
        for i in range(size):
            largest[i] = max(largest[i], abs(rows[j, 0, i]) + abs(rows[j, 1, i]))
    for j in range(size):
        for i in range(size):
            # The tiny term keeps subnormal numbers, which are slow, out of the caller's products.
            vectors[j, i] = complex(rows[j, 0, i] / largest[i] + 1e-15, rows[j, 1, i] / largest[i] + 1e-15)


@inline
def _dot(left: Array, right: Array) -> complex:
    real, imag = 0.0, 0.0
    for i in range(left.shape[1]):
        real += left[0, i] * right[0, i] - left[1, i] * right[1, i]
        imag += left[0, i] * right[1, i] + left[1, i] * right[0, i]
    return complex(real, imag)


@inline
def _add(factor: complex, vector: Array, out: Array) -> None:
    for i in range(out.shape[1]):
        real, imag = vector[0, i], vector[1, i]
        out[0, i] += factor.real * real - factor.imag * imag
        out[1, i] += factor.real * imag + factor.imag * real


@inner
def _add_band(sign: float, band: Array, spans: Array, vector: Array, start: int, out: Array, to: int) -> None:
    """out[to:] += sign band vector[start:]."""
    shift = np.uint64(start)
    for row in range(len(spans)):
        real, imag = 0.0, 0.0
        for i in range(spans[row, 0], spans[row, 1]):
            real += band[row, 0, i] * vector[0, shift + i] - band[row, 1, i] * vector[1, shift + i]
            imag += band[row, 0, i] * vector[1, shift + i] + band[row, 1, i] * vector[0, shift + i]
        out[0, to + row] += sign * real
        out[1, to + row] += sign * imag


@inner
def _metric(bands: Array, spans: Array, q: Array, out: Array) -> None:
    """out = Y q."""
    cut = q.shape[1] - len(spans)
    for part in range(2):
        for i in range(q.shape[1]):
            out[part, i] = q[part, i] if i >= cut else 0.0
    if cut:
        _add_band(1.0, bands[_A], spans, q, 0, out, 0)


@inner
def _tridiagonalise(bands: Array, spans: Array, rows: Array, diagonal: Array, beside: Array, work: Array) -> None:
    """T q_j = β_j q_(j-1) + α_j q_j + β_(j+1) q_(j+1). Each of the `rows` q is made orthogonal to all before it."""
    size, (new, image, other) = len(rows), (work[0], work[1], work[2])
    cut = size - len(spans)
    for i in range(size):
        new[0, i], new[1, i] = _noise(i), _noise(i + size)
    for j in range(size):
        _metric(bands, spans, new, image)
        beside[j] = cmath.sqrt(_dot(new, image))
        inverse, q = _inverse(beside[j]), rows[j]
        for i in range(size):
            own, its = inverse * complex(new[0, i], new[1, i]), inverse * complex(image[0, i], image[1, i])
            q[0, i], q[1, i], image[0, i], image[1, i] = own.real, own.imag, its.real, its.imag
            new[0, i], new[1, i] = (its.real, its.imag) if i < cut else (0.0, 0.0)
        if cut:
            _add_band(-1.0, bands[_X], spans, q, cut, new, 0)
            _add_band(-1.0, bands[_X_TRANSPOSED], spans, new, 0, new, cut)
        _add_band(1.0, bands[_C], spans, q, cut, new, cut)
        diagonal[j] = _dot(new, image)
        _add(-diagonal[j], q, new)
        if j:
            _add(-beside[j], rows[j - 1], new)
        _metric(bands, spans, new, other)
        for earlier in range(j + 1):
            _add(-_dot(rows[earlier], other), rows[earlier], new)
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
            while last < size - 1 and _size(e[last]) > 1e-26 * (_size(d[last]) + _size(d[last + 1])) ** 2:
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
            if j:
                _add(-beside[j], out[j - 1], out[j])
            for i in range(size):
                z = complex(out[j, 0, i], out[j, 1, i]) * complex(pivots[j, 0, i], pivots[j, 1, i])
                out[j, 0, i], out[j, 1, i] = z.real, z.imag
        for j in range(size - 2, -1, -1):
            for i in range(size):
                z = beside[j + 1] * complex(pivots[j, 0, i], pivots[j, 1, i])
                z *= complex(out[j + 1, 0, i], out[j + 1, 1, i])
                out[j, 0, i] -= z.real
                out[j, 1, i] -= z.imag
