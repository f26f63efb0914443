"""A model that depends on depth alone, as a finite list of linear segments."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.layout import LOSS, ON_INTERFACE, RHO, VP, VS
from fga_mpi.problem.schema import Layer, Model
from fga_mpi.propagate.attenuation import softenings

# A gradient in a half-space is followed until a property has halved, or until it has grown by this factor.
_GROWTH = 6.0


def is_layered(model: Model) -> bool:
    """Whether the model depends on depth alone."""
    grids = [grid for grid in (model.grid, *model.perturbations) if grid]
    return not (
        any(any(layer.slope) or layer.relief for layer in model.layers)
        or any(len(grid.x) > 1 or len(grid.y) > 1 for grid in grids)
        or any(anomaly.center[:2] != (None, None) for anomaly in model.anomalies)
    )


def plain_layers(model: Model) -> Model:
    """A layered model, with any grids and anomalies written into the layers' own tables."""
    return _tabulated(model) if model.grid or model.perturbations or model.anomalies else model


@functools.lru_cache(maxsize=1)
def _tabulated(model: Model) -> Model:
    from fga_mpi.models.medium import build_medium

    medium = build_medium(model)
    axes = [grid.z for grid in (model.grid, *model.perturbations) if grid and len(grid.z) > 1]
    knots = [np.linspace(2 * z[0] - z[1], 2 * z[-1] - z[-2], 8 * len(z) + 9) for z in axes]
    knots += [a.center[2] + a.sigma * np.linspace(-5, 5, 161) for a in model.anomalies if a.center[2] is not None]
    layers, bottoms = [], [*(layer.top for layer in model.layers[1:]), model.radius or np.inf]
    for number, (layer, bottom) in enumerate(zip(model.layers, bottoms, strict=True)):
        top = layer.top if number or model.free_surface else -np.inf
        depths = np.concatenate([layer.depths, [layer.top], *knots])
        span = max(np.ptp(depths), 1.0)  # past the last knot, the values go on as they do far from it
        depths = np.unique(np.clip([depths.min() - span, *depths, depths.max() + span], top, bottom))
        points = to_cartesian(model.radius, np.outer(depths, (0, 0, 1)))
        columns = [medium.jets(index, points, number, 1)[:, 0] for index in range(5)]
        qp, qs = [np.divide(1, loss, out=0 * loss, where=loss > 0) for loss in columns[LOSS:]]
        layers.append(Layer(layer.top, depths, columns[VP], columns[VS], columns[RHO], qp, qs))
    return replace(model, layers=tuple(layers), grid=None, perturbations=(), anomalies=())


@functools.lru_cache(maxsize=4096)
def _columns(layer: Layer, lossy: bool) -> Array:
    columns = np.zeros((len(layer.depths), 5))
    columns[:, VP], columns[:, VS], columns[:, RHO] = layer.vp, layer.vs, layer.rho
    for index, quality in ((LOSS + VP, layer.qp), (LOSS + VS, layer.qs)):
        if lossy and quality is not None:
            np.divide(1.0, quality, out=columns[:, index], where=quality > 0)
    return columns


def _linear(knots: Array, columns: Array, depths: Array) -> Array:
    if len(knots) == 1:
        return columns[[0] * len(depths)]
    row = np.clip(np.searchsorted(knots, depths) - 1, 0, len(knots) - 2)
    share = (depths - knots[row]) / (knots[row + 1] - knots[row])
    values = columns[row] + share[:, None] * (columns[row + 1] - columns[row])
    return np.maximum(values, 0)


def _open_end(knots: Array, columns: Array, start: float, direction: int, distance: float) -> float:
    """How far from `start` the last layer's gradient matters to paths of a given length."""
    near, far = _linear(knots, columns, np.array([start, start + 1e-3 * direction * distance]))[:, : RHO + 1]
    rates = (far - near)[near > 0] / near[near > 0] / (1e-3 * distance)
    reach = max(1.5 * distance, min((_GROWTH - 1) / max(rates.max(), 1e-300), 1e3 * distance)) * rates.any()
    return start + direction * min(reach, 0.5 / max(-rates.min(), 1e-300))


