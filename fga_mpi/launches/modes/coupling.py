"""How structure couples the modes of a reference column.

Amplitudes obey da/dr = ika - i δE a, where δE is the change of `eigen`'s E between two modes, to first order in the
model's departure from the column. Waves that turn back towards the source are left out.

Depth follows the interfaces. So a layer thicker by the factor exp(ε) stretches z, and levels that dip by σ = ∂z/∂r
turn ∂/∂r into ∂/∂r - σ ∂/∂z. With G = U' - kW, X = M kU + λW', and the new mode's function on the left, δE sums

    speeds, density   δM (kU kU + W'W') + δλ (kU W' + W' kU) + δμ (GG + kV kV + V'V') - δρ ω² (UU + WW + VV)
    thickness         ε [M (kU kU - W'W') + μ (kW kW - U'U' + kV kV - V'V') - ρω² (UU + WW + VV)]
    dip               iσ [X U' + μ W'G + μ kV V'], less its transpose

A wave at the angle φ from the radius feels the dip σ + φσy, with y across the path, and σy² (μ U'U' + μ W'W' + M V'V').
Change along y turns its azimuth, and so couples Love to Rayleigh modes by the following, less its transpose:

    i [2 ∂y(δμ + εμ) V kU + (V'/k) (∂yδμ G - μ ∂yε U') - ω² ∂y(δρ + ερ) (V/k) U]
        + iσy [μ kV U' - μ V'W' - V' (X - 2μ kU)]
"""

from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import forces, tuning
from fga_mpi.launches.modes.azimuths import Series
from fga_mpi.launches.modes.eigen import Family, Material, Modes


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
        self.modes, self._series = modes, series
        self.changes, size = _changes(modes.material, there)
        vp, vs, rho = modes.material
        per_mass = np.column_stack([vp**2, vs**2, np.full(len(rho), omega**2)])
        self.moduli = (per_mass * (rho * modes.weight)[:, None]).astype(np.complex64)
        self.relief, heavy = bool(there.relief), np.abs(self.changes["mass"]).max() > 1e-5
        self.rows = forces.ROWS_WITH_RELIEF if there.relief else forces.ROWS_WITH_MASS if heavy else forces.ROWS
        self.families = (slice(len(modes.rayleigh.k)), slice(len(modes.rayleigh.k), None))
        self._swerves = [1j * series.swerve(modes.k, distance)[:, None] for distance in there.ranges if there.relief]
        # First order fails for a wave so steep that the structure could turn it round, so its coupling is bounded.
        sizes = np.sort(size[:, ::4], axis=None)
        steepness = np.abs(np.append(modes.rayleigh.steepness, modes.love.steepness))
        turned = caution * sizes[int(0.98 * len(sizes))] * steepness
        self.bound = ((1 + turned**4) ** (-1 / 16)).astype(np.float32)[:, None, None]
        self.matrices = self.stacked(modes.rayleigh, modes.love)
        self._fields: dict[tuple[int, ...], Array] = {}

    def stacked(self, rayleigh: Family, love: Family) -> list[Array]:
        """For each of the rows' groups, its functions of the modes as (function and point, mode)."""
        (u, w), (du, dw), k = rayleigh.values, rayleigh.slopes, rayleigh.k.astype(np.complex64)
        (v,), (dv,), love_k = love.values, love.slopes, love.k.astype(np.complex64)
        ku, shear, kv, inverse = k * u, du - k * w, love_k * v, 1 / love_k
        groups = [[ku, dw, shear, u, w, du], [kv, dv, v, dv * inverse, v * inverse]]
        if self.relief:
            groups += [[ku + (1 - 2 * self.moduli[:, 1:2] / self.moduli[:, :1]) * dw, shear], [kv]]
        return [np.concatenate(own[: rows.stop - rows.start]) for own, rows in zip(groups, self.rows, strict=True)]

    def push(self, changes: Array, inputs: list[Array]) -> Array:
        """-i δE on the fields of amplitudes (mode, source, azimuth), and if given, of the same times φ.

        The result is void after the next call.
        """
        shape = (len(inputs), *inputs[0].shape[1:])
        if (fields := self._fields.get(shape)) is None:
            fields = self._fields[shape] = np.zeros((2, forces.FUNCTIONS, len(self.moduli), *shape[1:]), np.complex64)
        width = fields[0, 0, 0].size
        for group in range(2 * len(inputs)):
            amplitudes = inputs[group // 2][self.families[group % 2]].reshape(-1, width)
            np.matmul(self.matrices[group], amplitudes, out=fields[0, self.rows[group]].reshape(-1, width))
        forces.apply(self.moduli, changes, self.relief, fields[0], fields[1])
        return fields[1]

    def rate(self, station: int, amplitudes: Array) -> Array:
        """-i δE a at one of the leg's ranges, for amplitudes (mode, source, order)."""
        series, shape, bounded = self._series, amplitudes.shape, amplitudes * self.bound

        def times(values: Array, matrix: Array) -> Array:
            return (values.reshape(-1, shape[2]) @ matrix).reshape(shape)

        inputs = [times(bounded, series.cosines)]
        if self.relief:
            inputs.append(times(self._swerves[station] * bounded, series.sines))
        pushed, width = self.push(self.changes[station], inputs), shape[1] * shape[2]
        for group, (matrix, rows) in enumerate(zip(self.matrices, self.rows, strict=True)):
            out = inputs[group // 2][self.families[group % 2]].reshape(-1, width)
            np.matmul(matrix.T, pushed[rows].reshape(-1, width), out=out)
        rate = times(inputs[0], series.cosines.T)
        if self.relief:
            rate -= self._swerves[station] * times(inputs[1], series.sines.T)
        return rate * self.bound
