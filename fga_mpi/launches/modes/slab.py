"""The range of depths that waves to the receivers need, and the model in it by level."""

import math
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import tuning
from fga_mpi.models.layout import LOSS, PROPERTIES, VP, VS
from fga_mpi.models.medium import Medium


@dataclass(frozen=True, eq=False)
class Slab:
    """The part of a model that waves to the receivers need. An open end runs parallel to the interface next to it."""

    medium: Medium
    layers: int  # how many, from the first
    above: float  # the top over the first interface, m; 0 under a free surface
    below: float  # the bottom under the last layer's top, m
    samples: tuple[int, ...] = ()  # intervals in each layer

    def bounds(self, places: Array) -> Array:
        """The depths (..., layers + 1) between which the layers lie."""
        tops = self.medium.tops(places)[..., : self.layers]
        bounds = np.concatenate([tops, tops[..., -1:] + self.below], axis=-1)
        if not self.medium.model.free_surface:
            bounds[..., 0] = tops[..., min(1, self.layers - 1)] - self.above
        return bounds

    def levels(self, points: Array) -> tuple[Array, Array]:
        """The layer of each point, and its fraction of that layer."""
        bounds, layer, each = self.bounds(points), self.medium.layer_at(points), np.arange(len(points))
        return layer, (points[:, 2] - bounds[each, layer]) / np.maximum(np.diff(bounds)[each, layer], 1e-30)

    @property
    def sample_layers(self) -> Array:
        return np.repeat(np.arange(self.layers), np.add(self.samples, 1))

    def properties(self, places: Array) -> Array:
        """vp, vs, ρ, 1/Qp and 1/Qs under places (..., 2), as (property, ..., sample)."""
        bounds, layer = self.bounds(places), self.sample_layers
        fraction = np.concatenate([np.linspace(0, 1, count + 1) for count in self.samples])
        depths = bounds[..., layer] + fraction * np.diff(bounds)[..., layer]
        points = np.stack(np.broadcast_arrays(places[..., :1], places[..., 1:2], depths), axis=-1)
        return self.at_points(points, np.broadcast_to(layer, depths.shape))

    def at_points(self, points: Array, layers: Array) -> Array:
        """The same (property, ...) at points (..., 3) of these layers."""
        values = np.zeros((PROPERTIES, *layers.shape), np.float32)
        for index in range(PROPERTIES if self.medium.model.attenuation else LOSS):
            values[index] = self.medium.jets(index, points, layers.ravel(), 1).reshape(layers.shape)
        return values

    def at_levels(self, values: Array, layer: Array, fraction: Array) -> Array:
        """Values (..., sample) interpolated to levels."""
        counts = np.array(self.samples)
        place = fraction * counts[layer]
        cell = np.minimum(place.astype(int), counts[layer] - 1)
        first, part = (np.cumsum(counts + 1) - counts - 1)[layer] + cell, (place - cell).astype(np.float32)
        return values[..., first] * (1 - part) + values[..., first + 1] * part


def _deepest_turn(medium: Medium, place: Array, start: float, reach: float, duration: float) -> float:
    """The greatest depth under a place from which a wave that leaves the depth `start` can come back in time.

    It is that of an interface, or of a ray that turns within the range `reach`.
    """
    depths = np.linspace(start, start + duration * medium.fastest / 2, 300)
    points = np.column_stack([np.tile(place[:2], (len(depths), 1)), depths])
    layers, step = np.maximum(medium.layer_at(points), 0), depths[1] - depths[0]
    speeds = medium.properties(points, layers)[:, :2].T
    found = np.append(False, np.diff(layers) > 0)
    for speed in np.maximum(speeds, 1e-30):
        sines = np.tril(speed / speed[:, None], -1)
        across = 2 * step * np.sum(sines / np.sqrt(np.maximum(1 - sines**2, 1e-12)), axis=1)
        found |= (sines.max(axis=1) < 1) & (across < reach)
    return float(depths[found & (2 * step * np.cumsum(1 / speeds[0]) < duration)].max(initial=start))


def find_slab(medium: Medium, source: Array, receivers: Array, duration: float, omega: float) -> Slab:
    """The slab for a record this long after the source starts, at this typical angular frequency."""
    ends = np.vstack([source, receivers])
    reach = float(np.hypot(*(receivers - source)[:, :2].T).max())
    wavelength = 2 * np.pi * medium.properties(ends)[:, VP].max() / omega
    clearance = tuning.CLEARANCE * math.sqrt(wavelength * max(reach, 4 * wavelength))
    deepest = _deepest_turn(medium, source, ends[:, 2].max(), reach, duration)
    tops = medium.tops(ends)
    layers = max(int(np.sum(tops[0, 1:] < deepest + clearance)) + 1, int(medium.layer_at(ends).max()) + 1)
    below = max(deepest - tops[0, layers - 1], (ends[:, 2] - tops[:, layers - 1]).max())
    below = (max(below, 0) if layers > 1 else below) + clearance
    above = (tops[:, min(1, layers - 1)] - ends[:, 2]).max()
    above = 0.0 if medium.model.free_surface else (max(above, 0) if layers > 1 else above) + clearance

    coarse = Slab(medium, layers, float(above), float(below), (16,) * layers)
    slowest = coarse.properties(source[:2])[VS].reshape(layers, -1).min(axis=1)
    cycles = np.abs(np.diff(coarse.bounds(source))) * omega / (2 * np.pi * np.where(slowest > 0, slowest, np.inf))
    return Slab(
        medium, layers, coarse.above, coarse.below, tuple(math.ceil(tuning.DEPTH_SAMPLES * n) + 2 for n in cycles)
    )
