"""The scale, or the filter, that makes one event's synthetics most like its data."""

from collections.abc import Sequence

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.imaging.misfits import Window, align
from fga_mpi.imaging.signals import PassBand

_WATER_LEVEL = 1e-3  # of the synthetics' peak power
_LENGTH = 3  # periods to either side, beyond the largest delay, over which the filter may act


def fit_source(estimate: str, traces: Sequence[Array], windows: Sequence[Window], band: PassBand) -> Array:
    """A factor on the event's spectrum, for `estimate` "none", "scale" or "wavelet"."""
    pairs = [(trace, window) for trace, window in zip(traces, windows, strict=True) if _energy(trace, window) > 0]
    pairs = [(trace, window) for trace, window in pairs if _energy(window.observed, window) > 0]
    if estimate == "none" or not pairs:
        return np.ones(1)
    if estimate == "scale":
        return np.array([_scale(pairs)])
    # Delays that differ between receivers would blur the wavelet, so a second pass takes them out.
    response = _wiener(pairs, np.zeros(len(pairs)), band)
    delays = np.array([align(window.clock.filter(trace, response), window).delay for trace, window in pairs])
    return _wiener(pairs, delays - np.median(delays), band)


def _energy(trace: Array, window: Window) -> float:
    return float(np.sum(window.weight * trace**2))


def _scale(pairs: list[tuple[Array, Window]]) -> float:
    """The median over the windows, each at its best delay, so that neither delays nor outliers bias it."""
    matches = [align(trace, window) for trace, window in pairs]
    sign = -1.0 if np.median([match.inverted - match.correlation for match in matches]) > 0.1 else 1.0
    ratios = []
    for (trace, window), upright in zip(pairs, matches, strict=True):
        match = upright if sign > 0 else align(-trace, window)
        aligned = window.clock.filter(window.observed, np.exp(1j * window.clock.omega * match.delay))
        ratios.append(np.sum(window.weight * trace * aligned) / _energy(trace, window))
    return float(np.median(ratios))


def _wiener(pairs: list[tuple[Array, Window]], delays: Array, band: PassBand) -> Array:
    """The least-squares filter Σ d s* / (Σ |s|² + water level), cut short in time, from synthetics s to data d."""
    clock, reach = pairs[0][1].clock, pairs[0][1].max_shift + _LENGTH * band.period
    cross, power = np.zeros(len(clock.omega), complex), np.zeros(len(clock.omega))
    for (trace, window), delay in zip(pairs, delays, strict=True):
        aligned = clock.filter(window.observed, np.exp(1j * clock.omega * delay))
        # The true wavelet may be longer or later than the synthetic one, so the windows are widened for it.
        gap = np.abs(clock.time[:, None] - clock.time[np.flatnonzero(window.weight.any(0))[[0, -1]]])
        near = np.where(
            window.weight.any(0), 1.0, np.cos(np.pi / 2 * np.minimum(gap.min(1) / window.max_shift, 1)) ** 2
        )
        weight = near * window.weight.any(1, keepdims=True) / np.sqrt(_energy(trace, window))
        synthetic, observed = np.fft.rfft(weight * np.stack([trace, aligned]), clock.size)
        cross += (observed.conj() * synthetic).sum(0)
        power += (np.abs(synthetic) ** 2).sum(0)
    lags = np.abs(np.fft.fftfreq(clock.size, 1 / (clock.size * clock.step)))
    short = np.sin(np.pi / 2 * np.clip(2 - 2 * lags / reach, 0, 1)) ** 2
    return np.fft.rfft(short * np.fft.irfft(cross / (power + _WATER_LEVEL * power.max())))
