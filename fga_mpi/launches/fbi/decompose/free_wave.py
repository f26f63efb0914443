"""Point sources as a wavefield: the free wave that equals their field once they have stopped.

The wave is launched at the middle of their wavelets, when it is most compact. It takes the medium as
uniform over the region that each point's waves cover between then and the time that it acts.
"""

from collections.abc import Sequence

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.compiled.functions import cos_sin
from fga_mpi.compiled.vectors import dot, norm, plus, scale, xyz
from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Team
from fga_mpi.launches.fbi.decompose.lattice import Family, Wavenumbers, band_pass, smear
from fga_mpi.launches.fbi.decompose.point_source import LAGS, Point
from fga_mpi.launches.fbi.decompose.targets import Targets
from fga_mpi.launches.fbi.decompose.wavefield import (
    Cells,
    Content,
    Weights,
    cell_cones,
    cell_side,
    cell_starts,
    even_directions,
    product,
    transform,
    window_axes,
)
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.layout import P_WAVE, S_WAVE

USE_FAN = "Set solver.launch to fan or auto."
# Past this error of the free wave itself, the launch is refused.
_WORST_FLAW = 0.05
_DIRECTIONS, _WAVENUMBERS = 48, 1024  # at which its content is sampled
_LOOKED_AT = 16  # points, for the region that they cover and for their radiation pattern