@dataclass(frozen=True, eq=False)
class Profile:
    """Segment i lies between `depths[i]` and `depths[i + 1]`. An end that is no wall goes on with its last values."""

    depths: Array
    values: Array  # (segment, top and bottom, property)
    walls: tuple[bool, bool]  # a free surface; the small hole that stands for a sphere's centre
    radius: float
    reference_frequency: float

    @classmethod
    def of(cls, model: Model, levels: Array, distance: float, duration: float = 0.0) -> "Profile":
        """All of a model that matters to points at the depths `levels`, up to `distance` apart, for some time."""
        depths, values, count = [], [], len(model.layers)
        margin = 1e-3 * distance
        for number, layer in enumerate(model.layers):
            columns, top = _columns(layer, model.attenuation), layer.top
            if number == 0 and not model.free_surface:
                top = min(top, layer.depths[0], levels.min()) - margin
                top = _open_end(layer.depths, columns, top, -1, distance)
                if model.radius and (columns == columns[0]).all():  # only a flat half-space can stand for the rest
                    top -= 0.55 * layer.vp[0] * duration
            if number + 1 < count:
                bottom = model.layers[number + 1].top
            elif model.radius:
                bottom = model.radius
            else:
                bottom = max(layer.top, layer.depths[-1], levels.max()) + margin
                bottom = _open_end(layer.depths, columns, bottom, 1, distance)
            if len(layer.depths) == 1:
                depths.append([top])
                values.append(columns[None, [0, 0]])
            else:
                knots = np.array([top, *layer.depths[(layer.depths > top) & (layer.depths < bottom)], bottom])
                own = _linear(layer.depths, columns, knots)
                depths.append(knots[:-1].tolist())
                values.append(np.stack([own[:-1], own[1:]], axis=1))
        walls = bool(model.free_surface), bool(model.radius)
        every = np.concatenate([*depths, [bottom]])
        return cls(every, np.concatenate(values), walls, model.radius, model.reference_frequency)

    @property
    def fluid(self) -> Array:
        return self.values[:, 0, VS] == 0

    def stretch(self, depths: Any) -> Array:
        """The horizontal wavenumber at a depth over that at depth 0."""
        depths = np.asarray(depths, float)
        return self.radius / np.maximum(self.radius - depths, 1e-9 * self.radius) if self.radius else 1 + 0 * depths

    def snapped(self, depths: Array) -> Array:
        """The depths, with those that only rounding keeps off an interface moved on to it."""
        after = np.clip(np.searchsorted(self.depths, depths - ON_INTERFACE), 0, len(self.depths) - 1)
        return np.where(np.abs(self.depths[after] - depths) <= ON_INTERFACE, self.depths[after], depths)

    def segments(self, depths: Array) -> Array:
        """The segment of each point. On an interface it is the lower, unless that alone is a fluid."""
        lower = np.clip(np.searchsorted(self.depths, depths, "right") - 1, 0, len(self.values) - 1)
        upper = np.maximum(lower - (self.depths[lower] == depths), 0)
        return np.where(self.fluid[lower] & ~self.fluid[upper], upper, lower)

    def at(self, depths: Array, segments: Array | None = None) -> Array:
        """The properties (point, property)."""
        segments = self.segments(depths) if segments is None else segments
        share = (depths - self.depths[segments]) / (self.depths[segments + 1] - self.depths[segments])
        top, bottom = self.values[segments, 0], self.values[segments, 1]
        return top + share[..., None] * (bottom - top)

    def split(self, depths: Any) -> "Profile":
        """The same profile, with more boundaries between its segments."""
        every = np.union1d(self.depths, np.clip(depths, self.depths[0], self.depths[-1]))
        parents = np.searchsorted(self.depths, every[:-1], "right") - 1
        values = np.stack([self.at(every[:-1], parents), self.at(every[1:], parents)], axis=1)
        return replace(self, depths=every, values=values)

    def above(self, depth: float, wall: bool = False) -> "Profile":
        """The profile cut off at a depth."""
        if depth >= self.depths[-1]:
            return self
        whole = self.split([depth])
        count = int(np.searchsorted(whole.depths, depth))
        return replace(
            whole, depths=whole.depths[: count + 1], values=whole.values[:count], walls=(self.walls[0], wall)
        )

    def complex_speeds(self, values: Array, omega: Array) -> Array:
        """vp and vs as (frequency, point, 2): c (1 + ln(-iω/ω_ref)/πQ), the causal form of a constant Q."""
        change = softenings(omega, self.reference_frequency)
        return values[:, :RHO] * (1 + change[:, None, None] * values[:, LOSS:])
