"""A wavefield given on a grid. It is decomposed block by block, so the work needs little memory beside the field."""

from functools import cached_property
from itertools import product as combinations

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Team
from fga_mpi.launches.fbi.decompose.grid_survey import read_field, span, survey
from fga_mpi.launches.fbi.decompose.lattice import Family, band_pass
from fga_mpi.launches.fbi.decompose.targets import Targets
from fga_mpi.launches.fbi.decompose.wavefield import (
    Cells,
    Weights,
    cell_cones,
    cell_side,
    cell_starts,
    contract,
    magnitudes,
    polarised,
    product,
    transform,
    window_axes,
)
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import InitialField

# The most positions of packets along one side of a block.
_BLOCK = 14


class GriddedField:
    time = 0.0

    def __init__(self, source: InitialField, medium: Medium, tolerance: float) -> None:
        self._source, self._medium = source, medium
        self.layer: int | None = None
        found = survey(source, medium, tolerance)
        self.contents, self.flaw, self.warnings = found.contents, found.flaw, found.warnings
        self._crop, self._profiles = found.crop, found.profiles
        axes = [axis[part] for axis, part in zip((source.x, source.y, source.z), found.crop, strict=True)]
        self._steps = np.array([axis[1] - axis[0] for axis in (source.x, source.y, source.z)])
        self.origin = np.array([(axis[0] + axis[-1]) / 2 for axis in axes])
        self._axes = [axis - middle for axis, middle in zip(axes, self.origin, strict=True)]
        self._delayed: dict[int, Array] = {}
        self._blocks: dict[Family, list[list[Array]]] = {}

    def packets(self, family: Family) -> float:
        content = next(content for content in self.contents if content.wave == family.wave)
        spread = np.diag(np.cov(content.points.T, aweights=content.shares, ddof=0))
        low, high = (np.array(family.limits) / family.wavenumber_step) ** 3
        return float(
            2 * (high - low) * np.prod(family.tail * np.sqrt(family.width**2 + 2 * spread) / family.position_step)
        )

    def cells(self, family: Family, targets: Targets, team: Team) -> Cells:
        runs = self._runs(family)
        side = self._side(family)
        starts = cell_starts(family, side)
        blocks = list(combinations(*(range(len(run)) for run in runs)))
        corners = product([starts] * 3)
        energy = np.zeros((len(blocks), len(corners)), np.float32)
        for number in range(team.rank, len(blocks), team.size):
            positions = [run[index] for run, index in zip(runs, blocks[number], strict=True)]
            energy[number] = self._energies(family, positions, starts[:, None] + np.arange(side)).ravel()
        energy = team.maximum(energy)
        block, corner = np.nonzero(energy > 1e-12 * energy.max())
        keys = np.hstack([np.array(blocks)[block], corners[corner]])
        middles = np.stack([np.array([part.mean() for part in run])[keys[:, axis]] for axis, run in enumerate(runs)], 1)
        radius = family.position_step * float(np.linalg.norm([len(run[0]) - 1 for run in runs])) / 2
        centres = self.origin + family.position_step * middles
        return Cells(keys, energy[block, corner], centres, radius, *cell_cones(family, corners[corner], side))

    def weigh(self, family: Family, key: Array) -> Weights:
        positions = [run[index] for run, index in zip(self._runs(family), key[:3], strict=True)]
        wave_vectors = [start + np.arange(self._side(family)) for start in key[3:]]
        points, fields = self._block(family, positions)
        # The images of the block must stay out of the reach of its packets.
        ends = family.position_step * np.array([axis[[0, -1]] for axis in positions])
        periods = [max(x[-1] - low, high - x[0]) for x, (low, high) in zip(points, ends, strict=True)]
        axes = window_axes(family, wave_vectors, np.array(periods) + self._halo(family))
        matrices = [
            (step * np.exp(-1j * np.outer(k, x)) * (np.abs(k) < np.pi / step)[:, None]).astype(np.complex64)
            for k, x, step in zip(axes, points, self._steps, strict=True)
        ]
        spectra = [contract(field, matrices) for field in fields]
        return transform(family, self._plus_part(family, axes, spectra), axes, (wave_vectors, positions))

    @cached_property
    def _fields(self) -> list[Array]:
        """Read when first needed, as only the ranks that decompose need them."""
        return [
            read_field(self._source, name)[(slice(None), *self._crop)].copy() for name in ("displacement", "velocity")
        ]

    def _slowness(self, wave: int) -> Array:
        if wave not in self._delayed:
            x, y, z = (axis + middle for axis, middle in zip(self._axes, self.origin, strict=True))
            slowness = np.zeros((len(x), len(y) * len(z)), np.float32)
            for plane, place in zip(slowness, x[:, None], strict=True):
                points = product([place, y, z])
                speeds = self._medium.properties(points, np.maximum(self._medium.layer_at(points), 0))[:, wave]
                np.divide(1, speeds, out=plane, where=speeds > 0)
            self._delayed[wave] = slowness.reshape(len(x), len(y), len(z))
        return self._delayed[wave]

    def _halo(self, family: Family) -> float:
        return float(np.hypot((family.tail + 0.5) * family.width, family.blur))

    def _runs(self, family: Family) -> list[list[Array]]:
        """Along each axis, the indices of the positions in each block."""
        if family not in self._blocks:
            self._blocks[family], width = [], np.hypot(family.width, family.blur / family.tail)
            for axis, profile in zip(self._axes, self._profiles, strict=True):
                last = int((axis[-1] + self._halo(family)) / family.position_step)
                indices = np.arange(-last, last + 1)
                seen = np.exp(-(((family.position_step * indices[:, None] - axis) / width) ** 2)) @ profile
                indices = indices[span(seen, 0.05 * family.spare / family.energy)]
                self._blocks[family].append(np.array_split(indices, (len(indices) - 1) // _BLOCK + 1))
        return self._blocks[family]

    def _side(self, family: Family) -> int:
        # Larger than a point source's cells, as each one starts from the field in space.
        return cell_side(family, int(np.prod([len(run[0]) for run in self._runs(family)])), 5)

    def _block(self, family: Family, positions: list[Array]) -> tuple[list[Array], list[Array]]:
        """The axes, and the displacement and the velocity over the speed, as far as these packets reach."""
        parts = []
        for axis, indices in zip(self._axes, positions, strict=True):
            ends = family.position_step * indices[[0, -1]] + self._halo(family) * np.array([-1, 1])
            first, last = np.searchsorted(axis, ends)
            parts.append(slice(max(first - 1, 0), last + 1))
        displacement, velocity = (field[(slice(None), *parts)] for field in self._fields)
        points = [axis[part] for axis, part in zip(self._axes, parts, strict=True)]
        return points, [displacement, velocity * self._slowness(family.wave)[tuple(parts)]]

    def _plus_part(self, family: Family, axes: list[Array], spectra: list[Array]) -> Array:
        k = magnitudes(axes).astype(np.float32)
        whole = (spectra[0] + spectra[1] * (1j / k)) * (0.5 * band_pass(family.band, k)).astype(np.float32)
        return polarised(family.wave, axes, list(whole))

    def _energies(self, family: Family, positions: list[Array], wave_vectors: Array) -> Array:
        """The energy of one block in each cell (x, y, z); `wave_vectors` holds a cell's indices in each row."""
        points, fields = self._block(family, positions)
        axes, matrices, windows = [], [], []
        for x, indices, step in zip(points, positions, self._steps, strict=True):
            taper = np.sqrt(np.exp(-(((x[:, None] - family.position_step * indices) / family.width) ** 2)).sum(1))
            spacing = min(2 * np.pi / (step * len(x)), 1.5 / family.width)
            count = int(np.ceil(min(np.pi / step, family.limits[1] + 2 / family.width) / spacing))
            k = spacing * (np.arange(-count, count) + 0.5)
            axes.append(k)
            matrices.append((taper * np.exp(-1j * np.outer(k, x))).astype(np.complex64))
            offsets = family.width * (family.wave_vectors(wave_vectors)[..., None] - k)
            windows.append(spacing * np.exp(-(offsets**2)).sum(1))
        density = np.zeros([len(k) for k in axes], np.float32)
        for first in range(0, len(axes[2]), 32):  # in slabs, to bound the memory
            part = slice(first, first + 32)
            slab = [*axes[:2], axes[2][part]]
            spectra = [contract(field, [*matrices[:2], matrices[2][part]]) for field in fields]
            size = np.abs(self._plus_part(family, slab, spectra)) ** 2
            density[..., part] = size.sum(0) * np.interp(magnitudes(slab), *family.emphasis)
        return contract(density, windows)
