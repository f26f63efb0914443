"""The spherical shell as a wavefield. Its weights have a closed form, and only the caps that matter are visited."""

import cmath

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.compiled.vectors import Vector, dot, get, norm, plus, unit
from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Team
from fga_mpi.launches.fbi.decompose.lattice import Family, band_pass
from fga_mpi.launches.fbi.decompose.targets import Targets
from fga_mpi.launches.fbi.decompose.wavefield import Cells, Content, Weights, product
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Shell
from fga_mpi.propagate.layout import P_WAVE

# A cell is a cube with this many positions to a side, and the waves that leave it upward or downward.
_SIDE = 2
_CORNERS = product([np.arange(2)] * 3)


class ShellField:
    time, flaw = 0.0, 0.0

    def __init__(self, source: Shell, medium: Medium, targets: Targets) -> None:
        self.origin, self.warnings = np.zeros(3), list[str]()
        self._sigma, self._wavenumber = source.sigma, 2 * np.pi / source.wavelength
        self._radius, self._targets = medium.radius - source.depth, targets
        if not medium.radius:
            raise InputError(f"{source.where}: source {source.name} is a shell, which needs `geometry: sphere`.")
        if self._radius < 20 * source.sigma:
            raise InputError(
                f"{source.where}: the shell {source.name} has a radius of {self._radius:.4g} m, under 20 times its "
                f"sigma of {source.sigma:.4g} m. Make it thinner or less deep."
            )
        toward = next((centre for centre in targets.centres if centre.any()), np.ones(3))
        up, heights = toward / np.linalg.norm(toward), source.sigma * np.linspace(-4, 4, 33)
        self.layer: int | None = max(int(medium.layer_at(self._radius * up[None])[0]), 0)
        speed = float(medium.properties(self._radius * up[None], np.array([self.layer]))[0, P_WAVE])
        step = (self._wavenumber + 6 / source.sigma) / 1024
        k = step * (np.arange(1024) + 0.5)
        lobes = sum(np.exp(-0.5 * (source.sigma * (k - sign * self._wavenumber)) ** 2) for sign in (1, -1))
        energy = np.pi * (self._radius * source.sigma * k * lobes) ** 2 * step / 2
        shares = np.exp(-((heights / source.sigma) ** 2))
        points = np.outer(self._radius + heights, up)
        self.contents = [Content(P_WAVE, speed, k, energy, points, shares / shares.sum(), self._radius / 10)]

    def packets(self, family: Family) -> float:
        columns = len(self._cubes(family, 4 * _SIDE)) * (4 * _SIDE) ** 3 / 8
        return float(
            columns * (family.tail / family.width) ** 2 * np.ptp(family.limits) / family.wavenumber_step**3 / 12
        )

    def cells(self, family: Family, targets: Targets, team: Team) -> Cells:
        keys = self._cubes(family, _SIDE)
        centres, directions, angles, radius = self._cones(family, keys, _SIDE)
        heights = np.linalg.norm(centres, axis=1) - self._radius
        energy = np.exp(-(heights**2) / (family.width**2 + self._sigma**2 + 2 * radius**2 / 3))
        return Cells(keys, energy, centres, radius, directions, angles)

    def weigh(self, family: Family, key: Array) -> Weights:
        positions, indices = key[:3] + product([np.arange(_SIDE)] * 3), self._wave_vectors(family, key)
        even = (indices.sum(1)[:, None] + positions.sum(1)) % 2 == 0
        k = np.linspace(0, 2 * family.limits[1] + 4 / family.width, 512)
        shell = self._radius, self._sigma, self._wavenumber
        lattice = family.position_step * positions, family.wave_vectors(indices), even
        values = np.zeros((3, len(indices), len(positions)), np.complex64)
        _weights(shell, family.width, lattice, (k[1], band_pass(family.band, k)), values)
        offsets = len(positions) * np.arange(len(indices)), np.arange(len(positions))
        return Weights(indices, positions, values.reshape(3, -1), offsets)

    def _across(self, family: Family) -> float:
        """The largest part of a wave vector along the shell."""
        return family.tail * float(np.hypot(1 / family.width, family.limits[1] * family.width / self._radius))

    def _cones(self, family: Family, keys: Array, side: int) -> tuple[Array, Array, Array, float]:
        centres = family.position_step * (keys[:, :3] + (side - 1) / 2)
        r, radius = np.linalg.norm(centres, axis=1), family.position_step * np.sqrt(3) * (side - 1) / 2
        # The most tilted packets are faint, so they matter only if they also pass well within their reach.
        spread = 0.7 * np.arctan2(self._across(family), family.wavenumber)
        return centres, keys[:, 3:] * centres / r[:, None], spread + np.minimum(2 * radius / r, np.pi), radius

    def _cubes(self, family: Family, smallest: int) -> Array:
        """The first indices and the sense of the cubes on the shell that can reach an output, by repeated halving."""
        thickness = family.tail * np.hypot(family.width, self._sigma)
        side = max(smallest, 2 ** int(np.ceil(np.log2((self._radius + thickness) / family.position_step + 1))))
        keys = np.array([[*(side * (corner - 1)), sense] for corner in _CORNERS for sense in (1, -1)])
        while True:
            centres, directions, angles, radius = self._cones(family, keys, side)
            slack = (radius + family.tail * family.width, angles)
            near = np.abs(np.linalg.norm(centres, axis=1) - self._radius) <= radius + thickness
            keys = keys[
                near & self._targets.reached(centres, directions, np.full(len(keys), 0.8 * family.speed), slack)
            ]
            if side == smallest:
                return keys
            side //= 2
            keys = (keys[:, None] + np.pad(side * _CORNERS, ((0, 0), (0, 1)))).reshape(-1, 4)

    def _wave_vectors(self, family: Family, key: Array) -> Array:
        """The indices of the wave vectors in a rod along the cell's direction."""
        _, directions, _, radius = self._cones(family, key[None], _SIDE)
        axis, step = directions[0], family.wavenumber_step
        low, high = max(family.limits[0] - 2 / family.width, 0), family.limits[1] + 2 / family.width
        girth = self._across(family) + high * radius / self._radius
        ends = np.outer([low, high], axis)
        indices = product([np.arange((end.min() - girth) // step, (end.max() + girth) // step + 1) for end in ends.T])
        kappa = family.wave_vectors(indices)
        along = kappa @ axis
        inside = (along > low) & (along <= high) & (np.sum(kappa**2, 1) - along**2 <= girth**2)
        return indices[inside].astype(np.int64)


@jit
def _weights(shell: Vector, width: float, lattice: tuple[Array, ...], band: tuple[float, Array], values: Array) -> None:
    """The shell is a sum of waves exp(iks) in the height s, and near a packet s is quadratic.

    So the integral over space is Gaussian. The one over k is taken at its saddle. The shell has the radius R, thickness
    σ and wavenumber ±k₀. A packet lies at the height h, and κ has the parts κₙ along the upward n and κₜ across it:
        k = (±σ²k₀ + w²κₙ + ih)/(σ² + w²),   V = 1/(1/w² - ik/R)
        ⟨g, u⟩ = ¼ √((2π)³w²σ²/(σ² + w²)) k V (in + Vκₜ/R) exp(½((σ² + w²)k² - σ²k₀² - w²κₙ² - Vκₜ²))
    """
    (radius, sigma, wavenumber), (q, kappa, wanted), (step, gains) = shell, lattice, band
    w2, s2 = width**2, sigma**2
    for n in range(len(q)):
        up, height = unit(get(q[n], 0)), norm(get(q[n], 0)) - radius
        for m in range(len(kappa)):
            along = dot(get(kappa[m], 0), up)
            across = plus(get(kappa[m], 0), -along, up)
            for centre in (wavenumber, -wavenumber):
                k = complex(s2 * centre + w2 * along, height) / (s2 + w2)
                exponent = 0.5 * ((s2 + w2) * k * k - s2 * centre**2 - w2 * along**2)
                if not wanted[m, n] or exponent.real < -20:
                    continue
                variance, place = 1 / (1 / w2 - 1j * k / radius), min(abs(k.real) / step, len(gains) - 2)
                gain = gains[int(place)] + (place - int(place)) * (gains[int(place) + 1] - gains[int(place)])
                size = gain * k * variance * cmath.exp(exponent - 0.5 * variance * dot(across, across))
                size *= np.sqrt((2 * np.pi) ** 3 * w2 * s2 / (s2 + w2)) / 4
                for i in range(3):
                    values[i, m, n] += size * (1j * up[i] + variance / radius * across[i])
