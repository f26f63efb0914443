"""The Fourier series in time: its period, its damping and its frequencies.

The frequencies are ω = 2πj/P + iσ, so the series holds u(t) exp(-σt). That takes the poles of surface waves off the
real axis, and what arrives after the period P wraps round smaller by exp(-σP). Undoing the damping magnifies any error
that is not causal by up to exp(σT), so every cut in frequency and wavenumber is a smooth one.
"""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.problem.schema import PointSource
from fga_mpi.problem.wavelets import Filter, Sampled, Wavelet, shifted
from fga_mpi.sources.band import wavelet_band

_MAGNIFICATION = 6.3  # σT at the end of the record
# exp(-σP) over the tolerance, by how far the direct S wave has come when the record ends. Surface waves may be a
# thousand times the size of a P wave.
_PROGRESS, _WRAP = (0.7, 1.0, 1.25), (2e-4, 4e-3, 0.07)
_GENTLE_MAGNIFICATION = 5.0
_TAPER = 12  # frequencies
_LEFT_OUT = 0.2  # the share of the signal above the taper's start, over the tolerance


class Spectrum(NamedTuple):
    """Angular frequencies that describe what arrives."""

    low: float  # below it lies the tolerance's share of the far field
    typical: float
    strong: float  # above it lies a few times the tolerance
    high: float
    limit: float  # the wavelet is not defined above it

    @property
    def lasting(self) -> bool:
        """Whether the signal reaches down to no frequency at all, as that of a step does."""
        return self.low < 0.05 * self.typical


@functools.lru_cache(maxsize=4096)
def _measure(wavelet: Wavelet, power: int, filter: Filter, tolerance: float) -> Spectrum:
    band = wavelet_band(wavelet, power, filter, tolerance, fine=1)
    # Surface waves and focused waves have half a power of frequency more than body waves.
    strong, high = (band.quantile(1 - (share * min(tolerance, 0.1)) ** 2, tilt=1) for share in (3, _LEFT_OUT))
    limit = math.pi / wavelet.step if isinstance(wavelet, Sampled) else math.inf
    return Spectrum(band.quantile(tolerance**2), max(band.quantile(0.5), high / 6), strong, high, limit)


def measure_spectrum(
    sources: Iterable[PointSource], filter: Filter, tolerance: float, gradient: bool = False
) -> Spectrum:
    """The widest that any of the sources needs, for the motion or its gradient."""
    own = np.array(
        [_measure(cast(Any, s.wavelet), (s.moment is not None) + gradient, filter, tolerance) for s in sources]
    )
    return Spectrum(own[:, 0].min(), *own[:, 1:].max(axis=0))


def _smooth_length(least: int) -> int:
    """A length for which the fast Fourier transform is fast."""
    return min(odd << max(math.ceil(math.log2(least / odd)), 0) for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75, 81, 125))


def cosine_fall(fraction: Array) -> Array:
    return np.cos(np.pi / 2 * np.clip(fraction, 0, 1)) ** 2 * (fraction < 1)


