"""When a named phase reaches each receiver, for a result that does not store it.

A fan of rays finds the branches that pass near a receiver, and Newton's method bends the take-off direction until a
ray goes through it. A time is never extrapolated from a ray that misses, so a shadow gets no mark.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.export.gather import bearing
from fga_mpi.models.geometry import local_frames, to_cartesian
from fga_mpi.models.medium import Medium, build_medium
from fga_mpi.plot.rays import in_plane, ray_packets
from fga_mpi.problem.schema import Config, PointSource, Solver
from fga_mpi.propagate import layout as at
from fga_mpi.propagate.rays import Tracer

_IN_PLANE, _ON_SPHERE = 720, 6000  # take-off directions in a 1-D and in a 3-D model
_STARTS = 4  # rays to follow, of each branch at each receiver
_ITERATIONS = 30
_LARGEST_TURN = 0.2  # radians, in one iteration
_HIT = 1e-4  # a ray that misses by this share of the distance from the source has arrived
_PERIODS = 200  # rays are traced as finely as for a wave of this many periods along them


def arrival_times(config: Config, event: str, phases: Sequence[str], until: float) -> dict[str, Array]:
    """For each phase, when the middle of the wavelet first arrives at each receiver; NaN if it does not."""
    sources = next(each.sources for each in config.events if each.name == event)
    source = next((source for source in sources if isinstance(source, PointSource)), None)
    if source is None:
        raise InputError(f"--mark: event {event!r} has no point source to trace rays from.")
    medium, middle = build_medium(config.model), float(np.mean(source.wavelet.support))
    start = to_cartesian(medium.radius, source.position)
    points, directions, spacing = _survey(medium, source, config)
    longest = 1.2 * max(until - middle, 1 / source.wavelet.highest)
    times = {}
    for phase in phases:
        solver = Solver(phases=(phase,), where="--mark")
        tracer = Tracer(medium, at.RAYS, solver, longest, 2 * np.pi * _PERIODS / longest)
        shooter = _Shooter(medium, tracer, start, at.S_WAVE if phase[0] in "Ss" else at.P_WAVE)
        arrives = middle + shooter.first_arrivals(points, directions, spacing)
        times[phase] = np.where(arrives <= until, arrives, np.nan)
    return times


def _survey(medium: Medium, source: PointSource, config: Config) -> tuple[Array, Array, float]:
    """The receivers' points, the take-off directions and their spacing. In a 1-D model all lie due north."""
    radius, positions = medium.radius, np.array([receiver.position for receiver in config.receivers])
    if not medium.axisymmetric:
        height = 1 - (2 * np.arange(_ON_SPHERE) + 1) / _ON_SPHERE
        ring = np.sqrt(1 - height**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(_ON_SPHERE))
        directions = np.column_stack([ring.real, ring.imag, height])
        return to_cartesian(radius, positions), directions, np.sqrt(4 * np.pi / _ON_SPHERE)
    distances = np.array([[bearing(radius, source.position, r.position).distance] for r in config.receivers])
    north, _, down = local_frames(radius, source.position)
    if radius:
        points = (radius - positions[:, 2:]) * (np.sin(distances / radius) * north - np.cos(distances / radius) * down)
    else:
        points = np.array([*source.position[:2], 0]) + distances * north + positions[:, 2:] * down
    # On a sphere, a ray that leaves southward can come round past the antipode.
    count = _IN_PLANE * (2 if radius else 1)
    return (
        points,
        in_plane(medium, source.position, 0.0, np.pi * (np.arange(count) + 0.5) / _IN_PLANE)[0],
        np.pi / _IN_PLANE,
    )


class _Steps(NamedTuple):
    """The steps between nodes of the rays that are arrivals of the phase."""

    segments: Array  # that of each step
    before: Array  # nodes
    after: Array

    def take(self, rows: Array) -> "_Steps":
        return _Steps(*(part[rows] for part in self))

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Where on each step's chord a point is nearest, from 0 to 1, and the distance there."""
        first, last = self.before["x"], self.after["x"]
        along = np.sum((points - first) * (last - first), 1) / np.sum((last - first) ** 2, 1)
        share = np.clip(along, *self._limits())
        return share, np.linalg.norm(first + share[:, None] * (last - first) - points, axis=1)

    def _limits(self) -> tuple[Array, Array]:
        """The part of each step that lies within its layer."""
        start, span = self.before["time"], self.after["time"] - self.before["time"]
        born, ends = (np.clip((self.segments[key] - start) / span, 0, 1) for key in ("born", "ends"))
        return born, ends

    def aim(self, points: Array) -> tuple[Array, Array, Array]:
        """Each ray's miss in m, its time at the point, and the change of launch slowness that leads there.

        With Q = ∂x/∂p₀ at fixed time and v = dx/dt, the change δp₀ solves Q δp₀ + v δt = point - x.
        """
        share, here = self.nearest(points)[0], np.zeros(len(self.before), at.RAY_NODE)
        span = self.after["time"] - self.before["time"]
        y0, d0, y1, d1 = (nodes[key] for nodes in (self.before, self.after) for key in ("state", "rate"))
        for _ in range(3):  # along the cubic through the nodes, which leaves the chord
            s, h, time = share[:, None], span[:, None], self.before["time"] + share * span
            here["state"] = y0 + s * (y1 - y0) + s * (1 - s) * ((1 - s) * (h * d0 - y1 + y0) - s * (h * d1 - y1 + y0))
            offset, slowness = points - here["x"], here["p"]
            share = np.clip(share + np.sum(slowness * offset, 1) / span, *self._limits())
        basis = np.stack([here["dx"][:, 0], here["dx"][:, 1], slowness], -1)
        lengths = np.maximum(np.linalg.norm(basis, axis=1), 1e-30)
        change = (np.linalg.pinv(basis / lengths[:, None]) @ offset[..., None])[..., 0] / lengths
        return np.linalg.norm(offset, axis=1), time + np.sum(slowness * offset, 1), change[:, :2]


