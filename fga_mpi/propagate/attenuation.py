"""The loss along a ray for a Q that does not depend on frequency, with its causal dispersion."""

import numpy as np
from numpy.typing import ArrayLike

from fga_mpi.arrays import Array


def loss(omega: ArrayLike, tstar: ArrayLike, reference_frequency: float) -> Array:
    """The factor on a spectrum for t* = ∫ dt/Q. The model's speeds hold at the reference frequency, in Hz."""
    return np.exp(-np.asarray(tstar) * (np.asarray(omega) / 2 + 1j * dispersion(omega, reference_frequency)))


def softenings(omega: ArrayLike, reference_frequency: float) -> Array:
    """s = ln(-iω/ω_ref)/π of the complex speed c (1 + s/Q), at any angular frequencies on or above the real axis."""
    return np.log(-1j * np.asarray(omega) / (2 * np.pi * reference_frequency)) / np.pi


def softening(omega: float, reference_frequency: float) -> complex:
    """The same at one."""
    return complex(softenings(omega, reference_frequency))


def dispersion(omega: ArrayLike, reference_frequency: float) -> Array:
    """The phase, in radians for each second of t*, by which a wave leads one at the model's speed."""
    omega = np.asarray(omega)
    return omega / np.pi * np.log(omega / (2 * np.pi * reference_frequency))
