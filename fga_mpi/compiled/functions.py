"""Elementary functions for compiled loops. numba leaves exp, sin and cos scalar; these polynomials vectorise.

Each also works from Python, and `fade` on arrays.
"""

import math
from typing import Any

import numpy as np

from fga_mpi.compiled.decorators import inline, single


@inline
def fade(fraction: Any) -> Any:
    """A smooth fall, 1 - 3u² + 2u³, from 1 at u ≤ 0 to 0 at u ≥ 1. The smooth rise is fade(1 - u).

    It keeps single precision single.
    """
    u = np.minimum(np.maximum(fraction, single(0)), single(1))
    return single(1) - u * u * (single(3) - single(2) * u)


@inline
def exp_minus(x: float) -> float:
    """exp(-x) for x ≥ 0 in single precision, to 1e-5: the 16th power of a series for exp(-x/16)."""
    u = min(x, single(24)) * single(-1 / 16)
    y = single(1 / 2) + u * (single(1 / 6) + u * (single(1 / 24) + u * single(1 / 128)))
    y = single(1) + u * (single(1) + u * y)
    y *= y
    y *= y
    y *= y
    return y * y


@inline
def cos_sin(cycles: float) -> tuple[float, float]:
    """The cosine and sine of 2π·cycles in single precision, to 1e-5: from the series for a quarter of the angle."""
    x = (cycles - np.rint(cycles)) * single(math.pi / 2)
    y = x * x
    sin = x * (single(1) + y * (single(-1 / 6) + y * (single(1 / 120) + y * single(-1 / 5040))))
    cos = single(1) + y * (single(-1 / 2) + y * (single(1 / 24) + y * (single(-1 / 720) + y * single(1 / 40320))))
    cos, sin = cos * cos - sin * sin, single(2) * sin * cos
    return cos * cos - sin * sin, single(2) * sin * cos
