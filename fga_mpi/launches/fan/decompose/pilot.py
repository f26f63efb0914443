"""A coarse fan that finds which directions reach an output, and what rays meet on the way."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Team
from fga_mpi.launches.fan.beams.arrival import Search
from fga_mpi.launches.fan.beams.search import ArrivalFinder
from fga_mpi.launches.fan.decompose.rings import polar_cells
from fga_mpi.propagate.rays import Tracer

# Packets in the given polar angles and azimuths, and which of them exist.
Launcher = Callable[[Array, Array], tuple[Array, Array]]

_BATCH = 2048
_FEWEST_CELLS = 20


@dataclass(frozen=True, eq=False)
class Pilot:
    tracer: Tracer
    finder: ArrivalFinder
    search: Search
    rings: bool
    team: Team
    latest: float  # a later pass stands for one at this time

    def _grid(self, density: float) -> tuple[int, int]:
        cells = 2 * math.ceil(max(np.pi * density, _FEWEST_CELLS) / 2)
        return cells, 1 if self.rings else 2 * cells

    def _passes(self, launcher: Launcher, speed: float, grid: tuple[int, int]) -> Iterator[tuple[Array, Array]]:
        """The arrivals of this rank's cells, and the cell of each."""
        search = self.search._replace(pilot_step=float(np.pi / grid[0] / speed))
        mine = np.arange(self.team.rank, grid[0] * grid[1], self.team.size)
        for cells in np.array_split(mine, len(mine) // _BATCH + 1):
            polar, around = np.divmod(cells, grid[1])
            packets, valid = launcher(polar_cells(grid[0])[polar], (around + 0.5) * np.pi / grid[0] * (not self.rings))
            packets["azimuths"] = self.rings
            for rays in self.tracer.trace(packets[valid]):
                for arrivals in self.finder.find(search, rays):
                    yield arrivals, cells[valid][rays.segments["packet"][arrivals["segment"]]]

    def roughness(self, launcher: Launcher, speed: float) -> Array:
        """The sum of the passes' roughness, each by its power, and the sum of those powers."""
        grid = self._grid(0.0)
        sums = np.zeros((2, grid[0] * grid[1]))
        for arrivals, cells in self._passes(launcher, speed, grid):
            power = arrivals["strength"] ** 2 * np.sin(polar_cells(grid[0]))[cells // grid[1]]
            for total, values in zip(sums, (power * arrivals["roughness"], power), strict=True):
                np.add.at(total, cells, np.nan_to_num(values))
        return self.team.maximum(sums).sum(axis=1)

    def needs(self, launcher: Launcher, speed: float, density: float) -> Array:
        """The polar and azimuthal rays per radian that each cell needs, (2, polar, azimuthal); 0 if none."""
        grid, shape = self._grid(density), self.search.shape
        needs = np.zeros((2, grid[0] * grid[1]))
        for arrivals, cells in self._passes(launcher, speed, grid):
            # A weak arrival may alias by a larger share of itself.
            significance = np.clip(1 + np.log(arrivals["strength"] + 1e-30) / shape.depth, 0, 1)
            significance *= self.latest / np.maximum(arrivals["time"], self.latest)
            for need, name in zip(needs, ("polar_need", "azimuthal_need"), strict=True):
                per_radian = np.sqrt(arrivals[name] * significance * shape.sampling) / speed
                np.fmax.at(need, cells, np.fmax(per_radian, 1.0))
        return self.team.maximum(needs).reshape(2, *grid)
