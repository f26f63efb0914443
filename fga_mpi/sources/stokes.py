"""The exact field of a point source in a uniform medium without bounds, near field included (Stokes; Aki and Richards).

Positions are Cartesian. Time dependence is exp(-iωt). In a fluid (vs = 0) only the P wave is left.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fga_mpi.arrays import Array
from fga_mpi.problem.schema import PointSource
from fga_mpi.problem.wavelets import Wavelet

# The Green's tensor is Σ over the waves of A(r) I + B(r) γγ, with γ the unit vector from the source.
# Each of A and B is exp(iωr/c)/(4πρc²r) times a polynomial in c/(-iωr), whose coefficients these are.
_ISOTROPIC = ((0, -1, -1), (1, 1, 1))  # A, for P and S
_RADIAL = ((1, 3, 3), (-1, -3, -3))  # B

# Given a delay and n, the delayed signal integrated n times over time; n = -1 is its derivative.
_Signal = Callable[[Array, int], Array]


def stokes_displacement(
    source: PointSource, vp: float, vs: float, rho: float, points: ArrayLike, times: ArrayLike
) -> Array:
    """The displacement (..., 3, time) in m at `points` (..., 3). It is NaN at the source itself."""
    r, unit = _polar(np.asarray(points, float) - source.position)
    history, times = _history(source.wavelet), np.atleast_1d(np.asarray(times, float))
    a, b, slope_a, slope_b = _profiles((vp, vs, rho), r[..., None], lambda delay, n: history(times - delay, n))
    if source.force is not None:
        force = np.asarray(source.force, float)
        terms = [(np.broadcast_to(force, unit.shape), a), (unit * (unit @ force)[..., None], b)]
    else:
        moment = np.asarray(source.moment, float)
        turned, spread = unit @ moment.T, b / r[..., None]
        radial = unit * np.sum(unit * turned, -1, keepdims=True)
        terms = [(-turned, slope_a), (-radial, slope_b - 2 * spread), (-unit @ moment - unit * moment.trace(), spread)]
    return np.sum([vector[..., :, None] * signal[..., None, :] for vector, signal in terms], axis=0)


def stokes_green(vp: float, vs: float, rho: float, offsets: ArrayLike, omega: ArrayLike) -> Array:
    """The spectrum G[..., frequency, i, j]: displacement i at `offsets` (..., 3) from a unit force j, for ω > 0."""
    r, unit = _polar(np.asarray(offsets, float))
    a, b, _, _ = _profiles((vp, vs, rho), r[..., None], _harmonic(omega))
    dyad = np.einsum("...i,...j->...ij", unit, unit)[..., None, :, :]
    return a[..., None, None] * np.eye(3) + b[..., None, None] * dyad


def stokes_green_gradient(vp: float, vs: float, rho: float, offsets: ArrayLike, omega: ArrayLike) -> Array:
    """∂G_ij/∂x_k as [..., frequency, i, j, k], with x the receiver. A moment tensor gives u_i = -M_jk ∂G_ij/∂x_k."""
    r, unit = _polar(np.asarray(offsets, float))
    _, b, slope_a, slope_b = _profiles((vp, vs, rho), r[..., None], _harmonic(omega))
    spread, eye = b / r[..., None], np.eye(3)
    terms = [
        (slope_a, np.einsum("ij,...k->...ijk", eye, unit)),
        (slope_b - 2 * spread, np.einsum("...i,...j,...k->...ijk", unit, unit, unit)),
        (spread, np.einsum("ik,...j->...ijk", eye, unit) + np.einsum("jk,...i->...ijk", eye, unit)),
    ]
    return np.sum([size[..., None, None, None] * shape[..., None, :, :, :] for size, shape in terms], axis=0)


def _polar(offsets: Array) -> tuple[Array, Array]:
    r = np.linalg.norm(offsets, axis=-1)
    r = np.where(r > 0, r, np.nan)
    return r, offsets / r[..., None]


def _profiles(material: tuple[float, float, float], r: Array, signal: _Signal) -> list[Array]:
    """A, B, dA/dr and dB/dr for a signal."""
    *speeds, rho = material
    profiles: list[Array] = [np.zeros(())] * 4
    for wave, c in enumerate(speeds):
        if c == 0:
            continue
        integrals = {n: signal(r / c, n) for n in range(-1, 3)}
        for n in range(3):
            size = (c / r) ** n / (4 * np.pi * rho * c**2 * r)
            value, slope = size * integrals[n], -size * (integrals[n - 1] / c + (n + 1) * integrals[n] / r)
            a, b = _ISOTROPIC[wave][n], _RADIAL[wave][n]
            profiles = [
                old + new for old, new in zip(profiles, (a * value, b * value, a * slope, b * slope), strict=True)
            ]
    return profiles


def _harmonic(omega: ArrayLike) -> _Signal:
    frequencies = np.atleast_1d(np.asarray(omega))
    return lambda delay, n: np.exp(1j * frequencies * delay) * (-1j * frequencies) ** -n


def _history(wavelet: Wavelet) -> _Signal:
    """The wavelet at given times, integrated n times. Past its support it keeps its last value."""
    from scipy.interpolate import CubicSpline

    begin, end = wavelet.support
    begin, end = begin - (end - begin) / 4, end + (end - begin) / 4
    times = np.linspace(begin, end, 64 + int(8 * wavelet.highest * (end - begin)))
    spline = CubicSpline(times, wavelet(times))
    curves = {-1: spline.derivative(), 0: spline, 1: spline.antiderivative(), 2: spline.antiderivative(2)}

    def history(time: Array, n: int) -> Array:
        late = np.maximum(time - end, 0)
        value = curves[n](np.clip(time, begin, end))
        for order in range(1, n + 1):
            value += curves[n - order](end) * late**order / order
        return np.where((time < begin) | ((late > 0) & (n < 0)), 0.0, value)

    return history
