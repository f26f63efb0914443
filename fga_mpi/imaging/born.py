"""Born scattering between the branches of a forward and an adjoint field.

With u from the source and g from a unit force at the receiver, a change of the medium adds
δU = ∫ ω² δρ u·g - δλ div u div g - 2 δμ ε(u):ε(g) dV to the seismogram. A pair of branches depends on
frequency through its total time alone, so the integral over frequency against an adjoint source is
one table over that time, and a kernel costs a look-up for each pair of branches and point.
"""

from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.compiled.functions import fade
from fga_mpi.green.waves import Waves
from fga_mpi.imaging.signals import Clock, radiated
from fga_mpi.problem.schema import PointSource
from fga_mpi.propagate.attenuation import loss

_MOST_LEVELS = 24


class Pulses(NamedTuple):
    """What unit scatterers add to some measurements, by total time and total t*."""

    values: Array  # complex64 (t*, time, power of 1/iω, excitation, row)
    start: float
    step: float
    tstar_step: float


class Rules(NamedTuple):
    """Which pairs of branches count, and how."""

    pairs: Array  # (forward branch, adjoint branch): whether they count at all
    weakest: float  # the least product of their relative sizes
    blur: float  # ω times the spacing of the points: what scatters on a finer scale fades out. 0 keeps all.
    planar: bool  # integrate along y by stationary phase


class PulseMaker:
    """Turns adjoint sources into `Pulses`, for pulses of the dominant angular frequency `omega`."""

    def __init__(self, clock: Clock, omega: float, terms: int, planar: bool) -> None:
        self.clock, self.omega = clock, omega
        # The near field's terms are large and nearly cancel, so they need finer tables.
        self.fine, self.floor = (8, 1e-4) if terms > 1 else (2, 5e-3)
        w = clock.omega
        factor = w[1] / np.pi * w**2 * (1j * w) ** -np.arange(2.0 * terms - 1)[:, None]
        # Those terms diverge at zero frequency, where no pulse has weight.
        factor *= -np.expm1(-((12 * w / omega) ** (2 * terms + 2)))
        # Linear interpolation in the table will weaken each frequency by this much.
        factor /= np.sinc(w * clock.step / self.fine / (2 * np.pi)) ** 2
        self.factor = factor * (np.sqrt(2j * np.pi / w) if planar else 1)
        self.losses, self.tstar_step = np.ones((1, len(w))), 1.0

    def attenuate(self, tstar: float) -> None:
        """Cover total values of t* up to the given one. The waves' times must hold at the dominant frequency."""
        if tstar > 0:
            self.tstar_step = max(0.4 / self.omega, tstar / (_MOST_LEVELS - 2))
            levels = self.tstar_step * np.arange(int(tstar / self.tstar_step) + 2)
            self.losses = loss(self.clock.omega, levels[:, None], self.omega / (2 * np.pi))

    def __call__(self, adjoints: Array, response: Array, source: PointSource) -> Pulses:
        """`adjoints` (row, excitation, time) act on the source's displacement, filtered by `response`."""
        clock = self.clock
        count, step = self.fine * clock.size, clock.step / self.fine
        start = clock.start - source.wavelet.support[1] - clock.step * clock.count / 8
        spectra = np.fft.rfft(adjoints, clock.size).transpose(1, 0, 2)
        spectra *= response * radiated(source, clock.omega) * np.exp(1j * clock.omega * (start - clock.start))
        spectra = (self.losses[:, None] * self.factor)[:, :, None, None] * spectra
        values = count * np.fft.ifft(spectra, count)
        size = np.abs(values[:, 0].real).max((0, 1))
        active = np.flatnonzero((size > self.floor * size.max(1, keepdims=True)).any(0))
        if not len(active):
            active = np.arange(2)
        # The near field goes on from a P wave until the S wave, so it needs all the earlier times.
        first = 0 if len(self.factor) > 1 else active[0]
        values = np.moveaxis(values[..., first : active[-1] + 1], -1, 1)
        return Pulses(np.ascontiguousarray(values, np.complex64), start + step * first, step, self.tstar_step)


