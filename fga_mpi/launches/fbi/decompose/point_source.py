"""A point source in the uniform medium that it has about it: when it acts, and the spectrum of its free wave."""

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.models.geometry import local_frames, to_cartesian
from fga_mpi.models.layout import LOSS
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import PointSource
from fga_mpi.problem.wavelets import Wavelet, shifted
from fga_mpi.propagate.layout import P_WAVE, S_WAVE

LAGS = 32


class Point:
    def __init__(self, source: PointSource, medium: Medium, tolerance: float) -> None:
        self.source, self.x = source, to_cartesian(medium.radius, source.position)
        self.layer = max(int(medium.layer_at(self.x[None])[0]), 0)
        *self.speeds, self._rho = medium.properties(self.x[None], np.array([self.layer]))[0]
        self.losses = [float(medium.jets(LOSS + wave, self.x, self.layer, 1)[0, 0]) for wave in (P_WAVE, S_WAVE)]
        self._reference = 2 * np.pi * medium.model.reference_frequency
        frame = local_frames(medium.radius, source.position)
        self.mechanism = np.zeros((3, 4))  # Cartesian: the moment tensor, and then the force
        if source.moment is None:
            self.mechanism[:, 3] = frame.T @ source.force
        else:
            self.mechanism[:, :3] = frame.T @ source.moment @ frame
        self.time, self.lags, self.activity = _timing(source.wavelet)
        self.half_length = float(self.lags[np.cumsum(self.activity[::-1])[::-1] > (tolerance / 10) ** 2][-1])

    def radial(self, wave: int, k: Array, time: float) -> Array:
        """What multiplies the part of F - iMk of one wave, in the Fourier transform of its free wave at `time`.

        That is the residue of W(ω) exp(-iωt)/ρ(c²k² - ω²) at its pole Ω = ck, for the wavelet's spectrum W:
            i W(Ω) exp(-iΩt) / 2ρΩ(1 - k dc/dω)
        With attenuation c = c₀(1 + ln(-iω/ω_ref)/πQ), so Ω lies below the real axis.
        """
        omega = elastic = self.speeds[wave] * k
        loss = self.losses[wave] / np.pi
        for _ in range(3 if loss else 0):
            omega = elastic * (1 + loss * np.log(-1j * omega / self._reference))
        return 0.5j * shifted(self.source.wavelet, -time).spectrum(omega) / (self._rho * (omega - loss * elastic))

    def pattern(self, wave: int, directions: Array) -> Array:
        """The square of its radiation pattern."""
        pushes = directions @ self.mechanism[:, :3] + self.mechanism[:, 3]
        along = np.einsum("ij,ij->i", pushes, directions) ** 2
        return along if wave == P_WAVE else np.einsum("ij,ij->i", pushes, pushes) - along


def _timing(wavelet: Wavelet) -> tuple[float, Array, Array]:
    """The middle of a wavelet, ascending times from it, and the share of its activity at each."""
    begin, end = wavelet.support
    step = np.pi / (end - begin) / 2
    omega = step * (np.arange(max(512, 4 * int(wavelet.highest / step))) + 0.5)
    # The rate rather than the wavelet itself, which may end away from 0.
    rate = omega * wavelet.spectrum(omega) * np.exp(-1j * omega * begin)
    times = 2 * np.pi / step * np.arange(len(omega)) / len(omega)
    activity = np.real(np.fft.fft(rate) * np.exp(-0.5j * step * times) / 1j)[times <= end - begin] ** 2
    times = begin + times[: len(activity)]
    middle = float(np.average(times, weights=activity))
    shares, edges = np.histogram(np.abs(times - middle), LAGS, weights=activity / activity.sum())
    return middle, edges[1:], shares
