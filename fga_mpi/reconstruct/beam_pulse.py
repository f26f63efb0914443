"""The pulse of a spike at a complex time, as a table.

W(u, y) = (1/π) ∫ ω S(ω) exp(-iωu - ωy) dω is analytic in u - iy, so one derivative serves both axes.
"""

import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.decompose.fan_band import Band, Signal, fade
from fga_mpi.propagate.attenuation import loss
from fga_mpi.reconstruct.beams import NARROWER

# The table's step in radians of the typical frequency. A first-order expansion is good to step²/12.
_STEP = 0.12
# Tables for attenuation lie this far apart in ln(1 + ω t*).
TSTAR_STEP = 0.15


class Pulse(NamedTuple):
    table: Array  # float32 (t*, y, u, 4): W and step·∂W/∂u, real and imaginary, over `size`
    size: float
    start: float  # the first u
    step: float


def pulse_span(signal: Signal, band: Band) -> tuple[float, float]:
    """The times u between which a spike's pulse is kept."""
    tail = 8 / band.typical
    return signal.support[0] - tail, signal.support[1] + tail


def tabulate_pulse(signal: Signal, band: Band, cutoff: float, tolerance: float, tstar: float, reference_frequency: float) -> Pulse:
    """The table for beams that fade out by `cutoff`, up to the given t*."""
    step = min(_STEP * math.sqrt(max(tolerance, 1e-3) / 0.01) / band.typical, 1 / band.high)
    start, stop = pulse_span(signal, band)
    count, rows = math.ceil((stop - start) / step) + 1, math.ceil(NARROWER * cutoff / step) + 2
    samples = 1 << math.ceil(math.log2(2 * count + 2 * rows))
    spacing = 2 * math.pi / (samples * step)
    omega = (np.arange(min(int(band.high / spacing) + 2, samples)) + 0.5) * spacing
    u = start + step * np.arange(count)
    window = fade((signal.support[0] - u) / (signal.support[0] - start)) * fade((u - signal.support[1]) / (stop - signal.support[1]))
    window = window * np.exp(-1j * np.pi * np.arange(count) / samples) * spacing / math.pi
    spectra = omega * signal.spectrum(omega) * np.exp(-1j * omega * start - np.outer(step * np.arange(rows), omega))
    size = float(np.abs(spectra[0]).sum() * spacing)

    tstars = np.expm1(TSTAR_STEP * np.arange(math.ceil(math.log1p(tstar * band.typical) / TSTAR_STEP) + 1)) / band.typical
    table = np.empty((len(tstars), rows, count, 2), np.complex64)
    for layer, value in zip(table, tstars, strict=True):
        lossy = spectra * loss(omega, value, reference_frequency) / size
        for order in range(2):
            layer[..., order] = np.fft.fft(lossy * (-1j * omega * step) ** order, samples)[:, :count] * window
    return Pulse(table.view(np.float32), size, float(start), float(step))