class FreeWave:
    def __init__(self, points: Sequence[Point], medium: Medium, tolerance: float) -> None:
        """The points lie in one layer."""
        self.points, self.warnings = points, list[str]()
        self.layer: int | None = points[0].layer
        places = np.array([(*point.x, point.time) for point in points])
        middle = (places.max(0) + places.min(0)) / 2
        self.origin, self.time = middle[:3], float(middle[3])
        self._offsets, self._waits = places[:, :3] - self.origin, np.abs(places[:, 3] - self.time)
        self._mechanisms = np.array([point.mechanism for point in points])
        self._speeds = np.array([point.speeds for point in points])
        self._half_lengths = self._waits + [point.half_length for point in points]
        # Those that lie farthest out, and some others.
        others = np.linspace(0, len(points) - 1, _LOOKED_AT // 2).astype(int)
        self._some = np.array(sorted({*places.argmin(0), *places.argmax(0), *others}))
        self._tables: dict[tuple[int, float], tuple[float, Array]] = {}
        self._gains: dict[tuple[int, Wavenumbers], Array] = {}
        self._lattices: dict[Family, tuple[Array, int, float]] = {}
        self.contents = [self._content(wave) for wave in (P_WAVE, S_WAVE) if self._speeds[:, wave].all()]
        self.flaw = self._review(medium, tolerance)

    def spectrum(self, wave: int, k: Array, time: float, band: Wavenumbers = (0.0, np.inf)) -> Array:
        """The Fourier transform (3, n) of the "+" part at a time, about the origin, at wave vectors (n, 3)."""
        if (wave, time) not in self._tables:
            highest = max(point.source.wavelet.highest / point.speeds[wave] for point in self.points)
            way = max(point.speeds[wave] * (point.lags[-1] + abs(time - point.time)) for point in self.points)
            count = max(8192 // len(self.points), _WAVENUMBERS) + int(20 * highest * way)
            table = np.empty((count, len(self.points)), np.complex64)
            for column, point in zip(table.T, self.points, strict=True):
                column[:] = point.radial(wave, highest / count * (np.arange(count) + 0.5), time)
            self._tables[wave, time] = highest / count, table
        step, table = self._tables[wave, time]
        if len(self._gains.get((wave, band), ())) != len(table):
            self._gains[wave, band] = band_pass(band, step * (np.arange(len(table)) + 0.5))
        out = np.zeros((3, len(k)), np.complex64)
        _spectrum(k, wave == P_WAVE, (self._offsets, self._mechanisms), (step, table, self._gains[wave, band]), out)
        return out

    def packets(self, family: Family) -> float:
        low, high = (np.array(family.limits) / family.wavenumber_step) ** 3
        size = np.linalg.norm(self._offsets, axis=1).max()
        across = np.linalg.norm([family.tail * family.width, family.blur, 1.2 * size]) / family.position_step
        return float(6.5 * (high - low) * across**2 * self._lattice(family)[2] / family.position_step)

    def cells(self, family: Family, targets: Targets, team: Team) -> Cells:
        _, side, extent = self._lattice(family)
        starts = product([cell_starts(family, side)] * 3)
        lengths = np.linalg.norm(family.wave_vectors(starts + (side - 1) / 2), axis=1)
        content = next(content for content in self.contents if content.wave == family.wave)
        # A cell sees the spectrum through the packets' window, widened by its own size.
        k, spread = content.wavenumbers, 1 / family.width**2 + (side * family.wavenumber_step) ** 2 / 6
        table = np.linspace(0, lengths.max(), 200)
        counted = content.energy * band_pass(family.band, k) ** 2 * np.interp(k, *family.emphasis)
        seen = smear(np.subtract.outer(table, k, dtype=np.float32) / np.float32(spread**0.5)) @ counted
        directions, angles = cell_cones(family, starts, side)
        pattern = sum(self.points[number].pattern(family.wave, directions) for number in self._some)
        pattern += 2 * np.mean(pattern) * spread / (lengths**2 + spread)  # the window fills in the nodes
        energy = pattern * np.interp(lengths, table, seen / (table**2 + spread))
        return Cells(starts, energy, np.broadcast_to(self.origin, starts.shape), extent, directions, angles)

    def weigh(self, family: Family, key: Array) -> Weights:
        positions, side, extent = self._lattice(family)
        wave_vectors = [start + np.arange(side) for start in key]
        period = positions[-1] * family.position_step + extent + family.width
        axes = window_axes(family, wave_vectors, np.full(3, period))
        spectrum = self.spectrum(family.wave, product(axes), self.time, family.band).reshape(3, *map(len, axes))
        return transform(family, spectrum, axes, (wave_vectors, [positions] * 3))

    def _lattice(self, family: Family) -> tuple[Array, int, float]:
        """The indices of the positions along an axis, a cell's side, and the distance past which no packet lies."""
        if family not in self._lattices:
            size = np.max(np.linalg.norm(self._offsets, axis=1) + self._speeds[:, family.wave] * self._half_lengths)
            extent = float(np.linalg.norm([family.tail * family.width, size, family.blur]))
            last = int(extent / family.position_step + 0.5)
            self._lattices[family] = np.arange(-last, last + 1), cell_side(family, (2 * last + 1) ** 3), extent
        return self._lattices[family]

    def _content(self, wave: int) -> Content:
        step = max(point.source.wavelet.highest / point.speeds[wave] for point in self.points) / _WAVENUMBERS
        k, directions = step * (np.arange(_WAVENUMBERS) + 0.5), even_directions(_DIRECTIONS)
        spectrum = self.spectrum(wave, (k[:, None, None] * directions).reshape(-1, 3), self.time)
        squares = np.square(np.abs(spectrum), dtype=float).reshape(3, len(k), -1).sum(0).mean(1)
        some = [self.points[number] for number in self._some]
        ways = self._speeds[self._some, wave, None] * ([point.lags for point in some] + self._waits[self._some, None])
        places = np.array([point.x for point in some])[:, None, None] + ways[..., None, None] * directions
        shares = np.repeat([point.activity for point in some], len(directions)) / (len(some) * len(directions))
        energy = squares * k**2 * step / (2 * np.pi**2)
        return Content(wave, self._speeds[:, wave].mean(), k, energy, places.reshape(-1, 3), shares)

    def _review(self, medium: Medium, tolerance: float) -> float:
        """The error of taking the medium as uniform while the points act."""
        source, flaw = self.points[0].source, 0.0
        name, total = f"{source.where}: source {source.name}", sum(content.energy.sum() for content in self.contents)
        owners = np.repeat(self._some, LAGS * _DIRECTIONS)
        for content in (content for content in self.contents if content.energy.sum() > tolerance**2 * total):
            way = content.speed * self._half_lengths.max()
            region = f"the {way:.4g} m that its {'PS'[content.wave]} wave covers while it acts"
            beyond = np.sqrt(content.shares[medium.layer_at(content.points) != self.layer].sum())
            if beyond > tolerance:
                raise InputError(
                    f"{name} has an interface or the free surface within {region} ({beyond:.0%} of the wave lies past "
                    f"it), so the fbi launch cannot turn it into an initial wavefield. {USE_FAN}"
                )
            speeds = medium.properties(content.points, np.full(len(content.points), self.layer))[:, content.wave]
            change = speeds / self._speeds[owners, content.wave] - 1
            wavenumber = np.average(content.wavenumbers, weights=content.energy)
            radians = wavenumber * np.linalg.norm(content.points - self.origin - self._offsets[owners], axis=1)
            error = float(np.sqrt(content.shares @ ((radians * change / 2) ** 2 + change**2)))
            problem = (
                f"{name}: the speed changes by up to {np.abs(change).max():.1%} over {region}. The fbi launch takes it "
                f"as constant there, which costs an error of about {error:.1%}. {USE_FAN}"
            )
            # What is yet to act is launched the stronger for its losses to come, and so are its errors.
            e_folds = np.minimum(radians * self.points[0].losses[content.wave] / 2, 50)
            if (lossy := float(tolerance * (content.shares @ np.sinh(e_folds) ** 2))) > error:
                problem = (
                    f"{name}: attenuation takes up to {e_folds[content.shares > tolerance**2].max():.2g} e-folds over "
                    f"{region}, which costs the fbi launch an error of about {min(lossy, 1):.1%}. {USE_FAN}"
                )
            error = max(error, lossy)
            if error > max(_WORST_FLAW, tolerance):
                raise InputError(problem)
            if error > max(tolerance, flaw):
                self.warnings[:] = [problem]
            flaw = max(flaw, error)
        return flaw


@jit
def _spectrum(
    k: Array, along: bool, points: tuple[Array, Array], tables: tuple[float, Array, Array], out: Array
) -> None:
    """The part along k, or across it, of g(|k|) Σ r(|k|) exp(-ik·x) (F - iMk), summed over the points.

    `points` are their x and mechanisms. `tables` are the step in |k|, each point's r, and the gain g.
    """
    (offsets, mechanisms), (step, radial, gains) = points, tables
    for n in range(len(k)):
        vector, push = xyz(k[n]), (0j, 0j, 0j)
        place = max(norm(vector) / step - 0.5, 0.0)
        at = int(place)
        if at + 1 >= len(radial):
            continue
        for j in range(len(offsets)):
            cos, sin = cos_sin(dot(vector, xyz(offsets[j])) / (2 * np.pi))
            value, own = radial[at, j] + (place - at) * (radial[at + 1, j] - radial[at, j]), mechanisms[j]
            x, y, z = dot(xyz(own[0]), vector), dot(xyz(own[1]), vector), dot(xyz(own[2]), vector)
            pattern = complex(own[0, 3], -x), complex(own[1, 3], -y), complex(own[2, 3], -z)
            push = plus(push, value * complex(cos, -sin), pattern)
        p = scale(dot(push, vector) * (1 / dot(vector, vector)), vector)
        gain = gains[at] + (place - at) * (gains[at + 1] - gains[at])
        out[0, n], out[1, n], out[2, n] = scale(gain, p if along else plus(push, -1.0, p))