@dataclass(frozen=True, eq=False)
class _Shooter:
    """Two-point rays of one phase from one source."""

    medium: Medium
    tracer: Tracer
    start: Array
    wave: int

    def first_arrivals(self, points: Array, directions: Array, spacing: float) -> Array:
        times = np.full(len(points), np.nan)
        if not (speed := self.medium.properties(self.start)[0, self.wave]):
            return times
        point, history, tried = self._starts(points, directions, speed / spacing)
        best, least, turn = tried.copy(), np.full(len(point), np.inf), np.zeros_like(tried)
        for _ in range(_ITERATIONS):
            if not len(point):
                break
            steps = self._trace(tried)
            ray = steps.segments["packet"]
            own = (steps.segments["history"] == history[ray]) & self._can_arrive(steps, points[point[ray]])
            steps, ray = steps.take(own), ray[own]
            rows = _least_of_each(ray, steps.nearest(points[point[ray]])[1])
            ray = ray[rows]
            miss, time, change = steps.take(rows).aim(points[point[ray]])
            hit = miss <= _HIT * np.linalg.norm(points[point[ray]] - self.start, axis=1)
            np.fmin.at(times, point[ray[hit]], time[hit])
            # A step that leaves the branch, or comes no nearer, is halved.
            turn /= 2
            nearer = miss < least[ray]
            better = ray[nearer]
            best[better], least[better] = tried[better], miss[nearer]
            turn[better] = _turn(tried[better], speed * change[nearer])
            going = ~np.isin(np.arange(len(point)), ray[hit])
            point, history, best, least, turn = (part[going] for part in (point, history, best, least, turn))
            tried = (best + turn) / np.linalg.norm(best + turn, axis=1, keepdims=True)
        return times

    def _starts(self, points: Array, directions: Array, per_slowness: float) -> tuple[Array, Array, Array]:
        """The point, branch and direction of the rays to follow.

        Of each branch, those are the ray that passes nearest, and the earliest that lie within the fan's spacing of
        an arrival, as a branch may fold. `per_slowness` turns a change of launch slowness into spacings.
        """
        fan, found = self._trace(directions), [(np.zeros(0, int), np.zeros(0, int), np.zeros((0, 3)))]
        for number, point in enumerate(points):
            steps = fan.take(self._can_arrive(fan, point[None]))
            segment = np.unique(steps.segments["history"], return_inverse=True)[1] * len(directions)
            steps = steps.take(_least_of_each(segment + steps.segments["packet"], steps.nearest(point)[1]))
            miss, time, change = steps.aim(point)
            history, close = steps.segments["history"], per_slowness * np.linalg.norm(change, axis=1) < 1
            rows = [_least_of_each(history, miss)]
            for branch in np.unique(history[close]):
                near = np.flatnonzero(close & (history == branch))
                rows.append(near[np.argsort(time[near])[:_STARTS]])
            chosen = np.unique(np.concatenate(rows))
            rays = steps.segments["packet"][chosen]
            found.append((np.full(len(chosen), number), history[chosen], directions[rays]))
        numbers, histories, starts = map(np.concatenate, zip(*found, strict=True))
        return numbers, histories, starts

    def _can_arrive(self, steps: _Steps, points: Array) -> Array:
        """Whether each step is in its point's layer. On an interface, what counts is a ray that comes to it."""
        layer = np.maximum(self.medium.layer_at(points), 0)
        on_top = np.abs(self.medium.below(layer, points)) < 1e-3
        own, born_at = steps.segments["layer"], steps.segments["interface"]
        # Not as it leaves it, though a curved ray may return.
        leaving = steps.before["time"] <= steps.segments["born"]
        return ((own == layer) | (on_top & (own == layer - 1))) & ~(on_top & (born_at == layer) & leaving)

    def _trace(self, directions: Array) -> _Steps:
        packets = ray_packets(self.medium, self.start, self.wave, directions, _across(directions))
        batches = []
        for rays in self.tracer.trace(packets):
            segments = rays.segments[(rays.segments["phases"] > 0) & (rays.segments["decay"] == 0)]
            first, last = segments["first"], segments["last"]
            owner = np.repeat(np.arange(len(segments)), counts := np.maximum(last - first - 1, 0))
            node = first[owner] + np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
            steps = _Steps(segments[owner], rays.nodes[node], rays.nodes[node + 1])
            opens = np.maximum(steps.before["time"], steps.segments["born"])
            batches.append(steps.take(opens < np.minimum(steps.after["time"], steps.segments["ends"])))
        return _Steps(*(np.concatenate(part, dtype=part[0].dtype) for part in zip(*batches, strict=True)))


def _across(directions: Array) -> Array:
    """The unit vector e₁ normal to each direction."""
    across = np.cross(directions, np.eye(3)[np.abs(directions).argmin(axis=1)])
    return across / np.linalg.norm(across, axis=1, keepdims=True)


def _turn(directions: Array, angles: Array) -> Array:
    """The change of each direction by two angles, towards e₁ and e₂, cut to the largest turn."""
    across = _across(directions)
    angles = angles / np.maximum(np.linalg.norm(angles, axis=1, keepdims=True) / _LARGEST_TURN, 1)
    return angles[:, :1] * across + angles[:, 1:] * np.cross(directions, across)


def _least_of_each(groups: Array, values: Array) -> Array:
    """The index of the least value in each group."""
    order = np.lexsort((values, groups))
    return order[np.unique(groups[order], return_index=True)[1]]
