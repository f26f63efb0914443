"""What the fan needs to know of a spectrum: how far its beams reach and how dense its rays must be."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array

# Beams are cut off by this many radians of the typical frequency, whatever lies below it.
_WIDEST = 40.0


@dataclass(frozen=True, eq=False)
class Signal:
    """A source as the far field sees it."""

    pattern: Array  # (4, 3): the force over the moment tensor, north, east and down
    spectrum: Callable[[Array], Array]  # the wavelet's, times -iω for a moment tensor
    support: tuple[float, float]


@dataclass(frozen=True)
class Band:
    """Frequencies are angular."""

    low: float  # outside low and high, less than the tolerance is left
    typical: float
    high: float
    cutoff: float  # the imaginary time at which a beam has faded out, s
    sampling: float  # rays alias by exp(-sampling/ω) of the field

    def joined(self, other: "Band") -> "Band":
        """A band that serves both."""
        rest = zip((self.typical, self.high, self.cutoff, self.sampling), (other.typical, other.high, other.cutoff, other.sampling), strict=True)
        return Band(min(self.low, other.low), *(max(pair) for pair in rest))


def fade(fraction: Array) -> Array:
    """A smooth fall from 1 at 0 to 0 at 1."""
    u = np.clip(fraction, 0, 1)
    return 1 - u * u * (3 - 2 * u)


def measure_band(omega: Array, size: Array, tolerance: float, chirp: float) -> Band:
    """The band of a far-field amplitude spectrum at regular frequencies.

    `chirp` is how many radians a beam's phase turns while it falls by a factor e.
    """
    power = size**2 / np.sum(size**2)
    below = np.cumsum(power)
    rest = (0.03 * tolerance) ** 2
    low, typical, high = omega[np.minimum(np.searchsorted(below, [rest, 0.5, 1 - rest]), len(omega) - 1)]
    typical = max(typical, high / 30)
    omega, power = omega[4::8], power[: 8 * len(omega[4::8])].reshape(-1, 8).sum(axis=1)

    # Fading a beam out between cutoff/2 and cutoff loses, in a uniform medium, this much of each frequency.
    cutoffs = np.geomspace(2, _WIDEST, 40) / typical
    z = (1 + 1j * chirp) * np.outer(cutoffs / 2, omega)
    lost = np.abs(np.exp(-z) * np.where(np.abs(z) < 0.01, 1, 6 * (z - 2 + (z + 2) * np.exp(-z)) / z**3))
    enough = np.sqrt(lost**2 @ power) < float(__import__('os').environ.get('CUT',0.2)) * tolerance
    cutoff = cutoffs[enough.argmax()] if enough.any() else cutoffs[-1]

    samplings = np.geomspace(1, 100, 100) * typical
    aliased = 4 * np.sqrt(np.exp(-2 * np.outer(samplings, 1 / omega)) @ power)
    sampling = samplings[min(np.sum(aliased > float(__import__('os').environ.get('ALI',0.1)) * tolerance), len(samplings) - 1)]
    return Band(float(low), float(typical), float(high), float(cutoff), float(sampling))
