"""Seismograms from the fan: spikes are summed as spectra, which then take the wavelet and the filter."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.config.schema import Seismograms
from fga_mpi.decompose.fan import Fan
from fga_mpi.decompose.fan_band import Band
from fga_mpi.launch import Sums
from fga_mpi.models.geometry import local_frames, to_cartesian
from fga_mpi.propagate.attenuation import dispersion
from fga_mpi.propagate.rays import Rays
from fga_mpi.reconstruct.spike_layout import I_POINT
from fga_mpi.reconstruct.spike_search import SpikeFinder
from fga_mpi.reconstruct.spike_spectra import FIRST_PHASE, NARROW, STRIPED, STRIPED_SHARE, WHOLE, Frequencies, add_spikes


@dataclass(frozen=True, eq=False)
class Signal:
    """A source as the far field sees it."""

    pattern: Array  # (4, 3): the force over the moment tensor, north, east and down
    spectrum: Callable[[Array], Array]  # the wavelet's, times -iω for a moment tensor
    support: tuple[float, float]


@dataclass(frozen=True)
class Record:
    """The travel times that count in a seismogram, and the Fourier transform that holds them."""

    earliest: float
    latest: float
    fading: float
    step: float  # of time
    samples: int  # in one period
    bins: range

    @classmethod
    def of(cls, seismograms: Seismograms, signal: Signal, band: Band) -> "Record":
        time, ringing = seismograms.time, seismograms.filter.ringing
        step = (time[-1] - time[0]) / (len(time) - 1) if len(time) > 1 else 1 / band.high
        earliest, latest = time[0] - signal.support[1] - ringing, time[-1] - signal.support[0] + ringing
        fading = min(2 * band.cutoff, 20 / band.typical)
        # One period holds every spike that counts and its tails, so none wraps round into the record.
        period = latest - earliest + fading + 2 * band.cutoff
        samples = 16 * math.ceil(period / step / 16)
        spacing = 2 * math.pi / (samples * step)
        return cls(earliest, latest, fading, step, samples, range(int(band.low / spacing), int(band.high / spacing) + 2))

    @property
    def omega(self) -> Array:
        """Of every bin from 0. They lie half a step off, so that none is at zero frequency."""
        return (np.arange(self.bins.stop) + 0.5) * 2 * np.pi / (self.samples * self.step)

    def to_time(self, spectra: Array, count: int) -> Array:
        """The first `count` samples of spectra (..., bin). Bins past the sampling rate fold, as sampling does."""
        folded = np.zeros((*spectra.shape[:-1], self.samples), complex)
        for start in range(0, spectra.shape[-1], self.samples):
            part = spectra[..., start : start + self.samples]
            folded[..., : part.shape[-1]] += part
        half_step = np.exp(-1j * np.pi * np.arange(count) / self.samples)
        return 2 / (self.samples * self.step) * (np.fft.fft(folded)[..., :count] * half_step).real


class TraceSum:
    """The running seismograms at `positions`."""

    def __init__(self, fan: Fan, signal: Signal, seismograms: Seismograms, record: Record, positions: Array) -> None:
        medium, solver, omega = fan.medium, fan.solver, record.omega
        self._fan, self._signal, self._seismograms, self._record = fan, signal, seismograms, record
        self._finder = SpikeFinder(medium, to_cartesian(medium.radius, positions), fan.axis, fan.rings)
        self._to_local = local_frames(medium.radius, positions) @ fan.axis[1:].T
        turns = (dispersion(omega, medium.model.reference_frequency) / (2 * np.pi)).astype(np.float32)
        depth, origin = min(-math.log(0.02 * solver.tolerance), 14.0), float(seismograms.time[0])
        self._frequencies = Frequencies(2 * omega[0], record.bins.start, origin, depth, turns, solver.error_estimate)
        sums = FIRST_PHASE + len(solver.phases) * solver.store_phases
        self._spectra = np.zeros((len(positions), sums, 3, 2, len(omega)))
        self._hits = np.zeros(len(positions))
        self._work = np.zeros((2, len(omega)), np.float32)
        # The spikes' vectors pass through single precision.
        self._size = float(np.abs(signal.pattern).max()) or 1.0

    def add(self, rays: Rays) -> None:
        record, fan, finder = self._record, self._fan, self._finder
        scale = 1e20 / self._size
        for spikes in finder.find(fan.search(record.earliest, record.latest, record.fading), rays):
            points = spikes[:, I_POINT].astype(np.uint16 if len(self._hits) < 65536 else np.int64)
            self._hits += np.bincount(points, minlength=len(self._hits))
            where = scale * self._signal.pattern, fan.axis, finder.bearings
            order = np.argsort(points, kind="stable")
            add_spikes(self._frequencies, *where, rays.packets, rays.segments, spikes, order, self._work, self._spectra)

    def drain(self, sums: Sums) -> None:
        omega, count = self._record.omega, len(self._seismograms.time)

        def response(omega: Array) -> Array:
            return self._signal.spectrum(omega) * self._seismograms.filter.response(omega) * self._size / 1e20

        factors = np.tile(omega * response(omega), (self._spectra.shape[1], 1, 1))
        # The striped sum stands for frequencies four times its own, in a quarter of the bins.
        factors[STRIPED] = omega * np.abs(response(STRIPED_SHARE * omega)) * math.sqrt(STRIPED_SHARE)
        for k in np.flatnonzero(self._hits):
            spectra = (self._spectra[k, :, :, 0] + 1j * self._spectra[k, :, :, 1]) * factors
            traces = self._to_local[k] @ self._record.to_time(spectra, count)
            sums.traces[0, k], sums.traces[1:, k] = traces[WHOLE], traces[FIRST_PHASE:]
            if self._frequencies.checks:
                sums.trace_checks[:, k] = traces[NARROW] - traces[WHOLE], traces[STRIPED]
            self._spectra[k] = 0
        sums.hits[:], self._hits = self._hits, np.zeros_like(self._hits)
