"""The model about a source, sampled in range, azimuth and level over the sectors that hold receivers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import tuning
from fga_mpi.launches.modes.slab import Slab
from fga_mpi.models.layout import VS


@dataclass(frozen=True, eq=False)
class Sector:
    """A wedge about the vertical through the source. Beyond its sides the model is taken to be its mirror image."""

    receivers: Array  # their numbers
    start: float  # the azimuth of one side, rad
    width: float
    core: Array  # which azimuths lie among the receivers
    eased: Array  # the azimuths at which the interfaces and the source's pattern are taken
    ranges: Array  # regular from 0, m
    bounds: Array  # (range, azimuth, layers + 1), m
    properties: Array  # (property, range, azimuth, sample)

    @property
    def azimuths(self) -> Array:
        return self.start + self.width * (np.arange(len(self.core)) + 0.5) / len(self.core)

    @property
    def azimuth_step(self) -> float:
        return self.width / len(self.core)

    @cached_property
    def thickness(self) -> Array:
        """(range, azimuth, layer), m. A sliver stands for a layer that has pinched out."""
        thickness = np.diff(self.bounds)
        return np.maximum(thickness, 0.02 * np.abs(thickness).max(axis=(0, 1)))

    @cached_property
    def level(self) -> bool:
        """Whether every interface is."""
        return not np.ptp(self.bounds, axis=(0, 1)).any()

    @cached_property
    def slopes(self) -> Array:
        """The change of the bounds to a metre of range, and from one azimuth to the next."""
        return np.array(
            [np.gradient(self.bounds, self.ranges[1], axis=0, edge_order=2), np.gradient(self.bounds, axis=1)]
        )

    @cached_property
    def steepest(self) -> float:
        """The greatest slope of an interface along the range."""
        return float(np.abs(np.diff(self.bounds, axis=0)).max() / self.ranges[1])


def group_receivers(source: Array, receivers: Array) -> list[tuple[Array, float, float]]:
    """The receivers of each sector, and the azimuths between which they lie."""
    azimuths = np.arctan2(*(receivers - source)[:, 1::-1].T)
    order = np.argsort(azimuths)
    order = np.roll(order, -1 - int(np.diff(azimuths[order], append=azimuths[order[0]] + 2 * np.pi).argmax()))
    turned, groups, first = azimuths[order[0]] + (azimuths[order] - azimuths[order[0]]) % (2 * np.pi), [], 0
    while first < len(order):
        last = int(np.searchsorted(turned, turned[first] + tuning.CORE, "right"))
        groups.append((order[first:last], float(turned[first]), float(turned[last - 1])))
        first = last
    return groups


def sample_sector(
    slab: Slab, source: Array, members: Array, span: tuple[float, float, float], ranges: Array, count: int
) -> Sector:
    """A sector with `count` azimuths. `span` is the receivers' first and last azimuth, and the margin beyond them."""
    low, high, margin = span
    start, width = low - margin, high - low + 2 * margin
    azimuths = start + width * (np.arange(count) + 0.5) / count
    # Interfaces and the source's pattern level off towards each side, or their mirror images would make a kink there
    # that sends false waves. Speeds are left as they are: a lens at the side matters more than its kink.
    middle = (low + high) / 2
    into = np.maximum(np.abs(azimuths - middle) - (high - low) / 2, 0)
    eased = azimuths - np.sign(azimuths - middle) * (into - margin / np.pi * np.sin(np.pi * into / margin)) / 2
    places, near = (
        source[:2] + ranges[:, None, None] * np.column_stack([np.cos(own), np.sin(own)]) for own in (azimuths, eased)
    )
    core = np.abs(azimuths - middle) < (high - low) / 2 + 0.75 * width / count
    return Sector(members, start, width, core, eased, ranges, slab.bounds(near), slab.properties(places))


def azimuths_needed(sector: Sector, omega: float) -> int:
    """Enough azimuths for the phase ωT that structure puts on a wave, which turns by ω ∂T/∂θ to the radian."""
    step, slowness = sector.azimuth_step, 1 / sector.properties[VS]
    volume = np.abs(np.diff(np.cumsum(slowness, axis=0), axis=1)).max(axis=0) * sector.ranges[1]
    relief = np.abs(np.diff(sector.bounds, axis=1)).max(axis=(0, 2)) * slowness.max()
    order = 1.3 * omega * math.hypot(np.quantile(volume, 0.8), np.quantile(relief, 0.8)) / step
    count = 4 * math.ceil((order * sector.width / np.pi + 6) / 4)
    return min(max(count, tuning.FEWEST_AZIMUTHS), tuning.MOST_AZIMUTHS)
