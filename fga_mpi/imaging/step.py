"""One damped Gauss-Newton step, by LSQR over rows that are spread across the ranks."""

from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.imaging.basis import Separable
from fga_mpi.process.parallel import Ranks

DAMPING = 0.12
_ITERATIONS = 60
_PASSES = 3
_BLOCK = 2_000_000  # elements of the rows that are held dense at once
_NEGLIGIBLE = 1e-4  # of a row's largest element


def on_controls(matrix: Any, basis: Separable) -> Any:
    """Sparse rows by the unknowns at the basis's points, as sparse rows by their controls, which are far fewer."""
    from scipy import sparse

    transposed, count = basis.transposed, max(_BLOCK // matrix.shape[1], 1)
    blocks = [sparse.csr_matrix((0, matrix.shape[1] // basis.shape[0] * basis.shape[1]))]
    for first in range(0, matrix.shape[0], count):
        block = matrix[first : first + count].toarray()
        rows = transposed(block).reshape(len(block), -1)
        rows[np.abs(rows) < _NEGLIGIBLE * np.abs(rows).max(1, keepdims=True)] = 0
        blocks.append(sparse.csr_matrix(rows))
    return sparse.vstack(blocks, format="csr", dtype=np.float32)


def linearised(matrix: Any, weights: Array, ranks: Ranks) -> Any:
    """The SciPy operator from the controls to all ranks' weighted residuals. Applying it is collective."""
    from scipy.sparse.linalg import LinearOperator

    counts, transposed = ranks.gather_all(matrix.shape[0]), matrix.T
    mine = slice(sum(counts[: ranks.rank]), sum(counts[: ranks.rank + 1]))

    def forward(controls: Array) -> Array:
        residuals = np.zeros(sum(counts))
        residuals[mine] = weights * (matrix @ controls.ravel().astype(matrix.dtype))
        return ranks.sum_all(residuals)

    def backward(residuals: Array) -> Array:
        return ranks.sum_all((transposed @ (weights * residuals.ravel()[mine]).astype(matrix.dtype)).astype(float))

    return LinearOperator((sum(counts), matrix.shape[1]), forward, backward, dtype=float)


def gauss_newton(operator: Any, residuals: Array, windows: Array, damping: float) -> tuple[Array, Array]:
    """The controls that cancel the residuals best, and the trust (0 to 1) that was put in each window.

    They minimise |T (r + J x)|² + (d s)² |x|², for the operator J, its largest singular value s, the `damping` d, the
    residuals r and the trusts T. `windows` numbers each row's window. A window that no smooth model explains would
    draw streaks along its ray, so each pass of reweighted least squares trusts it less, by Cauchy's rule.
    """
    from scipy.sparse import diags
    from scipy.sparse.linalg import aslinearoperator, lsqr

    controls, trust = np.zeros(operator.shape[1]), np.ones(windows.max() + 1)
    largest, size = _largest_singular_value(operator), float(np.linalg.norm(residuals))
    for number in range(_PASSES if largest > 0 and size > 0 else 0):
        if number:
            left = np.sqrt(np.bincount(windows, (residuals + operator.matvec(controls)) ** 2))
            # The floor keeps a small anomaly, which few windows see, from passing for outliers.
            limit = max(4.5 * np.median(left), 0.15 * size / np.sqrt(len(trust)))
            trust = 1 / np.sqrt(1 + (left / limit) ** 2)
        weighted, wanted = (
            aslinearoperator(diags(trust[windows] / largest)) @ operator,
            -trust[windows] * residuals / size,
        )
        # With no tolerances every rank makes the same number of products, however its arithmetic rounds.
        controls = lsqr(weighted, wanted, damping, atol=0, btol=0, conlim=0, iter_lim=_ITERATIONS)[0] * size / largest
    return controls, trust


def _largest_singular_value(operator: Any) -> float:
    probe = np.ones(operator.shape[1])
    for _ in range(8):
        probe = operator.rmatvec(operator.matvec(probe / (np.linalg.norm(probe) or 1.0)))
    return float(np.sqrt(np.linalg.norm(probe)))
