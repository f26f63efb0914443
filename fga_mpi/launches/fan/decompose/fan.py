"""The fan of rays from a point, laid as a pilot fan finds that the outputs need it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Team
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.arrival import Search
from fga_mpi.launches.fan.beams.search import ArrivalFinder
from fga_mpi.launches.fan.beams.shape import Use, shape_beams
from fga_mpi.launches.fan.decompose.critical import Critical, find_critical
from fga_mpi.launches.fan.decompose.families import Family, find_families, launch_rays
from fga_mpi.launches.fan.decompose.pilot import Pilot
from fga_mpi.launches.fan.decompose.rings import Rings, lay_rings, polar_cells
from fga_mpi.launches.fan.decompose.work import segment_seconds, tree_size
from fga_mpi.models.geometry import frame_at
from fga_mpi.models.layout import LOSS
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver
from fga_mpi.propagate import layout
from fga_mpi.propagate.attenuation import softening
from fga_mpi.propagate.rays import Rays, Tracer
from fga_mpi.sources.band import Band

_PIECE = 2048  # rays


@dataclass(frozen=True, eq=False)
class Targets:
    """Points that stand for the outputs, with at least one in each layer that has any."""

    points: Array
    slack: float = 0.0  # how far from them an output may lie; 0 if they are the outputs


@dataclass(frozen=True, eq=False)
class _Plan:
    family: Family
    critical: Critical
    rings: Rings
    live: Array  # (polar cell, azimuthal cell): whether rays there reach an output


class Likeness(NamedTuple):
    """A fan whose beams and pruning another copies, and so its errors. It must be planned first."""

    fan: "Fan"
    same_rays: bool  # its very directions too, where rings would be cheaper


class Fan:
    """Rays from a Cartesian `position`, for arrivals up to the time `latest`. `plan` settles the beams' shape."""

    def __init__(
        self,
        medium: Medium,
        position: Array,
        targets: Targets,
        band: Band,
        latest: float,
        solver: Solver,
        like: "Likeness | None" = None,
    ) -> None:
        self.medium, self.band, self.solver = medium, band, solver
        self._like: Fan | None = like.fan if like else None
        self._same_rays = bool(like and like.same_rays)
        # With dispersion, a pulse may come before its ray.
        early = medium.lossiest * max(softening(band.typical, medium.model.reference_frequency).real, 0.0)
        self._targets, self._latest = targets, max(latest, 0.0) * (1 + early)
        self.rings = medium.axisymmetric and not self._same_rays
        self.axis = np.vstack([position, frame_at(medium.radius, position)])
        self.families = find_families(medium, position, int(medium.layer_at(position)[0]), band.typical)
        self.parts = 1  # rows for each ring, so that many ranks can share its work
        self.roughness = float(medium.smooth_3d)  # a guess, until the pilot has measured it
        self.sparseness = 1.0  # the rays' spacing over what the pilot asked for
        self._segment_seconds = segment_seconds(medium, solver, self._latest)
        self._plans: list[_Plan] = []
        self._pieces: list[tuple[_Plan, Array]] = []
        self._set_shape()

    def _set_shape(self) -> None:
        use = Use(rings=self.rings, field=self._targets.slack > 0, on_interface=any(f.foot for f in self.families))
        self.shape, self.extrapolation = shape_beams(self.medium, self.band, self.solver, use, self.roughness)
        self.budget = self._afford()
        if self._like:
            self.shape, self.extrapolation, self.budget = self._like.shape, self._like.extrapolation, self._like.budget
        self.search = Search(self.shape, tuple(self.axis[0].tolist()), tuple(self.axis[1].tolist()), 0.0, 0.0)
        self._tracer = self._make_tracer(0.0)

    @property
    def afforded(self) -> float:
        """The seconds that tracing may take. Only the whole tree of reflections at receivers in 3-D is held to any."""
        solver = self.solver
        chosen = solver.phases or solver.max_reflections is not None or solver.rays
        if self.rings or self._targets.slack or chosen or not self.medium.layered:
            return math.inf
        return tuning.AFFORDED_SECONDS * max(0.01 / solver.tolerance, 1) ** 2

    @property
    def ray_seconds(self) -> float:
        """About how long one ray and its children take to trace."""
        return min(tree_size(self.medium, self.solver), self.budget or math.inf) * self._segment_seconds

    def _afford(self) -> int | None:
        """How many segments a ray may have, strongest first; None for as many as the tracer allows."""
        rays = len(self.families) * 4 * math.pi * self.uniform_density**2 * tuning.REFINEMENT**2
        segments = self.afforded / (rays * self._segment_seconds)
        fewest = 4 + 2 * len(self.medium.model.layers)
        return max(int(segments), fewest) if segments < 4 * tree_size(self.medium, self.solver) else None

    def _thinned(self, densities: Array, live: Array) -> Array:
        """The polar and azimuthal rays per radian, lowered towards a uniform medium's until they can be afforded."""
        cells = len(live)
        rays = 2 * np.pi**2 / cells * np.sum(densities.prod(axis=0) * np.sin(polar_cells(cells)) * live.mean(axis=1))
        excess = len(self.families) * rays * self.ray_seconds / self.afforded
        return np.maximum(densities / math.sqrt(max(excess, 1)), np.minimum(densities, self.uniform_density))

    @property
    def until(self) -> float:
        """How long rays are traced. After an interface, a beam's flank passes a point before its ray does."""
        flank = math.sqrt(2 * self.shape.cutoff * self._latest / self.shape.profile.imag)
        return self._latest + flank * self.medium.layered

    def _make_tracer(self, longer: float) -> Tracer:
        spread, layers = (
            math.sqrt(2 * self.shape.cutoff / self.shape.profile.imag),
            set(self.medium.layer_at(self._targets.points)),
        )
        until, reach = self.until + longer / self.medium.slowest, longer
        return Tracer(
            self.medium,
            layout.RAYS,
            self.solver,
            until,
            self.band.high / 2,
            reach,
            spread=spread,
            layers=layers,
            budget=self.budget,
        )

    @property
    def uniform_density(self) -> float:
        """The rays per radian that a uniform medium would need."""
        if self.solver.rays:
            return math.sqrt(self.solver.rays / (4 * math.pi))
        chirp = abs(self.shape.profile - 1) ** 2 / self.shape.profile.imag
        return math.sqrt(self._latest * chirp * self.band.sampling / 2) / math.pi + 1

    @property
    def ray_count(self) -> int:
        """The directions over the whole sphere, of all families, once planned."""
        return int(sum(plan.rings.azimuths.sum() for plan in self._plans))

    def plan(self, team: Team) -> int:
        """Trace the pilot, lay the rays, and return the number of pieces."""
        self._plans, self._pieces = [], []
        if not self._latest or not len(self._targets.points):
            return 0
        finder, slack = (
            ArrivalFinder(self.medium, self._targets.points, self.axis, self.rings),
            float(self._targets.slack),
        )

        def pilot() -> Pilot:
            return Pilot(
                self._make_tracer(slack), finder, self.search._replace(slack=slack), self.rings, team, self._latest
            )

        launchers = [(partial(self._launch, family), family.speed) for family in self.families]
        if self._like:
            self._set_shape()
        elif self.medium.bends and not self.solver.beam_width:
            total, weight = np.sum([pilot().roughness(*launcher) for launcher in launchers], axis=0)
            self.roughness = float(total / (weight or 1))
            self._set_shape()
        density = self.uniform_density / (tuning.RING_PILOT_SPACING if self.rings else tuning.PILOT_SPACING)
        given = self._like._plans if self._like and self._same_rays else []
        for number, (family, launcher) in enumerate(zip(self.families, launchers, strict=True)):
            if number < len(given):
                plan = replace(given[number], family=family)
            else:
                plan = self._lay(family, pilot().needs(*launcher, density))
            wanted = np.flatnonzero(plan.live.sum(axis=1)[(plan.rings.polar * len(plan.live) / np.pi).astype(int)])
            rows = len(wanted) * self.parts * 16 if self.rings else plan.rings.azimuths[wanted].sum() * plan.live.mean()
            count = min(math.ceil(rows / _PIECE), len(wanted))
            self._plans.append(plan)
            self._pieces += [(plan, wanted[k::count]) for k in range(count)]
        return len(self._pieces)

    def packets(self, piece: int) -> Array:
        plan, ring = self._pieces[piece]
        rings, live = plan.rings, plan.live
        counts = np.full(len(ring), self.parts) if self.rings else rings.azimuths[ring]
        ring, place = np.repeat(ring, counts), np.concatenate([np.arange(count) for count in counts])
        turn = 0.0 * place if self.rings else place / rings.azimuths[ring]
        keep = live[(rings.polar[ring] * len(live) / np.pi).astype(int), (turn * live.shape[1]).astype(int)]
        ring, place, turn = ring[keep], place[keep], turn[keep]
        packets, valid = self._launch(plan.family, rings.polar[ring], 2 * np.pi * turn, rings.solid_angle[ring])
        packets["parity"] = 1 - 2 * (ring % 2)
        if self.rings:
            packets["azimuths"], packets["part"] = rings.azimuths[ring], place
            packets["parts"] = self.parts
            packets["critical"] = plan.critical.nearness(rings.polar[ring], plan.family.speed)
            packets["energy"] *= rings.azimuths[ring] / self.parts
        else:
            packets["parity"] += 1 - 2 * (place % 2)
        return packets[valid]

    def trace(self, packets: Array) -> Iterator[Rays]:
        return self._tracer.trace(packets)

    def _launch(
        self, family: Family, polar: Array, azimuth: Array, solid_angle: Array | float = 1.0
    ) -> tuple[Array, Array]:
        packets, valid = launch_rays(family, self.axis[1:], polar, azimuth, solid_angle)
        # The source pushes against the speed at its own frequency.
        slower = np.exp(
            -self.shape.softening * self.medium.jets(LOSS + family.wave, family.origin, family.layer, 1)[0, 0]
        )
        packets["polarisation"] *= np.sqrt(slower)
        packets["slowness"] *= slower
        packets["parts"], packets["energy"] = 1, solid_angle
        floor = tuning.SNAPSHOT_FLOOR if self._targets.slack else tuning.RECEIVER_FLOOR
        packets["floor"] = floor * min(self.solver.tolerance, 0.1)
        return packets, valid & (packets["delay"] < self.shape.cutoff)

    def _lay(self, family: Family, needs: Array) -> _Plan:
        live = needs[0] > 0
        for axis in range(2):
            padded = np.pad(live, [(1, 1) if k == axis else (0, 0) for k in range(2)], "wrap" if axis else "edge")
            live = np.lib.stride_tricks.sliding_window_view(padded, 3, axis).any(axis=-1)
        # Outputs may lie on every side of the source, though the points that stand for them do not.
        live |= np.linalg.norm(self._targets.points - family.origin, axis=1).min() < 2 * self._targets.slack
        wanted, uniform = needs.max(axis=2), self.uniform_density
        given, asked = np.full_like(wanted, uniform), wanted[0] > 1
        if asked.any():
            # Rays that graze would ask for any density, so no cell gets very much more than most need.
            usual = np.quantile(wanted[:, asked], 0.3, axis=1, keepdims=True)
            most = tuning.RING_REFINEMENT if self.rings else tuning.REFINEMENT
            most = tuning.REFINEMENT / 2 if self._targets.slack else most
            if not self.solver.rays:
                given = np.clip(wanted, np.minimum(usual, uniform), most * np.maximum(usual, uniform))
                given = self._thinned(given, live)
            self.sparseness = max(self.sparseness, float(np.median(wanted[:, asked] / given[:, asked], axis=1).max()))
        # Critical angles take many rings, which only receivers repay.
        critical = find_critical(self.medium, family, wanted=self.rings and not (self._targets.slack or self._like))
        # The pilot's beams do not reach as far as a head wave goes.
        live |= critical.head_waves.any()
        return _Plan(family, critical, lay_rings(given[0], given[1], critical.angles), live)
