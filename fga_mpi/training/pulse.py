"""The moment function of a small earthquake."""

import math
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.problem.wavelets import Step

_DECAYS = 14.3  # ω₀t, by when (1 + ω₀t) exp(-ω₀t) is below 1e-5


@dataclass(frozen=True)
class Brune(Step):
    """Brune's 1 - (1 + ω₀t) exp(-ω₀t), which starts at `delay`, smoothed by the step's Gaussian. ω₀ = 2π corner."""

    corner: float  # Hz

    def __call__(self, time: Array) -> Array:
        """With s = t - delay and a = s - ω₀σ²/2, both in s, that convolution is

        ½ erfc(-s/σ) - (1 + ω₀a) exp(ω₀²σ²/4 - ω₀s) ½ erfc(-a/σ) - ω₀σ exp(-s²/σ²) / 2√π.
        """
        from scipy.special import erfc, log_ndtr

        omega, elapsed = 2 * np.pi * self.corner, time - self.delay
        ahead = elapsed - omega * self.sigma**2 / 2
        decay = np.exp((omega * self.sigma / 2) ** 2 - omega * elapsed + log_ndtr(math.sqrt(2) * ahead / self.sigma))
        bell = omega * self.sigma / (2 * math.sqrt(math.pi)) * np.exp(-((elapsed / self.sigma) ** 2))
        return erfc(-elapsed / self.sigma) / 2 - (1 + omega * ahead) * decay - bell

    def spectrum(self, omega: Array) -> Array:
        return super().spectrum(omega) / (1 - 1j * omega / (2 * np.pi * self.corner)) ** 2

    @property
    def support(self) -> tuple[float, float]:
        start, stop = super().support
        return start, stop + _DECAYS / (2 * np.pi * self.corner)


def corner_frequency(moment: float, stress_drop: float, vs: float) -> float:
    """Brune's f₀ = 0.49 vs (Δσ / M₀)^⅓ in Hz, for the stress drop Δσ in Pa, the moment M₀ in N m and vs in m/s."""
    return 0.49 * vs * (stress_drop / moment) ** (1 / 3)


def smoothing(lowpass: float) -> float:
    """The σ of the Gaussian that halves the amplitude at `lowpass` Hz: exp(-(π σ f)²) = ½."""
    return math.sqrt(math.log(2)) / (math.pi * lowpass)