@jit
def add_kernels(
    kernels: Array, forward: Waves, adjoint: Waves, properties: Array, pulses: Pulses, rules: Rules
) -> None:
    """Add to the kernels (point, row, 3) for ln vp, ln vs and ln rho, given these three as `properties` (SI).

    After Tromp, Tape and Liu (2005). For each pair of branches, with their amplitudes u and g, the strains e_u and e_g
    of these over iω, and the pulse W at the sum of their times and of their t*:
        K_vp  = Re W · 2 ρ vp² tr e_u tr e_g
        K_vs  = Re W · 4 ρ vs² (e_u:e_g - tr e_u tr e_g)
        K_rho = Re W · ρ u·g + (K_vp + K_vs)/2
    Each is in the measurement's unit per m³. Stationary phase along y divides it by √(1/σ_u + 1/σ_g), σ = ∫c² dt.
    """
    levels, count, _, excitations, rows = pulses.values.shape
    for point in range(len(kernels)):
        rho = properties[point, 2]
        modulus, mu = rho * properties[point, 0] ** 2, rho * properties[point, 1] ** 2
        for a in range(forward.time.shape[1]):
            if forward.size[point, a] <= rules.weakest:
                continue
            for b in range(adjoint.time.shape[1]):
                if not rules.pairs[a, b]:
                    continue
                x = (forward.time[point, a] + adjoint.time[point, b] - pulses.start) / pulses.step
                if x < 0 or x >= count - 1 or forward.size[point, a] * adjoint.size[point, b] <= rules.weakest:
                    continue
                turn = 0.0
                for i in range(3):
                    turn += (forward.slowness[point, a, i] + adjoint.slowness[point, b, i]) ** 2
                weight = fade(rules.blur * np.sqrt(turn) / 2 - 1)
                if weight <= 0:
                    continue
                if rules.planar:
                    weight /= np.sqrt(1 / forward.sigma[point, a] + 1 / adjoint.sigma[point, b])
                y = min(max(forward.tstar[point, a] + adjoint.tstar[point, b], 0.0) / pulses.tstar_step, levels - 1.0)
                n, level = int(x), int(y)
                for j in range(forward.first[a], forward.first[a + 1]):
                    for k in range(adjoint.first[b], adjoint.first[b + 1]):
                        power = j - forward.first[a] + k - adjoint.first[b]
                        for e in range(excitations):
                            motion = strain = div_u = div_g = 0j
                            for i in range(3):
                                motion += (
                                    np.complex128(forward.amplitude[point, j, 0, i]) * adjoint.amplitude[point, k, e, i]
                                )
                                div_u += forward.amplitude[point, j, 0, 3 + i]
                                div_g += adjoint.amplitude[point, k, e, 3 + i]
                            for i in range(3, 9):
                                strain += (
                                    np.complex128(forward.amplitude[point, j, 0, i]) * adjoint.amplitude[point, k, e, i]
                                )
                            by_vp = 2 * weight * modulus * div_u * div_g
                            by_vs = 4 * weight * mu * (strain - div_u * div_g)
                            by_rho = weight * rho * motion + 0.5 * (by_vp + by_vs)
                            for row in range(rows):
                                pulse = 0j
                                for side in range(1 + (y > level)):
                                    before = pulses.values[level + side, n, power, e, row]
                                    after = pulses.values[level + side, n + 1, power, e, row]
                                    pulse += (1 - abs(y - level - side)) * (before + (x - n) * (after - before))
                                kernels[point, row, 0] += (by_vp * pulse).real
                                kernels[point, row, 1] += (by_vs * pulse).real
                                kernels[point, row, 2] += (by_rho * pulse).real
