"""Seismograms from the fan: arrivals are summed as spectra, which then take the wavelet and the filter."""

import math
import mmap
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Sums
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.search import ArrivalFinder
from fga_mpi.launches.fan.beams.source import Emitter
from fga_mpi.launches.fan.decompose.fan import Fan
from fga_mpi.launches.fan.reconstruct.readings import Sensors
from fga_mpi.launches.fan.reconstruct.receivers import receiver_weights, turning_shares
from fga_mpi.launches.fan.reconstruct.spectra import (
    ALTERNATING,
    ALTERNATING_SHARE,
    FIRST_PHASE,
    NARROW,
    PAGE,
    PAGE_BINS,
    WHOLE,
    Blocks,
    add_arrivals,
)
from fga_mpi.launches.pressure import bulk_moduli
from fga_mpi.models.geometry import local_frames, to_cartesian
from fga_mpi.problem.schema import Seismograms
from fga_mpi.propagate.attenuation import dispersion
from fga_mpi.propagate.rays import Rays
from fga_mpi.sources.band import Band, Signal

# Each mechanism is scaled to this size, since the arrivals' vectors pass through single precision.
_SIZE = 1e20
_CACHED = 200_000  # samples that are transformed at a time, over all receivers


def _sparse_zeros(shape: tuple[int, ...]) -> Array:
    """Memory is taken only where it is written. numpy would ask for huge pages, of which a rank touches nearly all."""
    return np.ndarray(shape, float, mmap.mmap(-1, 8 * math.prod(shape), flags=mmap.MAP_PRIVATE))


def _pulse_span(seismograms: Seismograms, signal: Signal, tstar: float) -> tuple[float, float]:
    """When an arrival begins and ends, from its travel time."""
    ringing = seismograms.filter.ringing
    start, stop = signal.support
    return start - ringing - tuning.LOSS_LEAD * tstar, stop + ringing + tuning.LOSS_LAG * tstar


def travel_window(seismograms: Seismograms, signal: Signal, band: Band, tstar: float) -> tuple[float, float, float]:
    """The travel times between which arrivals count in full, and how long they take to fade out beyond."""
    fading, (before, after) = tuning.RECORD_FADING / band.typical, _pulse_span(seismograms, signal, tstar)
    return max(seismograms.time[0] - after, -fading), seismograms.time[-1] - before, fading


@dataclass(frozen=True)
class Timing:
    """The travel times that count in a seismogram, and the blocks that they are summed in. Counts are in samples."""

    earliest: float
    latest: float
    fading: float
    step: float
    first: int  # the start of the first block, from the first sample
    hop: int  # from block to block
    lead: int  # from the start of a block to the start of what it adds to the record
    samples: int  # in the period of a block's spectrum
    blocks: int
    bins: int

    @classmethod
    def of(cls, seismograms: Seismograms, signal: Signal, band: Band, cutoff: float, tstar: float) -> "Timing":
        """`tstar` bounds the t* of any ray."""
        time = seismograms.time
        step = (time[-1] - time[0]) / (len(time) - 1) if len(time) > 1 else 1 / band.high
        before, after = _pulse_span(seismograms, signal, tstar)
        earliest, latest, fading = travel_window(seismograms, signal, band, tstar)
        first = math.floor((earliest - fading - time[0]) / step)
        span = max(math.ceil((latest + fading - time[0]) / step) - first, 1)
        # One period holds the pulses of a block with their tails, so that none wraps round.
        lead = math.floor((before - cutoff) / step)
        pulse = math.ceil((after + cutoff) / step) - lead
        samples = 8 * math.ceil((pulse + min(pulse, span)) / 8)
        bins = 8 * math.ceil(band.high * samples * step / (2 * math.pi) / 8)
        hop = samples - pulse
        return cls(earliest, latest, fading, step, first, hop, lead, samples, math.ceil(span / hop), bins)

    @property
    def omega(self) -> Array:
        """The bins lie half a step off, so that none is at zero frequency."""
        return (np.arange(self.bins) + 0.5) * 2 * np.pi / (self.samples * self.step)

    def to_time(self, spectra: Array, block: int, count: int) -> tuple[slice, Array]:
        """Which of the first `count` samples a block adds to, and what its spectra (..., bin) add."""
        first = self.first + block * self.hop + self.lead
        own = np.arange(max(first, 0), min(first + self.samples, count))
        spectra = spectra * (np.exp(-1j * self.omega * self.lead * self.step) * 2 / (self.samples * self.step))
        if self.bins > self.samples:  # bins past the sampling rate fold, as sampling does
            spectra = np.pad(spectra, [(0, 0)] * (spectra.ndim - 1) + [(0, -self.bins % self.samples)])
            spectra = spectra.reshape(*spectra.shape[:-1], -1, self.samples).sum(axis=-2)
        start, half_step = max(first, 0), np.exp(-1j * np.pi * (own - first) / self.samples)
        pulses = np.fft.fft(spectra, self.samples)[..., start - first : start - first + len(own)]
        return slice(start, start + len(own)), (pulses * half_step).real


