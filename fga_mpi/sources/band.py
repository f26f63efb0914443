"""The band of a signal: where its energy lies, and so how far beams reach and how dense rays must be."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.problem.schema import PointSource
from fga_mpi.problem.wavelets import Filter, Wavelet

# Beams are cut off by this many radians of the typical frequency, whatever lies below it.
_WIDEST = 40.0
_BINS = 256  # of a band's power


@dataclass(frozen=True, eq=False)
class Signal:
    """A source as the far field sees it."""

    pattern: Array  # (4, 3): the force over the moment tensor, north, east and down
    spectrum: Callable[[Array], Array]  # the wavelet's, times -iω for a moment tensor
    support: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Band:
    """Frequencies are angular."""

    omega: Array
    power: Array  # at each of `omega`; adds up to 1
    typical: float
    high: float  # above it, much less than the tolerance is left
    tolerance: float

    @cached_property
    def sampling(self) -> float:
        """Rays alias by exp(-sampling/ω) of the field. With this one, that is a tenth of the tolerance in all."""
        samplings = np.geomspace(1, 300, 120) * self.typical
        aliased = 4 * np.sqrt(np.exp(-2 * np.outer(samplings, 1 / self.omega)) @ self.power)
        return float(samplings[min(np.sum(aliased > 0.1 * self.tolerance), len(samplings) - 1)])

    def quantile(self, share: float, tilt: float = 0.0) -> float:
        """The frequency below which lies this share of the energy, once the power is multiplied by ω^tilt."""
        energy = np.cumsum(self.power * self.omega**tilt)
        return float(np.interp(share, energy / energy[-1], self.omega))

    @property
    def longest_cutoff(self) -> float:
        return _WIDEST / self.typical

    def cutoff_for(self, profile: complex, tolerance: float) -> float:
        """The imaginary time by which beams of this Mσ may fade out, from half of it on."""
        cutoffs = np.geomspace(2 / self.typical, self.longest_cutoff, 40)
        # In a uniform medium, that loses this much of each frequency.
        z = -1j * (profile - 1) / profile.imag * np.outer(cutoffs / 2, self.omega)
        lost = np.abs(np.exp(-z) * np.where(np.abs(z) < 0.01, 1, 6 * (z - 2 + (z + 2) * np.exp(-z)) / z**3))
        enough = np.sqrt(lost**2 @ self.power) < 0.15 * tolerance
        return float(cutoffs[enough.argmax()] if enough.any() else cutoffs[-1])

    def share_below(self, omega: float) -> float:
        """The share of the amplitude, in the L2 sense, at lower frequencies."""
        return float(np.sqrt(np.interp(omega, [0, *(self.omega + self.omega[0])], [0, *np.cumsum(self.power)])))


def measure_band(spectrum: Callable[[Array], Array], highest: float, tolerance: float, fine: int = 8) -> Band:
    """The band of a far-field spectrum that ends by `highest`, from `fine` samples in each bin."""
    rest, samples = (0.03 * min(tolerance, 0.1)) ** 2, fine * _BINS
    # A filter may leave a small part of that range, so look again at what is left.
    for look in range(4):
        omega = (np.arange(samples) + 0.5) * highest / samples
        size = np.abs(spectrum(omega))
        power = (size / size.max()) ** 2 if size.any() else np.ones(samples)
        power /= power.sum()
        typical, high = omega[np.minimum(np.searchsorted(np.cumsum(power), [0.5, 1 - rest]), samples - 1)]
        if 1.5 * high >= highest / (8 if look else 1):
            break
        highest = 1.5 * high
    omega, power = omega.reshape(_BINS, -1).mean(axis=1), power.reshape(_BINS, -1).sum(axis=1)
    return Band(omega, power, float(max(typical, high / 30)), float(high), tolerance)


def wavelet_band(wavelet: Wavelet, derivatives: int, filter_: Filter, tolerance: float, fine: int = 8) -> Band:
    """The band of a derivative of a wavelet, as it is recorded."""

    def spectrum(omega: Array) -> Array:
        return wavelet.spectrum(omega) * filter_.response(omega) * omega**derivatives

    return measure_band(spectrum, wavelet.highest, tolerance, fine)


def source_band(source: PointSource, filter_: Filter, tolerance: float, field: str = "motion") -> Band:
    """The band of a source's far field. A moment tensor takes its wavelet's derivative, and a gradient one more."""
    return wavelet_band(source.wavelet, (source.moment is not None) + (field != "motion"), filter_, tolerance)
