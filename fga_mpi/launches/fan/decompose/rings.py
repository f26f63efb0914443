"""Take-off directions on rings about the vertical, as dense as each polar angle needs."""

from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.fan import tuning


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


def _crowding(offsets: Array) -> Array:
    """A step from -1 to 1 that goes as the cube root near 0."""
    return np.cbrt(offsets / np.sqrt(1 + offsets * offsets))


def _crowding_slope(offsets: Array) -> Array:
    return _crowding(offsets + 1e-30) ** -2 * (1 + offsets * offsets) ** -1.5 / 3


def lay_rings(polar_density: Array, azimuthal_density: Array, kinks: Array) -> Rings:
    """Rings with at least the given rays per radian, each given on `polar_cells`.

    At the polar angles `kinks` the summand goes as a square root, which even rings would alias into
    false arrivals. There the rings crowd together, so that it is smooth in their number.

    With u = π (rings before θ)/(all rings), the rings are even in u. One has the weight w(u) (sin θ/sin u) dθ/du, where
    w is Fejér's, and its rays share 2π of azimuth.
    """
    cells = polar_cells(len(polar_density))
    polar_density = np.maximum(polar_density, tuning.FEWEST_RINGS / np.pi)
    width = tuning.DENSITY_SMOOTHING * max(1, len(cells) / np.pi / polar_density.min())
    along, around = (_smooth_envelope(np.maximum(d, 1.0), width) for d in (polar_density, azimuthal_density))

    # The rings are even in a variable u that runs with the density. A fine grid keeps the map smooth.
    fine = polar_cells(16 * len(cells))
    density, edges = _smooth_envelope(np.interp(fine, cells, along), 8.0), np.linspace(0, np.pi, len(fine) + 1)
    passed = np.insert(np.cumsum(density), 0, 0) * np.pi / len(fine)
    kinks = np.concatenate([-kinks, kinks, 2 * np.pi - kinks])
    sharpness = np.tile(np.interp(np.split(kinks, 3)[1], fine, density), 3) / tuning.KINK_WIDTH
    at_pole = _crowding(-kinks * sharpness).sum()

    def rings_before(polar: Array) -> Array:
        steps = _crowding((polar[:, None] - kinks) * sharpness).sum(axis=1) - at_pole
        return np.interp(polar, edges, passed) + tuning.KINK_RINGS / 2 * steps

    total = rings_before(edges[-1:])[0]
    count = 2 * int(np.ceil(total / 2))
    u, polar = polar_cells(count), np.full(count, np.pi / 2)
    for halving in range(2, 36):
        polar += np.pi / 2**halving * np.sign(u / np.pi * total - rings_before(polar))
    slopes = _crowding_slope((polar[:, None] - kinks) * sharpness) @ sharpness
    stretch = total / np.pi / (np.interp(polar, fine, density) + tuning.KINK_RINGS / 2 * slopes)
    azimuths = 2 * np.ceil(np.pi * np.sin(polar) * np.interp(polar, cells, around) + tuning.FEWEST_AZIMUTHS / 2).astype(
        int
    )
    return Rings(polar, azimuths, _fejer_weights(count) * np.sin(polar) / np.sin(u) * stretch * 2 * np.pi / azimuths)
