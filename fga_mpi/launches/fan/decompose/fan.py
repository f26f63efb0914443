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
from fga_mpi.launches.fan.beams.layout import FAN_PACKET
from fga_mpi.launches.fan.beams.search import ArrivalFinder
from fga_mpi.launches.fan.beams.shape import Use, shape_beams
from fga_mpi.launches.fan.decompose.critical import Critical, find_critical
from fga_mpi.launches.fan.decompose.families import Family, find_families, launch_rays
from fga_mpi.launches.fan.decompose.pilot import Launcher, Needs, Pilot, Survey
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
_RING = 16  # rays, whose work a ring counts for

# What is dealt to the ranks. The one that gets a seed works out its packet.
SEED = np.dtype(
    [
        ("fan", "i8"),  # which of a launch's fans it belongs to
        ("family", "i8"),
        ("ring", "i8"),
        ("place", "i8"),  # the number of a lone ray on its ring, or of a part of the whole ring
        ("until", "f8"),  # how long it must be traced
    ]
)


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
    until: Array  # (polar cell, azimuthal cell): how long rays there are traced; 0 if none reaches an output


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
        self.tree_size = tree_size(medium, solver, self._latest)
        self._segment_seconds = segment_seconds(medium, solver, self._latest)
        self.stays_wide = False  # whether the beams ignore that roughness
        self._weakest = 0.0  # the strength of the weakest route that is followed
        self._routes: Array | None = None
        self._steps = 0.0  # of a ray and its children, once measured
        self._plans: list[_Plan] = []
        self._pieces: list[tuple[int, Array]] = []  # a plan, and some of its rings
        self._set_shape()
        self.budget: int | None = like.fan.budget if like else self._afford()

    def _set_shape(self) -> None:
        use = Use(rings=self.rings, field=self._targets.slack > 0, on_interface=any(f.foot for f in self.families))
        roughness = 0.0 if self.stays_wide else self.roughness
        self.shape, self.extrapolation = shape_beams(self.medium, self.band, self.solver, use, roughness)
        if like := self._like:
            self.shape, self.extrapolation = like.shape, like.extrapolation
            self._routes, self._weakest = like._routes, like._weakest
        self.search = Search(self.shape, tuple(self.axis[0].tolist()), tuple(self.axis[1].tolist()), 0.0, 0.0)

    @property
    def afforded(self) -> float:
        """The seconds that tracing may take. Only the whole tree of reflections at receivers in 3-D is held to any."""
        solver = self.solver
        chosen = solver.phases or solver.max_reflections is not None or solver.rays
        if self.rings or self._targets.slack or chosen or not self.medium.layered:
            return math.inf
        return tuning.AFFORDED_SECONDS * max(0.01 / solver.tolerance, 1) ** 2

    @property
    def usual_rays(self) -> float:
        """About how many lone rays a model of curved rays and interfaces takes."""
        return len(self.families) * 4 * math.pi * self.uniform_density**2 * tuning.USUAL_EXCESS

    def _afford(self) -> int | None:
        """How many segments a ray may have, strongest first; None for as many as the tracer allows."""
        segments = self.afforded / (self.usual_rays * self._segment_seconds)
        fewest = tuning.FEWEST_SEGMENTS + 2 * len(self.medium.model.layers)
        return max(int(segments), fewest) if segments < tuning.TREE_EXCESS * self.tree_size else None

    @property
    def ray_seconds(self) -> float:
        """About how long one ray and its children take to trace."""
        guess = min(self.tree_size, self.budget or math.inf) * self._segment_seconds
        return self._steps * tuning.ROUTE_STEP_SECONDS or guess

    def _follow(self, survey: Survey) -> None:
        """Settle the beams' shape, and follow as many routes as can be afforded, strongest first.

        Roughness asks for narrow beams. But a narrow beam takes the coefficient of its central ray alone, which fails
        about a critical angle at any frequency. That of SV at a free surface matters most, so beams that meet it stay
        wide.
        """
        if not self.solver.beam_width:
            lone_at_receivers = not (self.rings or self._targets.slack)
            self.stays_wide = lone_at_receivers and survey.postcritical > tuning.POSTCRITICAL_SHARE
            self.roughness = survey.roughness
            self._set_shape()
        if self.afforded < math.inf:
            level = int(np.sum(self.usual_rays * survey.steps[:-1] * tuning.ROUTE_STEP_SECONDS > self.afforded))
            self._weakest, self._steps = tuning.ROUTE_FLOORS[level], float(survey.steps[level])
            self._routes = survey.strengths >= self._weakest

    def _thinned(self, densities: Array, live: Array) -> Array:
        """The polar and azimuthal rays per radian, lowered towards a uniform medium's until they can be afforded.

        The azimuthal ones go first: it is with the polar angle that coefficients change and multiples spread.
        """
        cells, thinned = len(live), densities.copy()
        areas = 2 * np.pi**2 / cells * np.sin(polar_cells(cells)) * live.mean(axis=1)
        for density in thinned[::-1]:
            excess = len(self.families) * (thinned.prod(axis=0) @ areas) * self.ray_seconds / self.afforded
            density[:] = np.maximum(density / max(excess, 1), np.minimum(density, self.uniform_density))
        return thinned

    @property
    def until(self) -> float:
        """How long rays are traced, in s. After an interface, a beam's flank passes a point before its ray does.

        It leads by up to the beam's radius over c. With σ = c²T, that is √(2 cutoff T / Im Mσ).
        """
        flank = math.sqrt(2 * self.shape.cutoff * self._latest / self.shape.profile.imag)
        return self._latest + flank * self.medium.layered

    def _make_tracer(self, longer: float) -> Tracer:
        """For points that may lie `longer` m from the targets."""
        solver = replace(self.solver, tolerance=max(self.solver.tolerance, tuning.STEP_TOLERANCE * self._weakest))
        return Tracer(
            self.medium,
            layout.RAYS,
            solver,
            self.until + longer / self.medium.slowest,
            self.band.high / 2,
            longer,
            spread=math.sqrt(2 * self.shape.cutoff / self.shape.profile.imag),
            lean=math.inf if self.rings else tuning.MOST_LEAN,
            routes=self._routes,
            layers=set(self.medium.layer_at(self._targets.points)),
            budget=self.budget,
        )

    @property
    def uniform_density(self) -> float:
        """The rays per radian that a uniform medium would need.

        After a time T the summand is exp(iωT (Mσ - 1) θ²/2) in the take-off angle θ. By Poisson's summation formula,
        n rays per radian alias by exp(-2π²n² Im Mσ / ωT |Mσ - 1|²), which is set to exp(-sampling/ω).
        """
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
        finder = ArrivalFinder(self.medium, self._targets.points, self.axis, self.rings)
        slack = float(self._targets.slack)

        def pilot() -> Pilot:
            search = self.search._replace(slack=slack)
            return Pilot(self._make_tracer(slack), finder, search, self.rings, team, self._latest)

        launchers = [Launcher(partial(self._launch, family), family.speed) for family in self.families]
        if self._like:
            self._set_shape()
        elif (self.medium.bends and not self.solver.beam_width) or self.afforded < math.inf:
            self._follow(pilot().survey(launchers, len(self._targets.points)))
        density = self.uniform_density / (tuning.RING_PILOT_SPACING if self.rings else tuning.PILOT_SPACING)
        given = self._like._plans if self._like and self._same_rays else []
        second, self._tracer = pilot(), self._make_tracer(0.0)
        for number, (family, launcher) in enumerate(zip(self.families, launchers, strict=True)):
            if number < len(given):
                plan = replace(given[number], family=family)
            else:
                plan = self._lay(family, second.needs(launcher, density, tuning.WEAKEST_FLANK * self._weakest))
            live = plan.until > 0
            wanted = np.flatnonzero(live[(plan.rings.polar * len(live) / np.pi).astype(int)].any(axis=1))
            rays = plan.rings.azimuths[wanted].sum() * live.mean()
            count = min(math.ceil((len(wanted) * self.parts * _RING if self.rings else rays) / _PIECE), len(wanted))
            self._plans.append(plan)
            self._pieces += [(number, wanted[k::count]) for k in range(count)]
        return len(self._pieces)

    def seeds(self, piece: int) -> Array:
        """Step 1: the rays of one piece, as records of SEED."""
        number, ring = self._pieces[piece]
        rings, table = self._plans[number].rings, self._plans[number].until
        counts = np.full(len(ring), self.parts) if self.rings else rings.azimuths[ring]
        ring, place = np.repeat(ring, counts), np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        cell = (rings.polar[ring] * len(table) / np.pi).astype(int)
        seeds = np.zeros(len(ring), SEED)
        seeds["family"], seeds["ring"], seeds["place"] = number, ring, place
        seeds["until"] = table[cell, 0 if self.rings else place * table.shape[1] // rings.azimuths[ring]]
        return seeds[seeds["until"] > 0]

    def packets(self, seeds: Array) -> Array:
        """The packets of those of any seeds that their families have."""
        parts = [self._packets(self._plans[n], seeds[seeds["family"] == n]) for n in np.unique(seeds["family"])]
        return np.concatenate([np.zeros(0, FAN_PACKET), *parts])

    def _packets(self, plan: _Plan, seeds: Array) -> Array:
        rings, ring, place = plan.rings, seeds["ring"], seeds["place"]
        azimuth = 2 * np.pi * place / rings.azimuths[ring] * (not self.rings)
        packets, valid = self._launch(plan.family, rings.polar[ring], azimuth, rings.solid_angle[ring])
        packets["parity"], packets["sooner"] = 1 - 2 * (ring % 2), np.maximum(self.until - seeds["until"], 0)
        packets["fan"] = seeds["fan"]
        if self.rings:
            packets["azimuths"], packets["part"], packets["parts"] = rings.azimuths[ring], place, self.parts
            packets["critical"] = plan.critical.nearness(rings.polar[ring], plan.family.speed)
            packets["energy"] *= rings.azimuths[ring] / self.parts
        else:
            packets["parity"] += 1 - 2 * (place % 2)
        return packets[valid]

    def trace(self, packets: Array) -> Iterator[Rays]:
        return self._tracer.trace(packets) if len(packets) else iter(())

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
        packets["floor"] = floor * min(self.solver.tolerance, tuning.COARSEST_TOLERANCE)
        return packets, valid & (packets["delay"] < self.shape.cutoff)

    def _lay(self, family: Family, needs: Needs) -> _Plan:
        until = _dilated(needs.until if self._weakest else np.where(needs.polar > 0, np.inf, 0.0))
        # Outputs may lie on every side of the source, though the points that stand for them do not.
        surrounded = np.linalg.norm(self._targets.points - family.origin, axis=1).min() < 2 * self._targets.slack
        # Critical angles take many rings, which only receivers repay. Lone beams must be wide, with time to spare.
        kinks = tuning.MOST_KINKS if self.rings else tuning.MOST_LONE_KINKS * (self.stays_wide and not self._weakest)
        critical = find_critical(self.medium, family, 0 if self._targets.slack or self._like else kinks)
        # The pilot's beams do not reach as far as a head wave goes.
        if surrounded or (self.rings and critical.head_waves.any()):
            until = np.full_like(until, np.inf)
        wanted, uniform = np.array([needs.polar.max(axis=1), needs.azimuthal.max(axis=1)]), self.uniform_density
        given, asked = np.full_like(wanted, uniform), wanted[0] > 1
        if asked.any():
            # Rays that graze would ask for any density, so no cell gets very much more than most need.
            usual = np.quantile(wanted[:, asked], tuning.USUAL_QUANTILE, axis=1, keepdims=True)
            most = tuning.RING_REFINEMENT if self.rings else tuning.REFINEMENT
            most = tuning.SNAPSHOT_REFINEMENT if self._targets.slack else most
            if not self.solver.rays:
                given = np.clip(wanted, np.minimum(usual, uniform), most * np.maximum(usual, uniform))
                given = self._thinned(given, until > 0)
            self.sparseness = max(self.sparseness, float(np.median(wanted[:, asked] / given[:, asked], axis=1).max()))
        return _Plan(family, critical, lay_rings(given[0], given[1], critical.angles), until)


def _dilated(cells: Array) -> Array:
    """The largest value of each cell (polar, azimuthal) and its eight neighbours."""
    for axis in range(2):
        padded = np.pad(cells, [(1, 1) if k == axis else (0, 0) for k in range(2)], "wrap" if axis else "edge")
        cells = np.lib.stride_tricks.sliding_window_view(padded, 3, axis).max(axis=-1)
    return cells