def triples(seismograms: Seismograms) -> int:
    """The components are summed three at a time."""
    return math.ceil(len(seismograms.quantity.components) / 3)


class TraceSum:
    """The running seismograms at `positions`, for each of the source's mechanisms. `patterns` are theirs, (n, 4, 3)."""

    def __init__(self, fan: Fan, signal: Signal, patterns: Array, seismograms: Seismograms, positions: Array) -> None:
        medium, solver = fan.medium, fan.solver
        timing = Timing.of(seismograms, signal, fan.band, fan.shape.cutoff, fan.until * medium.lossiest)
        self._fan, self._signal, self._seismograms, self._timing = fan, signal, seismograms, timing
        self._points, omega = to_cartesian(medium.radius, positions), timing.omega
        self._finder = ArrivalFinder(medium, self._points, fan.axis, fan.rings)
        self._to_local = local_frames(medium.radius, positions) @ fan.axis[1:].T
        turns = (dispersion(omega, medium.model.reference_frequency) / (2 * np.pi)).astype(np.float32)
        start, length = seismograms.time[0] + timing.first * timing.step, timing.hop * timing.step
        window = timing.earliest, timing.latest, timing.fading
        reals = *window, start, length, 2 * omega[0], fan.shape.depth + tuning.BIN_DEPTH, fan.extrapolation
        pages = np.zeros((timing.blocks, math.ceil(timing.bins / PAGE_BINS), PAGE), np.float32)
        self._blocks = Blocks._make([*map(float, reals), turns, pages, np.zeros(timing.blocks, bool)])
        self._sizes = np.array([(np.abs(pattern).max() or 1.0) / _SIZE for pattern in patterns])
        self._sensors = self._list_sensors(patterns / self._sizes[:, None, None], positions)
        sums = FIRST_PHASE + len(solver.phases) * solver.store_phases
        self._spectra = _sparse_zeros((len(self._sensors), len(positions), timing.blocks, sums, 6, timing.bins))
        self._hits = np.zeros(len(positions))

    def _list_sensors(self, patterns: Array, positions: Array) -> list[Sensors]:
        """One for each mechanism and each three components."""
        fan, field, axes = self._fan, self._seismograms.field, self._fan.axis[1:]
        weights = np.zeros((len(positions), 3 * triples(self._seismograms), 3, 3))
        if field != "motion":
            own = axes @ receiver_weights(fan.medium, positions, field) @ axes.T
            weights[:, : own.shape[1]] = own
        profile = fan.shape.profile - 1j * fan.extrapolation * (tuning.NARROWER - 1) * fan.shape.profile.imag
        turning = turning_shares(fan.medium, self._points, fan.shape.omega) * (abs(profile) > tuning.TURNING_PROFILE)
        common = fan.shape, complex(profile), turning, field != "motion"
        parts = [part.copy() for part in np.split(weights, triples(self._seismograms), axis=1)]
        emitters = [Emitter(pattern, fan.axis, self._finder.bearings) for pattern in patterns]
        return [Sensors(emitter, *common, part) for emitter in emitters for part in parts]

    def add(self, rays: Rays) -> None:
        for arrivals in self._finder.find(self._fan.search, rays):
            points = arrivals["point"].astype(np.uint16 if len(self._hits) < 65536 else np.int64)
            self._hits += np.bincount(points, minlength=len(self._hits))
            order = np.lexsort((arrivals["phases"], points) if len(self._fan.solver.phases) > 1 else (points,))
            for sensors, spectra in zip(self._sensors, self._spectra, strict=True):
                add_arrivals(self._blocks, sensors, rays, arrivals, order, spectra)

    def _factors(self) -> Array:
        """(sum, 1, bin): what the sums lack of the whole spectrum."""
        omega, seismograms = self._timing.omega, self._seismograms

        def response(at: Array) -> Array:
            derivative = 1.0 if seismograms.field == "motion" else 1j * at
            return omega * derivative * self._signal.spectrum(at) * seismograms.filter.response(at)

        factors = np.tile(response(omega), (self._spectra.shape[3], 1, 1))
        # The alternating sum stands for frequencies four times its own, in a quarter of the bins.
        factors[ALTERNATING] = response(ALTERNATING_SHARE * omega) * math.sqrt(ALTERNATING_SHARE)
        factors[ALTERNATING] *= min(tuning.ALTERNATING_EXCESS * self._fan.sparseness**4, 1.0)
        return factors

    def _mixing(self) -> Array:
        """The whole field, the stored phases and the two checks, each as weights of the sums."""
        fan, sums = self._fan, np.eye(self._spectra.shape[3])
        rough = min(max(fan.shape.profile.real / fan.shape.profile.imag, fan.roughness * fan.stays_wide), 1.0)
        change, shown = sums[WHOLE] - sums[NARROW], 1 - rough * (1 - tuning.SHOWN_WHERE_ROUGH)
        return np.array(
            [sums[WHOLE] + fan.extrapolation * change, *sums[FIRST_PHASE:], change / shown, sums[ALTERNATING]]
        )

    def drain(self, sums: Sums) -> None:
        field, factors, mixing, timing = self._seismograms.field, self._factors(), self._mixing(), self._timing
        receivers, mechanisms, (components, count) = len(self._hits), len(self._sizes), sums.traces.shape[2:]
        moduli = (
            bulk_moduli(self._fan.medium, self._points, timing.omega) if field == "pressure" else np.ones(receivers)
        )
        at_once = max(_CACHED // (3 * len(self._sensors) * len(mixing) * max(timing.samples, timing.bins)), 1)
        for block in range(timing.blocks):
            reached = np.flatnonzero(self._spectra[:, :, block, WHOLE, :, 0].any(axis=(0, 2)))
            for some in (reached[first : first + at_once] for first in range(0, len(reached), at_once)):
                parts = self._spectra[:, some, block]
                spectra = (parts[..., ::2, :] + 1j * parts[..., 1::2, :]) * factors
                spectra *= moduli[some].reshape(len(some), 1, 1, -1)
                # As (output, mechanism, receiver, component, bin).
                spectra = np.tensordot(mixing, spectra, (1, 2)).reshape(
                    len(mixing), mechanisms, -1, len(some), 3, timing.bins
                )
                spectra = spectra.swapaxes(2, 3).reshape(*spectra.shape[:2], len(some), -1, timing.bins)
                spectra = self._to_local[some] @ spectra if field == "motion" else spectra[..., :components, :]
                samples, traces = timing.to_time(self._sizes[:, None, None, None] * spectra, block, count)
                rows = some + receivers * np.arange(mechanisms)[:, None]
                sums.traces[:, rows, :, samples] += traces[:-2]
                sums.trace_checks[:, rows, :, samples] += traces[-2:]
        sums.hits[:], self._hits = np.tile(self._hits, mechanisms), np.zeros(receivers)
        self._spectra = _sparse_zeros(self._spectra.shape)
