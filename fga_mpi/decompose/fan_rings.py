"""Take-off directions on rings about the vertical, as dense as each polar angle needs."""

from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array

# A ring at the pole must still carry the azimuthal orders of a moment tensor and a polarisation.
_FEWEST_AZIMUTHS = 6
_FEWEST_RINGS = 16


@dataclass(frozen=True, eq=False)
class Rings:
    polar: Array  # the angle from straight down
    azimuths: Array  # how many rays each ring has; even
    solid_angle: Array  # of each of those rays


def polar_cells(count: int) -> Array:
    return (np.arange(count) + 0.5) * np.pi / count


def _smooth_envelope(density: Array, cells: float) -> Array:
    """A smooth curve over a density, mirrored at the poles. A sudden change of spacing would radiate like an edge."""
    half = int(np.ceil(3 * cells))
    padded = np.pad(np.log(density), half + half // 2, "symmetric")
    peaks = np.lib.stride_tricks.sliding_window_view(padded, 2 * (half // 2) + 1).max(axis=1)
    bell = np.exp(-0.5 * (np.arange(-half, half + 1) / cells) ** 2)
    return np.exp(np.convolve(peaks, bell / bell.sum(), "valid"))


def _fejer_weights(count: int) -> Array:
    """Fejér's first rule for ∫ f(θ) sin θ dθ, which unlike the midpoint rule is exact at the poles."""
    orders = np.arange(0, count, 2)
    series = np.zeros(2 * count, complex)
    series[orders] = np.where(orders, 2, 1) / (1 - orders**2) * np.exp(0.5j * np.pi * orders / count)
    return 4 * np.fft.ifft(series)[:count].real


def lay_rings(polar_density: Array, azimuthal_density: Array) -> Rings:
    """Rings with at least the given rays per radian, each given on `polar_cells`."""
    cells = polar_cells(len(polar_density))
    polar_density = np.maximum(polar_density, _FEWEST_RINGS / np.pi)
    width = max(1.5, 1.5 * len(cells) / np.pi / polar_density.min())
    along, around = (_smooth_envelope(np.maximum(d, 1.0), width) for d in (polar_density, azimuthal_density))

    # The rings are even in a variable u that runs with the density. A fine grid keeps the map smooth.
    fine = polar_cells(16 * len(cells))
    density = _smooth_envelope(np.interp(fine, cells, along), 8.0)
    passed = np.insert(np.cumsum(density), 0, 0) * np.pi / len(fine)
    count = 2 * int(np.ceil(passed[-1] / 2))
    u = polar_cells(count)
    edges = np.linspace(0, np.pi, len(passed))
    polar = np.interp(u, passed * np.pi / passed[-1], edges)
    stretch = passed[-1] / np.pi / np.interp(polar, fine, density)
    azimuths = 2 * np.ceil(np.pi * np.sin(polar) * np.interp(polar, cells, around) + _FEWEST_AZIMUTHS / 2).astype(int)
    return Rings(polar, azimuths, _fejer_weights(count) * np.sin(polar) / np.sin(u) * stretch * 2 * np.pi / azimuths)
