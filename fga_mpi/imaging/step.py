"""One damped Gauss-Newton step, by LSQR over rows that are spread across the ranks."""

from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.imaging.basis import Separable
from fga_mpi.parallel import Ranks

DAMPING = 0.03
_ITERATIONS = 60


def linearised(matrix: Any, weights: Array, basis: Separable, ranks: Ranks) -> Any:
    """The SciPy operator from the controls to all ranks' weighted residuals. Applying it is collective."""
    from scipy.sparse.linalg import LinearOperator

    counts = ranks.gather_all(matrix.shape[0])
    mine = slice(sum(counts[: ranks.rank]), sum(counts[: ranks.rank + 1]))
    unknowns, transposed = matrix.shape[1] // basis.shape[0], basis.transposed

    def forward(controls: Array) -> Array:
        residuals = np.zeros(sum(counts))
        residuals[mine] = weights * (matrix @ basis(controls).ravel().astype(matrix.dtype))
        return ranks.sum_all(residuals)

    def backward(residuals: Array) -> Array:
        kernel = matrix.T @ (weights * residuals.ravel()[mine]).astype(matrix.dtype)
        return ranks.sum_all(transposed(kernel.astype(float)).ravel())

    return LinearOperator((sum(counts), unknowns * basis.shape[1]), forward, backward, dtype=float)


def gauss_newton(operator: Any, residuals: Array, damping: float) -> Array:
    """The controls that cancel the residuals best, damped by a share of the operator's largest singular value."""
    from scipy.sparse.linalg import lsqr

    probe, largest = np.ones(operator.shape[1]), 0.0
    for _ in range(8):
        probe = operator.rmatvec(operator.matvec(probe / np.linalg.norm(probe)))
        largest = float(np.sqrt(np.linalg.norm(probe)))
        if not largest > 0:
            return np.zeros(operator.shape[1])
    # With no tolerances every rank makes the same number of passes, however its arithmetic rounds.
    scale = np.linalg.norm(residuals) or 1.0
    found = lsqr(operator / largest, -residuals / scale, damping, atol=0, btol=0, conlim=0, iter_lim=_ITERATIONS)
    return found[0] * scale / largest
