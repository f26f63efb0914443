"""The bulk modulus, by which a launch turns -div u into pressure."""

import numpy as np
from numpy.typing import ArrayLike

from fga_mpi.arrays import Array
from fga_mpi.models.layout import LOSS
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.attenuation import softenings


def bulk_moduli(medium: Medium, points: Array, omega: ArrayLike) -> Array:
    """K = ρ(vp² - 4vs²/3) in Pa, as (point, frequency), at Cartesian points and angular frequencies other than 0.

    With attenuation each speed is c (1 + ln(-iω/ω_ref)/πQ), which also holds for ω above the real axis.
    """
    layers = medium.layer_at(points)
    vp, vs, rho = medium.properties(points, layers).T[..., None]
    softening = softenings(np.atleast_1d(omega), medium.model.reference_frequency)
    p, s = (1 + softening * medium.jets(LOSS + wave, points, layers, 1) for wave in range(2))
    return rho * ((vp * p) ** 2 - 4 / 3 * (vs * s) ** 2)
