"""How structure couples the modes of a reference column.

Amplitudes obey da/dr = ika - i δE a, where δE is the change of `eigen`'s E between two modes, to first order in the
model's departure from the column. Waves that turn back towards the source are left out.

Depth follows the interfaces. So a layer thicker by the factor exp(ε) stretches z, and levels that dip by σ = ∂z/∂r
turn ∂/∂r into ∂/∂r - σ ∂/∂z. With G = U' - kW, X = M kU + λW', and the new mode's function on the left, δE sums

    speeds, density   δM (kU kU + W'W') + δλ (kU W' + W' kU) + δμ (GG + kV kV + V'V') - δρ ω² (UU + WW + VV)
    thickness         ε [M (kU kU - W'W') + μ (kW kW - U'U' + kV kV - V'V') - ρω² (UU + WW + VV)]
    dip               iσ [X U' + μ W'G + μ kV V'], less its transpose

A wave at the angle φ from the radius feels the dip σ + φσy, with y across the path, and σy² (μ U'U' + μ W'W' + M V'V').
Change along y turns its azimuth,
and so couples Love to Rayleigh modes by the following, less its transpose:

    i [2 ∂y(δμ + εμ) V kU + (V'/k) (∂yδμ G - μ ∂yε U') - ω² ∂y(δρ + ερ) (V/k) U]
        + iσy [μ kV U' - μ V'W' - V' (X - 2μ kU)]
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import forces, tuning
from fga_mpi.launches.modes.azimuths import Series
from fga_mpi.launches.modes.eigen import Excitation, Family, Material, Modes


class Departure(NamedTuple):
    """The model on a leg. All but the ranges are (range, point, azimuth)."""

    ranges: Array  # m
    spacing: Array  # of the azimuths, m
    material: Material
    relief: tuple[Array, Array, Array] | None  # ε, σ and σy; None if every interface is level


def _held(change: Array) -> Array:
    """Far from the receivers a sector may depart by more than first order can bear."""
    return change / np.sqrt(np.sqrt(1 + np.square(np.square(np.abs(change) / tuning.LARGEST_DEPARTURE))))


def _changes(column: Material, there: Departure) -> tuple[Array, Array]:
    """`forces.CHANGE` at each (range, point, azimuth), and about half the relative change of k² for a wave at 45°."""
    vp, vs, rho = (values.astype(own.dtype)[:, None] for values, own in zip(column, there.material, strict=True))
    changes = np.zeros(there.material.rho.shape, forces.CHANGE)

    def across(values: Array) -> Array:
        steps = np.diff(values) / (2 * there.spacing)
        return np.concatenate([2 * steps[..., :1], steps[..., 1:] + steps[..., :-1], 2 * steps[..., -1:]], axis=-1)

    # Linear in slowness, these are exact for a wave that runs level.
    denser, faster = np.log(there.material.rho / rho), _held(1 - vs / there.material.vs)
    size, shear = np.abs(faster), denser + 2 * faster
    changes["stiff"], changes["shear"] = denser + 2 * _held(1 - vp / there.material.vp), shear
    changes["shear_across"] = across(shear)
    if there.relief:
        shrunk = np.exp(-_held(there.relief[0]))
        stretch = (1 - shrunk**2) / 2  # in place of ε, this too is exact for a wave that runs level
        size, denser = size + np.abs(stretch), denser + stretch
        changes["stretch"], changes["stretch_across"] = stretch, across(stretch)
        changes["dip"], changes["cross"] = there.relief[1] * shrunk, there.relief[2] * shrunk
    changes["mass"], changes["mass_across"] = denser, across(denser)
    return changes, size


class Coupling:
    """δE on one leg. It is applied in depth, where it is a product, and never formed."""

    def __init__(self, modes: Modes, series: Series, there: Departure, omega: complex, caution: float) -> None:
        """`caution` scales how soon the coupling of steep waves is bounded."""
        self._modes, self._series = modes, series
        self._changes, size = _changes(modes.material, there)
        vp, vs, rho = modes.material
        self._moduli = (np.column_stack([vp**2, vs**2, 0 * rho + omega**2]) * (rho * modes.weight)[:, None]).astype(
            np.complex64
        )
        heavy = bool(there.relief) or np.abs(self._changes["mass"]).max() > 1e-5
        self._rows = forces.ROWS_WITH_RELIEF if there.relief else forces.ROWS_WITH_MASS if heavy else forces.ROWS
        self._families = (slice(len(modes.rayleigh.k)), slice(len(modes.rayleigh.k), None))
        self._swerves = [1j * series.swerve(modes.k, distance)[:, None] for distance in there.ranges if there.relief]
        # First order fails for a wave so steep that the structure could turn it round, so its coupling is bounded.
        sizes = np.sort(size[:, ::4], axis=None)
        steepness = np.abs(np.append(modes.rayleigh.steepness, modes.love.steepness))
        turned = caution * sizes[int(0.98 * len(sizes))] * steepness
        self._bound = ((1 + turned**4) ** (-1 / 16)).astype(np.float32)[:, None, None]
        self._matrices = self._stacked(modes.rayleigh, modes.love)
        self._fields: dict[tuple[int, ...], Array] = {}

    def _stacked(self, rayleigh: Family, love: Family) -> list[Array]:
        """For each of the rows' groups, its functions of the modes as (function and point, mode)."""
        (u, w), (du, dw), k = rayleigh.values, rayleigh.slopes, rayleigh.k.astype(np.complex64)
        (v,), (dv,), love_k = love.values, love.slopes, love.k.astype(np.complex64)
        ku, shear, kv, inverse = k * u, du - k * w, love_k * v, 1 / love_k
        groups = [[ku, dw, shear, u, w, du], [kv, dv, v, dv * inverse, v * inverse]]
        if self._swerves:
            groups += [[ku + (1 - 2 * self._moduli[:, 1:2] / self._moduli[:, :1]) * dw, shear], [kv]]
        return [np.concatenate(own[: rows.stop - rows.start]) for own, rows in zip(groups, self._rows, strict=True)]

    def _forces(self, changes: Array, inputs: list[Array]) -> Array:
        """-i δE on the fields of amplitudes (mode, source, azimuth), and if given, of the same times φ.

        The result is void after the next call.
        """
        shape = (len(inputs), *inputs[0].shape[1:])
        if (fields := self._fields.get(shape)) is None:
            fields = self._fields[shape] = np.zeros((2, forces.FUNCTIONS, len(self._moduli), *shape[1:]), np.complex64)
        width = fields[0, 0, 0].size
        for group in range(2 * len(inputs)):
            amplitudes = inputs[group // 2][self._families[group % 2]].reshape(-1, width)
            np.matmul(self._matrices[group], amplitudes, out=fields[0, self._rows[group]].reshape(-1, width))
        forces.apply(self._moduli, changes, bool(self._swerves), fields[0], fields[1])
        return fields[1]

    def rate(self, station: int, amplitudes: Array) -> Array:
        """-i δE a at one of the leg's ranges, for amplitudes (mode, source, order)."""
        series, shape, bounded = self._series, amplitudes.shape, amplitudes * self._bound

        def times(values: Array, matrix: Array) -> Array:
            return (values.reshape(-1, shape[2]) @ matrix).reshape(shape)

        inputs = [times(bounded, series.cosines)]
        if self._swerves:
            inputs.append(times(self._swerves[station] * bounded, series.sines))
        pushed, width = self._forces(self._changes[station], inputs), shape[1] * shape[2]
        for group, (matrix, rows) in enumerate(zip(self._matrices, self._rows, strict=True)):
            out = inputs[group // 2][self._families[group % 2]].reshape(-1, width)
            np.matmul(matrix.T, pushed[rows].reshape(-1, width), out=out)
        rate = times(inputs[0], series.cosines.T)
        if self._swerves:
            rate -= self._swerves[station] * times(inputs[1], series.sines.T)
        return rate * self._bound

    @cached_property
    def _attending(self) -> tuple[Array, Array, list[Family], list[Array]]:
        """The knots in k, each mode's share in each, the modes that die, and their matrices."""
        k, dying = self._modes.k.real, [family() for family in self._modes.dying]
        knots = np.abs(k).max() * np.linspace(0.1, 1, tuning.ATTENDANT_KNOTS)
        shares = np.column_stack([np.interp(k, knots, row) for row in np.eye(len(knots))])
        return knots, shares.astype(np.float32)[:, None] * self._bound, dying, self._stacked(*dying)

    def departing(self, excited: Excitation) -> Array:
        """What the structure at the sources adds to their √k S, (mode, source, azimuth).

        The modes l that leave backward, or die at once, pass δE S √k_m/(k_l + k_m) or δE S √k_m/(k_l - k_m) to the
        mode m. The others pass theirs in the march, but with √k_l, and -δE S/(√k_l + √k_m) makes that good. Without
        this, the start of the march would send out waves of its own.
        """
        knots, shares, dying, matrices = self._attending
        roots, changes = np.sqrt(knots), self._changes[0]
        count = len(knots) * excited(self._modes.love, 1).shape[1]
        fields, pushed = np.zeros((2, forces.FUNCTIONS, len(changes), count, changes.shape[1]), np.complex64)
        size = np.abs(excited(self._modes.rayleigh, 1)).max() + 1e-300  # keeps single precision in range
        for group, carried in enumerate((self._modes.rayleigh, self._modes.love)):
            rows, k, dead = self._rows[group], carried.k[:, None], dying[group].k[:, None]
            bound, gap = self._bound[self._families[group], 0], np.abs(k / knots - 1)
            apart = gap**2 / (gap**2 + tuning.RESONANT**2)
            for family, matrix, way, weights in (
                (carried, self._matrices[group], 1, -bound * apart / (roots + np.sqrt(k))),
                (carried, self._matrices[group], -1, bound * roots / (k + knots)),
                (dying[group], matrices[group], 1, roots / (dead - knots)),
                (dying[group], matrices[group], -1, roots / (dead + knots)),
            ):
                amplitudes = (excited(family, way)[:, :, None] * weights[:, None, :, None] / size).astype(np.complex64)
                own = (matrix @ amplitudes.reshape(len(family.k), fields[0, 0].size)).reshape(fields[rows].shape)
                fields[rows] += own if way > 0 else own * forces.REVERSED[rows, None, None, None]
        forces.apply(self._moduli, changes, bool(self._swerves), fields, pushed)
        parts = [
            matrix.T @ pushed[rows].reshape(len(matrix), -1)
            for matrix, rows in zip(self._matrices[:2], self._rows, strict=False)
        ]
        by_knots = np.concatenate(parts).reshape(len(shares), -1, len(knots), changes.shape[1])
        return 1j * size * np.einsum("mskn,mk->msn", by_knots, shares[:, 0]).astype(complex)

    def attendants(self, station: int, amplitudes: Array, blend: Array) -> Array:
        """The nodal U, W and V (3, node, source) that structure adds to those of amplitudes (mode, source).

        They are the modes that go backward or die at once. Neither travels: a mode m of amplitude a holds the
        mode l at δE a/(k_l + k_m), or δE a/(k_l - k_m). Here k_m is shared between the nearest two of a few values.
        `blend` interpolates between the azimuths.
        """
        knots, shares, dying, matrices = self._attending
        changes = self._changes[station]
        here = blend.astype(np.float32) @ changes.view(np.float32).reshape(*changes.shape, -1)
        here = np.repeat(here.view(forces.CHANGE), len(knots), axis=1)
        onward = 1j * self._forces(here, [amplitudes.astype(np.complex64)[..., None] * shares])
        back, found = onward * forces.REVERSED[:, None, None, None], []

        def held(family: Family, matrix: Array, pushed: Array, sign: int, bound: Any = 1) -> Array:
            parts = (matrix.T @ pushed.reshape(len(matrix), -1)).reshape(len(family.k), *pushed.shape[2:]) * bound
            return (
                family.nodal
                @ (parts @ (1 / (family.k[:, None] + sign * knots)).astype(np.complex64)[..., None])[..., 0]
            )

        for group, carried in enumerate((self._modes.rayleigh, self._modes.love)):
            own, rows = (dying[group], matrices[group]), self._rows[group]
            backward = held(carried, self._matrices[group], back[rows], 1, self._bound[self._families[group]])
            backward += held(*own, back[rows], 1)
            backward[1:] *= -1
            found.append(backward + held(*own, onward[rows], -1))
        return np.concatenate(found)
