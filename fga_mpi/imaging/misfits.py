"""Misfits between a synthetic and an observed trace in one window, with their adjoint sources.

Traces have shape (component, time). Each misfit is half the sum of a few squared residuals, and each
residual has its own adjoint source a, with δresidual = Σ a·δsynthetic. That is what Gauss-Newton
steps need; the misfit's own adjoint source is the residuals' weighted sum of them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.imaging.signals import Clock

_FINE = 4  # lags per sample in the search for the best one
_FLOOR = 1e-4  # share of a Wasserstein density that is spread over the window, to keep it positive


@dataclass(frozen=True, eq=False)
class Window:
    """Observed traces, the weight of each of their samples, and the largest delay to look for."""

    clock: Clock
    observed: Array
    weight: Array
    max_shift: float


@dataclass(frozen=True, eq=False)
class Measurement:
    residuals: Array  # (row,)
    adjoints: Array  # (row, component, time)

    @property
    def misfit(self) -> float:
        return float(self.residuals @ self.residuals / 2)

    @property
    def adjoint_source(self) -> Array:
        return np.tensordot(self.residuals, self.adjoints, 1)


@dataclass(frozen=True)
class Match:
    """The best alignment of two traces. `delay` is the synthetic's time less the observed one."""

    delay: float
    correlation: float
    rival: float  # the correlation at the next best peak, or at the end of the search
    inverted: float  # the best correlation with the opposite polarity


def align(synthetic: Array, window: Window) -> Match:
    """Find the delay with the highest normalised cross-correlation, to a quarter of a sample or better.

    The window stays on the synthetic and the observed trace slides under it. Normalising at each lag
    keeps a window that cuts through a pulse from biasing the delay.
    """
    clock, weight = window.clock, window.weight
    reach = min(int(np.ceil(window.max_shift / clock.step * _FINE)), clock.size * _FINE // 4)
    lags = np.arange(-reach, reach + 1)
    spectra = np.fft.rfft([weight, weight * synthetic, window.observed**2, window.observed], clock.size)
    energy, product = _FINE * np.fft.irfft((spectra[:2] * spectra[2:].conj()).sum(1), _FINE * clock.size)[:, lags]
    scale = np.maximum(energy, 1e-3 * energy.max()) * np.sum(weight * synthetic**2)
    if not scale.max() > 0:
        return Match(0.0, 0.0, 0.0, 0.0)
    curve = product / np.sqrt(scale)
    padded = np.concatenate([[-np.inf], curve, [-np.inf]])
    peaks = np.flatnonzero((curve > padded[:-2]) & (curve >= padded[2:]))
    best, *others = peaks[np.argsort(-curve[peaks])]
    offset, rival = 0.0, curve[best]
    if 0 < best < 2 * reach:
        before, top, after = curve[best - 1 : best + 2]
        offset, rival = (before - after) / (before - 2 * top + after) / 2, curve[others[0]] if others else 0.0
    delay = (lags[best] + offset) * clock.step / _FINE
    return Match(float(delay), float(min(curve[best], 1.0)), float(rival), float(-curve.min()))


def traveltime(synthetic: Array, window: Window, delay: float | None = None) -> Measurement:
    """The delay τ of the synthetic s in seconds, by cross-correlation. `delay` is that of `align`, if it is known.

    τ makes Σ w s f(τ) greatest, for the weight w and the observed trace f, delayed by τ and of unit norm. With primes
    for derivatives by τ, Σ w s f' = 0 there, so δτ = -Σ w f' δs / Σ w s f''.
    """
    clock, weight = window.clock, window.weight
    delay = align(synthetic, window).delay if delay is None else delay
    shifted = np.exp(1j * clock.omega * delay) * (-1j * clock.omega) ** np.arange(3)[:, None]
    trace, slope, bend = clock.filter(window.observed, shifted[:, None])
    # The first two derivatives by lag of the observed trace over its norm, but for a common factor.
    energy = np.sum(weight * trace**2)
    growth = np.sum(weight * trace * slope) / energy
    turn = np.sum(weight * (slope**2 + trace * bend)) / energy
    first = slope - growth * trace
    second = bend - 2 * growth * slope + (3 * growth**2 - turn) * trace
    adjoint = weight * first / np.sum(weight * synthetic * second)
    # One Newton step finishes the search.
    return Measurement(np.array([delay + np.sum(adjoint * synthetic)]), adjoint[None])


def waveform(synthetic: Array, window: Window) -> Measurement:
    """The difference between the traces, over the norm of the observed one.

    Its coordinates along four orthonormal traces stand for all the samples. They span the difference
    itself, so misfit and gradient are exact, and the changes of delay, size and width by which a pulse
    answers to the model, so the Gauss-Newton Hessian is nearly so.
    """
    root = np.sqrt(window.weight / np.sum(window.weight * window.observed**2))
    slope = window.clock.derivative(synthetic)
    directions = root * np.stack([slope, synthetic, window.clock.derivative(slope), synthetic - window.observed])
    basis, coordinates = np.linalg.qr(directions.reshape(len(directions), -1).T)
    return Measurement(coordinates[:, -1], root * basis.T.reshape(directions.shape))


def wasserstein(synthetic: Array, window: Window) -> Measurement:
    """The quadratic Wasserstein distance, in seconds, between the traces' normalised energies in time.

    Between a pulse and its delayed copy it is the delay, however many cycles that is.
    """
    weight = window.weight
    spread = _FLOOR * weight.sum(0) / weight.sum()
    energy, other = (weight * synthetic**2).sum(0), (weight * window.observed**2).sum(0)
    square, potential = _transport(
        (1 - _FLOOR) * energy / energy.sum() + spread, (1 - _FLOOR) * other / other.sum() + spread
    )
    potential = (1 - _FLOOR) * (potential - potential @ energy / energy.sum()) / energy.sum()
    distance = np.sqrt(square)
    adjoint = weight * synthetic * potential / max(distance, 1e-9)
    return Measurement(np.array([distance]) * window.clock.step, adjoint[None] * window.clock.step)


def _transport(masses: Array, targets: Array) -> tuple[float, Array]:
    """The squared distance between two histograms with unit bins, and its derivative by the first's masses."""
    edges = np.arange(len(masses) + 1.0)
    ours, theirs = np.append(0, np.cumsum(masses)), np.append(0, np.cumsum(targets))
    # Both quantile functions are linear between these levels, so two Gauss points integrate exactly.
    levels = np.union1d(ours, theirs)
    share = np.repeat(np.diff(levels) / 2, 2)
    nodes = np.repeat(levels[:-1], 2) + share * (1 + np.resize([-1, 1], len(share)) / np.sqrt(3))
    source = np.interp(nodes, ours, edges)
    moved = source - np.interp(nodes, theirs, edges)
    bins = np.minimum(source.astype(int), len(masses) - 1)
    pull = -2 * moved * share / np.maximum(masses[bins], 1e-14)
    later = np.cumsum(np.bincount(bins, pull, len(masses))[::-1])[::-1]
    return float(share @ moved**2), np.append(later[1:], 0) + np.bincount(bins, pull * (source - bins), len(masses))


MISFITS: dict[str, Callable[[Array, Window], Measurement]] = {
    "traveltime": traveltime,
    "waveform": waveform,
    "wasserstein": wasserstein,
}
