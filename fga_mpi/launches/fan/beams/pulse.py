"""The pulse of an arrival at a complex time, as a table.

W(u, y) = (1/π) ∫ ω S(ω) exp(-iωu - ωy) dω over ω > 0, with S the wavelet's spectrum, u the time since the arrival and
y its imaginary time, both in s. W is analytic in u - iy, so one derivative serves both axes.
"""

import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.functions import fade
from fga_mpi.launches.fan import tuning
from fga_mpi.propagate.attenuation import loss
from fga_mpi.sources.band import Band, Signal


class Pulse(NamedTuple):
    table: Array  # float32, flat: W and step·∂W/∂u, real and imaginary, over `size`
    shape: tuple[int, int, int]  # along t*, y and u
    size: float
    start: float  # the first u
    step: float


def pulse_span(signal: Signal, band: Band, tolerance: float) -> tuple[float, float]:
    """The times u between which an arrival's pulse is kept: where the wavelet's envelope matters, and a tail."""
    (start, stop), tail = signal.support, tuning.PULSE_TAIL / band.typical
    count = math.ceil((stop - start) * band.high) + 8
    omega = (np.arange(count) + 0.5) * math.pi / (stop - start)
    envelope = np.abs(np.fft.fft(omega * signal.spectrum(omega) * np.exp(-1j * omega * start), 2 * count)[: count + 1])
    loud = start + (stop - start) * np.flatnonzero(envelope >= tuning.PULSE_FLOOR * tolerance * envelope.max()) / count
    return loud[0] - tail, loud[-1] + tail


def tabulate_pulse(signal: Signal, band: Band, cutoff: float, tolerance: float, tstar: float) -> Pulse:
    """The table for beams that fade out by `cutoff`, up to the given t*."""
    step = min(tuning.PULSE_STEP * math.sqrt(max(tolerance, 1e-3) / 0.01) / band.typical, 1 / band.high)
    start, stop = pulse_span(signal, band, tolerance)
    count, rows = math.ceil((stop - start) / step) + 1, math.ceil(tuning.NARROWER * cutoff / step) + 2
    samples = 1 << math.ceil(math.log2(2 * count + 2 * rows))
    spacing = 2 * math.pi / (samples * step)
    omega = (np.arange(min(int(band.high / spacing) + 2, samples)) + 0.5) * spacing
    u, tail = start + step * np.arange(count), tuning.PULSE_TAIL / band.typical
    window = fade((start + tail - u) / tail) * fade((u - stop + tail) / tail)
    window = window * np.exp(-1j * np.pi * np.arange(count) / samples) * spacing / math.pi
    spectra = omega * signal.spectrum(omega) * np.exp(-1j * omega * start - np.outer(step * np.arange(rows), omega))
    size = float(np.abs(spectra[0]).sum() * spacing)

    tables = math.ceil(math.log1p(tstar * band.typical) / tuning.TSTAR_STEP) + 1
    tstars = np.expm1(tuning.TSTAR_STEP * np.arange(tables)) / band.typical
    table = np.empty((len(tstars), rows, count, 2), np.complex64)
    for layer, value in zip(table, tstars, strict=True):
        # Dispersion is taken about the typical frequency, so that neighbouring tables are in phase.
        lossy = spectra * loss(omega, value, band.typical / (2 * math.pi)) / size
        for order in range(2):
            layer[..., order] = np.fft.fft(lossy * (-1j * omega * step) ** order, samples)[:, :count] * window
    return Pulse(table.view(np.float32).ravel(), (len(tstars), rows, count), size, float(start), float(step))
