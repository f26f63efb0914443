"""One time function that stands in for those of all the points, and the filter that turns it into each of theirs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.problem.schema import PointSource, Seismograms
from fga_mpi.problem.slip import Slip
from fga_mpi.problem.wavelets import Wavelet, highest_strong

_CORNER = 1.1  # of the probe's low-pass, over the highest frequency that matters
_FADE = 12  # samples, at the end of the probe's record
_LOOKED_AT = 64  # points, for their bands
_POLES = range(1, 7)


def _shares(decay: float, poles: int) -> Array:
    """The series of (1 - z exp(-decay))^-poles, with a sum of 1."""
    shares = np.array(
        [math.comb(k + poles - 1, k) * math.exp(-decay * k) for k in range(math.ceil((8 + 2 * poles) / decay))]
    )
    return shares / shares.sum()


class Probe:
    """Its spectrum has no zeros to divide by. It falls about as the points' do, as a launch tunes itself to that."""

    def __init__(self, points: Sequence[PointSource], seismograms: Seismograms, tolerance: float) -> None:
        some, filter = points[:: math.ceil(len(points) / _LOOKED_AT)], seismograms.filter
        high, typical = (
            max(highest_strong(point.wavelet, filter, 1 + (seismograms.field != "motion"), share) for point in some)
            for share in (tolerance, 0.7)
        )
        self.highest = high
        corner = _CORNER * high / (2 * math.pi)
        step = 1 / (3 * corner)
        shapes = (Slip(0.0, step, _shares(step * max(typical, high / 10), poles), corner) for poles in _POLES)
        power = 1 + (seismograms.field != "motion")
        self.wavelet = min(shapes, key=lambda shape: abs(highest_strong(shape, filter, power, 0.7) - typical))
        starts, ends = np.transpose([point.wavelet.support for point in points])
        first = self.wavelet.support[0] - filter.ringing
        count = math.ceil(max(seismograms.time[-1] - starts.min() - first, 0) / step) + 2 * _FADE
        self.seismograms = replace(seismograms, time=first + step * np.arange(count))
        self._length = 2 * math.ceil((count + (ends.max() - starts.min()) / step) / 2 + _FADE)
        period = self._length * step
        self.omega = (2 * np.pi * np.arange(self._length // 2) + 1j) / period
        fade = np.sin(np.pi / 2 * np.minimum(np.arange(count)[::-1] / _FADE, 1)) ** 2
        self._window = fade * np.exp(-np.arange(count) / self._length)
        # To undo all of the low-pass H would raise noise without bound. This leaves 1 - (1 - H)² of it.
        sharp = replace(self.wavelet, corner=math.inf).spectrum(self.omega)
        self._inverse = (2 - self.wavelet.spectrum(self.omega) / sharp) / sharp
        self._times, self._silent = seismograms.time - first, seismograms.time < first + starts.min()

    def spectra(self, traces: Array) -> Array:
        """Of traces (..., time) on `seismograms.time`, with the probe taken out."""
        return np.fft.rfft(traces * self._window, self._length)[..., :-1].conj() * self._inverse

    def pulses(self, wavelets: Sequence[Wavelet]) -> Array:
        """(wavelet, frequency): what `spectra` are multiplied by."""
        return np.array([wavelet.spectrum(self.omega) for wavelet in wavelets])

    def traces(self, spectra: Array) -> Array:
        """At the times that are wanted."""
        spectra = spectra * np.where(self.omega.real > 0, 2, 1) / self._length
        out = np.zeros((*spectra.shape[:-1], len(self._times)))
        for first in range(int(self._silent.sum()), len(self._times), 512):
            phases = np.exp(-1j * np.outer(self.omega, self._times[first : first + 512]))
            out[..., first : first + 512] = (spectra @ phases).real
        return out