@dataclass(frozen=True, eq=False)
class Series:
    start: float  # s: before it, no source has acted
    duration: float  # from `start` to the last time that is wanted
    period: float
    damping: float  # σ, 1/s
    taper: Array  # on each frequency
    spectrum: Spectrum

    @classmethod
    def of(
        cls, span: tuple[float, float], step: float, spectrum: Spectrum, tolerance: float, progress: float, gentle: bool
    ) -> "Series":
        """`step` is that of the times wanted, or 0. The period is a whole number of them if that is cheap.

        `progress` is the share of its way to the farthest point that the direct S wave makes within `span`.
        `gentle` magnifies less, for values that are far smaller than what came before them.
        """
        duration = max(span[1] - span[0], 25 / spectrum.high)
        wrap = -math.log(min(tolerance, 0.05)) - np.interp(progress, _PROGRESS, np.log(_WRAP))
        period = duration * max(wrap / (_GENTLE_MAGNIFICATION if gentle else _MAGNIFICATION), 1.1)
        if 0 < step < period / 64:
            period = step * _smooth_length(math.ceil(period / step))
        spacing = 2 * math.pi / period
        end = min(spectrum.high / spacing + _TAPER, spectrum.limit / spacing)
        length = min(_TAPER * 1.3, end / 3)
        taper = cosine_fall((np.arange(math.ceil(end)) - end + length) / length)
        return cls(span[0], duration, period, wrap / period, taper, spectrum)

    def __len__(self) -> int:
        return len(self.taper)

    @functools.cached_property
    def omega(self) -> Array:
        return 2 * math.pi / self.period * np.arange(len(self)) + 1j * self.damping

    @property
    def wrap(self) -> float:
        return math.exp(-self.damping * self.period)

    def pulse(self, wavelet: Wavelet) -> Array:
        """The coefficients of a wavelet's series, with time counted from `start`."""
        return shifted(wavelet, -self.start).spectrum(self.omega) * np.where(self.omega.real > 0, 2, 1) / self.period

    @functools.cached_property
    def doubt(self) -> Array:
        """A factor on the coefficients that gives the size of two errors: the cut in frequency, and the wrap-around.

        What wraps round is not known. The end of the period, with the same damping, stands in for it.
        """
        later = np.exp(-1j * self.omega * (self.period - self.duration))
        return self.taper * (2 * (1 - self.taper) + self.wrap * later)

    def phases(self, times: Array, frequencies: slice = slice(None)) -> Array:
        """exp(-iωt), as (frequency, time). It is 0 before the start."""
        elapsed = times - self.start
        return np.exp(-1j * np.outer(self.omega[frequencies], np.maximum(elapsed, 0))) * (elapsed >= 0)

    def evaluate(self, coefficients: Array, times: Array) -> Array:
        """The signals (..., time) of coefficients (..., frequency), at regular times."""
        out, count = np.empty((*coefficients.shape[:-1], len(times))), len(self)
        first = int(np.searchsorted(times, self.start))
        out[..., :first] = 0
        elapsed = times[first:] - self.start
        samples = self.period * (len(times) - 1) / max(times[-1] - times[0], 1e-300)
        whole = round(samples)
        if len(elapsed) < 2 or abs(samples - whole) > 1e-6 or whole > 32 * (count + len(times)):
            for begin in range(first, len(times), 512):
                out[..., begin : begin + 512] = (coefficients @ self.phases(times[begin : begin + 512])).real
            return out
        finer = 2 * count // whole + 1  # so that the transform holds every frequency
        turned = coefficients * (np.exp(-1j * self.omega.real * elapsed[0]) * np.where(self.omega.real > 0, 0.5, 1))
        damped = np.fft.irfft(np.conjugate(turned, out=turned), finer * whole, norm="forward")[
            ..., : finer * len(elapsed) : finer
        ]
        np.multiply(damped, np.exp(self.damping * elapsed), out=out[..., first:])
        return out

    def band_passed(self, coefficients: Array, filter: Filter, times: Array) -> Array:
        """As `evaluate`, through a filter that is not causal, and so cannot act on damped frequencies.

        The last of the duration fades to a constant, which the filter's own ringing must keep away from `times`.
        """
        count = _smooth_length(math.ceil(2.5 * len(self)))
        step = self.period / count
        own = self.start + step * np.arange(int(self.duration / step) + 1)
        rates = self.evaluate(coefficients * (-1j * self.omega), own)
        rates *= cosine_fall((own - own[-1]) / max(0.3 * (own[-1] - times[-1]), step) + 1)

        before = min(times[0] - self.start, 0.0)
        spacing = (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else step
        samples = _smooth_length(math.ceil((self.duration - before + 1.5 * filter.ringing) / spacing))
        period = samples * spacing
        omega = 2 * math.pi / period * np.arange(1, int(len(self) * period / self.period))
        spectra = _chirp_transform(rates, omega[0] * step, len(omega) + 1)[..., 1:]
        spectra *= filter.response(omega) * 1j / omega * np.exp(-1j * omega * before) * 2 * step / period
        plain = Series(self.start + before, period, period, 0.0, np.ones(len(omega) + 1), self.spectrum)
        return plain.evaluate(np.insert(spectra, 0, 0, axis=-1), times)


def _chirp_transform(values: Array, angle: float, count: int) -> Array:
    """Σₙ values[..., n] exp(i angle n j) for j below `count`, by Bluestein's convolution."""
    length = values.shape[-1]
    size = _smooth_length(length + count)
    chirp = np.exp(0.5j * angle * np.arange(-length + 1, max(count, length), dtype=float) ** 2)
    spread = np.fft.fft(values * chirp[length - 1 : 2 * length - 1], size)
    spread *= np.fft.fft(chirp[: length - 1 + count].conj(), size)
    return np.fft.ifft(spread)[..., length - 1 : length - 1 + count] * chirp[length - 1 : length - 1 + count]
