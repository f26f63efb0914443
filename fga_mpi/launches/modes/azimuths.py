"""The cosine series in azimuth that a sector's amplitudes are kept as."""

from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes.sectors import Sector


def unit_phasor(angle: Array) -> Array:
    """exp(i angle) in single precision, which numpy vectorises."""
    angle, phasor = angle.astype(np.float32), np.empty(angle.shape, np.complex64)
    phasor.real, phasor.imag = np.cos(angle), np.sin(angle)
    return phasor


class Series:
    """The term of order m is cos m(θ - θ₀), from the sector's first side θ₀. They are orthonormal on its azimuths."""

    def __init__(self, sector: Sector) -> None:
        count, self._start = len(sector.core), sector.start
        self.orders = (np.arange(count) * np.pi / sector.width).astype(np.float32)
        self._scale = np.sqrt(np.where(self.orders, 2, 1) / count)[:, None]
        self.cosines, self.sines = (part.astype(np.complex64) for part in self.at(sector.azimuths))

    def at(self, azimuths: Array) -> tuple[Array, Array]:
        """Each term, and its derivative over -m, as (order, azimuth)."""
        angles = np.outer(self.orders, (azimuths - self._start) % (2 * np.pi))
        return self._scale * np.cos(angles), self._scale * np.sin(angles)

    def _sine(self, k: Array, distance: Any) -> tuple[Array, Array]:
        """m/|k|r, which is the sine of a wave's angle from the radius, up to 2; and the cosine of k's argument."""
        size = np.abs(k).astype(np.float32)[:, None]
        sine = np.minimum(self.orders / (size * np.float32(distance) + 1e-20), 2)
        return sine, k.real.astype(np.float32)[:, None] / size

    def lead(self, k: Array, distance: Any) -> Array:
        """Debye's phase of H_m(kr) less kr, (mode, order). It stands still near the axis, where kr < m."""
        sine, real = self._sine(k, distance)
        sine = np.minimum(sine, 1)
        return real * self.orders * sine * (0.5 + sine * sine / 20)

    def swerve(self, k: Array, distance: float) -> Array:
        """m/kr, (mode, order), and 0 near the axis."""
        sine, real = self._sine(k, distance)
        fourth = np.square(np.square(sine))
        return real * sine / (1 + fourth * fourth)
