"""The fan of rays from a point: a pilot finds which directions matter and how dense they must be."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.config.schema import Solver
from fga_mpi.decompose import fan_layout as column
from fga_mpi.decompose.fan_band import Band
from fga_mpi.decompose.fan_families import find_families, launch_rays
from fga_mpi.decompose.fan_rings import Rings, lay_rings, polar_cells
from fga_mpi.launch import Team
from fga_mpi.models.geometry import local_frames
from fga_mpi.models.medium import Medium
from fga_mpi.propagate import layout
from fga_mpi.propagate.rays import Rays, Tracer
from fga_mpi.reconstruct import spike_layout as at
from fga_mpi.reconstruct.beams import Shape
from fga_mpi.reconstruct.spike_search import SpikeFinder
from fga_mpi.reconstruct.spike_pass import Search


def E(name, default):
    return float(os.environ.get(name, default))


_PIECE = 2048  # rays
_PILOT_SPACING = 3.0  # in 3-D, over that of a uniform medium
# How much denser than in a uniform medium the rays may get: rings are cheap, and lone rays are not.
_MOST_REFINED = {True: E("REF", 6.0), False: E("REF3", 3.0)}


def beam_width(solver: Solver) -> float:
    """m, the width of a beam in a smooth model, in Fresnel scales."""
    return solver.beam_width or E("M", 2.2) * (0.01 / solver.tolerance) ** 0.25


@dataclass(frozen=True, eq=False)
class Targets:
    """Points that stand for the outputs, each to within `slack`, in all of the `layers` that have any."""

    points: Array
    layers: set[int]
    slack: float = 0.0


@dataclass(frozen=True, eq=False)
class _Plan:
    rings: Rings
    live: Array  # (polar cell, azimuthal cell): whether rays there reach an output


class Fan:
    """Rays from a Cartesian `position`, for spikes up to the time `latest`."""

    def __init__(self, medium: Medium, position: Array, targets: Targets, band: Band, latest: float, solver: Solver) -> None:
        self.medium, self.band, self.solver, self._targets = medium, band, solver, targets
        self.rings = medium.axisymmetric
        self.axis = np.vstack([position, local_frames(medium.radius, _geographic(position))])
        self.families = find_families(medium, position, int(medium.layer_at(position)[0]), band.typical)
        mode, width = layout.BEAMS if medium.smooth_3d else layout.RAYS, beam_width(solver) ** 2
        depth = -math.log(0.1 * min(solver.tolerance, 0.1))
        self.shape = Shape(mode, width, band.cutoff, band.typical, band.high, band.sampling, depth, E("STIFF", 0.3), E("TILT", 0.1), E("HEIGHT", 6.0), (E("K0",1),E("K1",1),E("K2",0),E("K3",0)))
        self.extrapolation = E("EX", 0.0)
        self.search = Search(self.shape, tuple(self.axis[0].tolist()), tuple(self.axis[1].tolist()), 0.0, 0.0)
        # A beam's flank passes a point before its ray does.
        self.until = latest + math.sqrt(2 * band.cutoff * width * max(latest, 0.0))
        self.sparseness = 1.0  # the most by which the rays' spacing exceeds what the pilot asked for
        self.parts = 1  # rows for each ring
        self._tracer = Tracer(
            medium, mode, solver, self.until, band.high / 2, spread=math.sqrt(2 * band.cutoff * width), layers=targets.layers
        )
        self._plans: list[_Plan] = []
        self._pieces: list[tuple[int, Array]] = []

    @property
    def uniform_density(self) -> float:
        """The rays per radian that a uniform medium would need."""
        if self.solver.rays:
            return math.sqrt(self.solver.rays / (4 * math.pi))
        width = self.shape.width
        return math.sqrt(max(self.until, 0.0) * (width + 1 / width) * self.band.sampling / 2) / math.pi + 1

    def plan(self, team: Team) -> int:
        """Trace the pilot, lay the rays, and return the number of pieces."""
        self._plans, self._pieces = [], []
        if self.until <= 0 or not len(self._targets.points):
            return 0
        finder = SpikeFinder(self.medium, self._targets.points, self.axis, self.rings)
        for number in range(len(self.families)):
            needs = team.maximum(self._pilot(number, finder, team))
            self._plans.append(plan := self._lay(needs))
            wanted = np.flatnonzero(plan.live.any(axis=1)[(plan.rings.polar * len(plan.live) / np.pi).astype(int)])
            rows = len(wanted) * self.parts * 16 if self.rings else plan.rings.azimuths[wanted].sum() * plan.live.mean()
            count = min(math.ceil(rows / _PIECE), len(wanted))
            self._pieces += [(number, wanted[k::count]) for k in range(count)]
        return len(self._pieces)

    def packets(self, piece: int) -> Array:
        number, ring = self._pieces[piece]
        rings, live = self._plans[number].rings, self._plans[number].live
        counts = np.full(len(ring), self.parts) if self.rings else rings.azimuths[ring]
        ring, place = np.repeat(ring, counts), np.concatenate([np.arange(count) for count in counts])
        turn = 0.0 * place if self.rings else place / rings.azimuths[ring]
        keep = live[(rings.polar[ring] * len(live) / np.pi).astype(int), (turn * live.shape[1]).astype(int)]
        ring, place, turn = ring[keep], place[keep], turn[keep]
        rows, valid = self._launch(number, rings.polar[ring], 2 * np.pi * turn, rings.solid_angle[ring])
        rows[:, column.F_STRIPES] = 1 - 2 * (ring % 2)
        if self.rings:
            rows[:, column.F_AZIMUTHS], rows[:, column.F_PART] = rings.azimuths[ring], place
            rows[:, column.F_PARTS] = self.parts
            rows[:, layout.K_ENERGY] *= rings.azimuths[ring] / self.parts
        else:
            rows[:, column.F_STRIPES] += 1 - 2 * (place % 2)
        return rows[valid]

    def trace(self, packets: Array) -> Iterator[Rays]:
        return self._tracer.trace(packets)

    @property
    def ray_count(self) -> int:
        """The directions over the whole sphere, of all families, once planned."""
        return int(sum(plan.rings.azimuths.sum() for plan in self._plans))

    def _launch(self, number: int, polar: Array, azimuth: Array, solid_angle: Array) -> tuple[Array, Array]:
        rows, valid = launch_rays(self.families[number], self.axis[1:], polar, azimuth, solid_angle)
        rows[:, column.F_FAMILY], rows[:, layout.K_ENERGY] = number, np.abs(solid_angle)
        rows[:, column.F_PARTS] = 1
        rows[:, layout.K_FLOOR] = E("FLOOR", 0.1) * self.solver.tolerance
        return rows, valid & (rows[:, column.F_DELAY] < self.band.cutoff)

    def _pilot(self, number: int, finder: SpikeFinder, team: Team) -> Array:
        """This rank's share of the polar and azimuthal rays per radian that each cell needs; 0 if none."""
        family, density = self.families[number], self.uniform_density
        cells = 2 * math.ceil(max(np.pi * density / (1 if self.rings else _PILOT_SPACING), 24) / 2)
        needs = np.zeros((2, cells, 1 if self.rings else 2 * cells))
        speed, floor = family.material[family.wave], 0.1 * self.solver.tolerance
        search = self.search._replace(pilot_step=float(np.pi / cells / speed), slack=float(self._targets.slack))
        mine = np.arange(team.rank, needs[0].size, team.size)
        for cell in np.array_split(mine, len(mine) // _PIECE + 1):
            polar, around = np.divmod(cell, needs.shape[2])
            azimuth = 0.0 * around if self.rings else (around + 0.5) * np.pi / cells
            rows, valid = self._launch(number, polar_cells(cells)[polar], azimuth, np.ones(len(cell)))
            rows[:, column.F_AZIMUTHS] = 2 * self.rings
            for rays in self.trace(rows[valid]):
                for spikes in finder.find(search, rays):
                    packet = rays.segments[spikes[:, at.I_SEGMENT].astype(int), layout.S_PACKET].astype(int)
                    # A weak arrival may alias by a larger share of itself.
                    care = np.clip(1 - np.log(spikes[:, at.I_STRENGTH] + 1e-30) / np.log(floor), 0, 1)
                    for need, name in zip(needs, (at.I_POLAR_NEED, at.I_AZIMUTHAL_NEED), strict=True):
                        wanted = np.sqrt(spikes[:, name] * care * self.band.sampling) / speed
                        np.fmax.at(need.reshape(-1), cell[valid][packet], np.fmax(wanted, 1.0))
        return needs

    def _lay(self, needs: Array) -> _Plan:
        live = needs[0] > 0
        for axis in range(2):
            padded = np.pad(live, [(1, 1) if k == axis else (0, 0) for k in range(2)], "wrap" if axis else "edge")
            live = np.lib.stride_tricks.sliding_window_view(padded, 3, axis).any(axis=-1)
        wanted, uniform = needs.max(axis=2), self.uniform_density
        typical = np.median(wanted[:, wanted[0] > 0], axis=1, keepdims=True) if live.any() else np.ones((2, 1))
        given = np.clip(wanted, np.minimum(typical, uniform), _MOST_REFINED[self.rings] * uniform)
        given[0] *= E("DENSE", 1.0)
        if self.solver.rays:
            given = np.full_like(wanted, uniform)
        self.sparseness = max(self.sparseness, float(np.max(typical / np.median(given, axis=1, keepdims=True))))
        return _Plan(lay_rings(*given), live)


def _geographic(point: Array) -> tuple[float, float, float]:
    """The latitude and longitude of a Cartesian point on a sphere."""
    return math.degrees(math.atan2(point[2], math.hypot(*point[:2]))), math.degrees(math.atan2(point[1], point[0])), 0.0
