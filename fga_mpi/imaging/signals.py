"""The time axis on which traces are compared, and the frequencies that take part."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.problem.schema import Config, Event, PointSource
from fga_mpi.problem.wavelets import Filter

MOST_SAMPLES = 200_000


@dataclass(frozen=True)
class Clock:
    """`count` regular samples, padded with zeros to `size` for Fourier transforms."""

    start: float
    step: float
    count: int
    size: int

    @classmethod
    def spanning(cls, start: float, stop: float, sources: Sequence[PointSource], where: str) -> "Clock":
        # Half as fine again as Nyquist's rule asks, for products of traces.
        step = np.pi / (1.5 * max(source.wavelet.highest for source in sources))
        count = int((stop - start) / step) + 1
        if not 8 <= count <= MOST_SAMPLES:
            raise InputError(
                f"{where}: the times from {start:g} to {stop:g} s make {count} samples at this wavelet's bandwidth, "
                f"and 8 to {MOST_SAMPLES} are allowed. Check the window, and the times of the data."
            )
        longest = max(source.wavelet.support[1] - source.wavelet.support[0] for source in sources)
        least = 1.5 * count + 2 * longest / step
        return cls(start, step, count, min(odd << int(np.ceil(np.log2(least / odd))) for odd in (1, 3, 5)))

    @cached_property
    def time(self) -> Array:
        return self.start + self.step * np.arange(self.count)

    @cached_property
    def omega(self) -> Array:
        """The angular frequencies of `np.fft.rfft`, with 0 moved up a little so that spectra stay finite."""
        omega = 2 * np.pi * np.fft.rfftfreq(self.size, self.step)
        omega[0] = 1e-3 * omega[1]
        return omega

    def filter(self, traces: Array, response: Array) -> Array:
        """Multiply the spectra ∫ s exp(iωt) dt by a response. Its conjugate gives the transposed operator."""
        return np.fft.irfft(np.fft.rfft(traces, self.size) * response.conj())[..., : self.count]

    def derivative(self, traces: Array) -> Array:
        return self.filter(traces, -1j * self.omega)

    def analytic(self, traces: Array) -> Array:
        """Each trace plus i times its Hilbert transform."""
        return traces + 1j * self.filter(traces, np.array(1j))

    def envelope(self, traces: Array) -> Array:
        """The length of the analytic signal of traces (..., component, time)."""
        return np.linalg.norm(self.analytic(traces), axis=-2)


@dataclass(frozen=True, eq=False)
class PassBand:
    """A filter on a clock's frequencies, and the dominant angular frequency of the pulses that pass it."""

    response: Array
    omega: float

    @property
    def period(self) -> float:
        return 2 * np.pi / self.omega


def point_sources(event: Event) -> list[PointSource]:
    for source in event.sources:
        if not isinstance(source, PointSource):
            raise InputError(
                f"{source.where}: event {event.name} is an initial wavefield, but kernels and inversions need "
                "point sources. Give it a position and a force or a moment."
            )
    return [source for source in event.sources if isinstance(source, PointSource)]


def recording(config: Config) -> Filter:
    """What turns displacement into the quantity that the traces hold."""
    return config.seismograms.filter if config.seismograms else Filter()


def radiated(source: PointSource, omega: Array) -> Array:
    """The spectrum of a source's far-field displacement, but for a constant."""
    return source.wavelet.spectrum(omega) * (1 if source.moment is None else -1j * omega)


def choose_band(
    clock: Clock, sources: Sequence[PointSource], recorded: Filter, corners: tuple[float, float] | None, where: str
) -> PassBand:
    """The band between corners in Hz. With none, that in which the sources have a tenth of their peak or more."""
    power = _power(clock, sources, recorded)
    if corners is None:
        strong = clock.omega[power >= 0.01 * power.max()] / (2 * np.pi)
        corners = (max(strong[0], strong[-1] / 12), strong[-1])
    response = Filter(band=corners).response(clock.omega)
    passed = power * np.abs(response) ** 2
    if not passed.max() > 1e-6 * power.max():
        raise InputError(
            f"{where}: the sources have no energy between {corners[0]:g} and {corners[1]:g} Hz. Their spectrum "
            f"peaks at {clock.omega[power.argmax()] / (2 * np.pi):.3g} Hz: move the band there."
        )
    return PassBand(response, _dominant(clock, passed))


def whole_band(clock: Clock, sources: Sequence[PointSource], recorded: Filter) -> PassBand:
    return PassBand(np.ones(len(clock.omega)), _dominant(clock, _power(clock, sources, recorded)))


def _power(clock: Clock, sources: Sequence[PointSource], recorded: Filter) -> Array:
    power = np.abs([radiated(source, clock.omega) * recorded.response(clock.omega) for source in sources]) ** 2
    power[:, 0] = 0
    return (power / np.maximum(power.sum(1, keepdims=True), 1e-300)).sum(0)


def _dominant(clock: Clock, power: Array) -> float:
    """√(Σ P ω² / Σ P) in rad/s, which sets how sharply a pulse of the power spectrum P fixes a delay."""
    return float(np.sqrt(power @ clock.omega**2 / power.sum()))
