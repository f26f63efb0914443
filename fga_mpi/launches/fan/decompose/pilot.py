"""Coarse fans that find what rays meet on their way to the outputs, and which of them get there.

Their cells are dealt over the ranks. What they find does not depend on how many ranks there are.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Team
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.arrival import Search
from fga_mpi.launches.fan.beams.search import ArrivalFinder
from fga_mpi.launches.fan.decompose.rings import polar_cells
from fga_mpi.propagate.layout import ROUTE_BITS, ROUTE_SLOTS
from fga_mpi.propagate.rays import Tracer

_BATCH = 2048


class Launcher(NamedTuple):
    """One family of rays."""

    packets: Callable[[Array, Array], tuple[Array, Array]]  # in given polar angles and azimuths, and which exist
    speed: float  # at take-off


class Survey(NamedTuple):
    """What the rays that reach the outputs have met."""

    roughness: float  # the mean of σ ∫ ‖∇∇c‖/c dt, by the arrivals' power
    postcritical: float  # the share of the points at which SV meets a free surface past its critical angle
    strengths: Array  # by the slot of a route: that of its strongest arrival, or of any on a route that goes on from it
    steps: Array  # for each of tuning.ROUTE_FLOORS: the mean steps of a ray and its children on routes that strong


class Needs(NamedTuple):
    """For each cell (polar, azimuthal) of take-off directions. All are 0 where no ray reaches an output."""

    polar: Array  # rays per radian
    azimuthal: Array
    until: Array  # the time until which they must be traced


class _Passes(NamedTuple):
    arrivals: Array
    segments: Array  # that of each arrival
    cells: Array


@dataclass(frozen=True, eq=False)
class Pilot:
    tracer: Tracer
    finder: ArrivalFinder
    search: Search
    rings: bool
    team: Team
    latest: float  # a later pass stands for one at this time

    def _grid(self, density: float) -> tuple[int, int]:
        cells = 2 * math.ceil(max(np.pi * density, tuning.FEWEST_PILOT_CELLS) / 2)
        return cells, 1 if self.rings else 2 * cells

    def _passes(self, launcher: Launcher, grid: tuple[int, int]) -> Iterator[_Passes]:
        """Those of this rank's cells."""
        search = self.search._replace(pilot_step=float(np.pi / grid[0] / launcher.speed))
        mine = np.arange(self.team.rank, grid[0] * grid[1], self.team.size)
        for cells in np.array_split(mine, len(mine) // _BATCH + 1):
            polar, around = np.divmod(cells, grid[1])
            azimuth = (around + 0.5) * np.pi / grid[0] * (not self.rings)
            packets, valid = launcher.packets(polar_cells(grid[0])[polar], azimuth)
            packets["azimuths"] = self.rings
            for rays in self.tracer.trace(packets[valid]):
                for arrivals in self.finder.find(search, rays):
                    segments = rays.segments.take(arrivals["segment"])
                    yield _Passes(arrivals, segments, cells[valid][segments["packet"]])

    def survey(self, launchers: Sequence[Launcher], points: int) -> Survey:
        """`points` is how many the finder has."""
        grid = self._grid(0.0)
        sums, strengths, evanescent = np.zeros((2, grid[0] * grid[1])), np.zeros(ROUTE_SLOTS), np.zeros(points)
        for launcher in launchers:
            for arrivals, segments, cells in self._passes(launcher, grid):
                strength, in_time = np.nan_to_num(arrivals["strength"]), arrivals["time"] < self.latest
                power = strength**2 * np.sin(polar_cells(grid[0]))[cells // grid[1]]
                np.add.at(sums[0], cells, np.nan_to_num(power * arrivals["roughness"]))
                np.add.at(sums[1], cells, power)
                _mark_routes(strengths, segments["route"][in_time], strength[in_time])
                met = in_time & (segments["interface"] == 0) & (segments["decay"] > 0) & (arrivals["spacings"] < 0.5)
                left = strength[met] * np.exp(-self.search.shape.omega * arrivals["delay"][met])
                np.maximum.at(evanescent, arrivals["point"][met], left)
        roughness, power = self.team.maximum(sums).sum(axis=1)
        postcritical = float(np.mean(self.team.maximum(evanescent) > tuning.POSTCRITICAL_STRENGTH))
        strengths, steps = self.team.maximum(strengths), np.zeros((self.team.size, len(tuning.ROUTE_FLOORS)))
        steps[self.team.rank] = [self.tracer.steps[strengths >= floor].sum() for floor in tuning.ROUTE_FLOORS]
        mean_steps = self.team.maximum(steps).sum(axis=0) / (len(launchers) * grid[0] * grid[1])
        return Survey(float(roughness / (power or 1)), postcritical, strengths, mean_steps)

    def needs(self, launcher: Launcher, density: float, weakest: float) -> Needs:
        """From a fan of so many rays per radian. Arrivals below the strength `weakest` do not count."""
        grid, shape = self._grid(density), self.search.shape
        needs = np.zeros((3, grid[0] * grid[1]))
        for arrivals, segments, cells in self._passes(launcher, grid):
            counts = ~(arrivals["strength"] < weakest)
            # A weak arrival may alias by a larger share of itself.
            significance = np.clip(1 + np.log(arrivals["strength"] + 1e-30) / shape.depth, 0, 1)
            significance *= self.latest / np.maximum(arrivals["time"], self.latest)
            for need, name in zip(needs, ("polar_need", "azimuthal_need"), strict=False):
                per_radian = np.sqrt(arrivals[name] * significance * shape.sampling) / launcher.speed
                np.fmax.at(need, cells, counts * np.fmax(per_radian, 1.0))
            np.fmax.at(needs[2], cells, counts * (arrivals["time"] < self.latest) * segments["ends"])
        return Needs(*self.team.maximum(needs).reshape(3, *grid))


def _mark_routes(strengths: Array, routes: Array, strength: Array) -> None:
    """Raise the strengths of some routes, and of all that lead to them."""
    while len(routes):
        np.maximum.at(strengths, routes % ROUTE_SLOTS, strength)
        later = routes >> ROUTE_BITS > 0
        routes, strength = routes[later] >> ROUTE_BITS, strength[later]
