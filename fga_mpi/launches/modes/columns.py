"""The reference columns: 1-D models whose modes carry the waves over a stretch of range."""

from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import tuning
from fga_mpi.launches.modes.sectors import Sector
from fga_mpi.launches.modes.slab import Slab
from fga_mpi.models.layout import RHO, VS


@dataclass(frozen=True, eq=False)
class Column:
    thickness: Array  # of each layer, m
    properties: Array  # (property, sample)


@dataclass(frozen=True)
class Leg:
    """A stretch of range, in m."""

    start: float
    stop: float
    column: Column


class Columns:
    """The columns of all sectors. The first is the source's own. Each costs an eigenproblem at every frequency."""

    def __init__(self, slab: Slab, first: Column, omega: float, leeway: float) -> None:
        """`leeway` scales how far the speeds may drift."""
        self._speed_drift, self.all, self._layers = leeway * tuning.SPEED_DRIFT, [first], slab.sample_layers
        # The phase that a change of thickness leaves out is its square times the layer's radians.
        self._matters = np.sqrt(np.minimum(omega * self.crossing() / tuning.THICK_RADIANS, 1))

    def crossing(self) -> Array:
        """The longest time that S takes down through each layer of any column, in s."""
        times = [column.thickness * np.bincount(self._layers, 1 / column.properties[VS]) for column in self.all]
        return np.max(times, axis=0) / np.bincount(self._layers)

    def _serves(self, column: Column, thickness: Array, properties: Array, leeway: float) -> int:
        """How many of a row of columns, (range, layer) and (property, range, sample), it serves from the first on."""
        speeds = np.log(properties[:RHO] / column.properties[:RHO, None])
        drift = np.maximum(
            np.sqrt(np.mean(speeds**2, axis=2)).max(axis=0) / self._speed_drift,
            np.abs(np.log(thickness / column.thickness) * self._matters).max(axis=1) / tuning.THICKNESS_DRIFT,
        )
        return int(np.append(drift > leeway, True).argmax())

    def legs(self, sector: Sector, leeway: float) -> list[Leg]:
        """Cut a sector's range into legs, and add the columns that they need. `leeway` scales the drift allowed."""
        thickness = sector.thickness[:, sector.core].mean(axis=1)
        properties, ranges = sector.properties[:, :, sector.core].mean(axis=2), sector.ranges
        # The source's column serves half as far as it might, since the model only drifts away from it.
        done = max(self._serves(self.all[0], thickness, properties, leeway) // 2, 1)
        if 2 * done >= len(ranges) - 1:
            return [Leg(0.0, float(ranges[-1]), self.all[0])]
        legs = [Leg(0.0, float(ranges[done]), self.all[0])]
        while done < len(ranges) - 1:
            rest, count = (thickness[done:], properties[:, done:]), 0
            for length in np.unique(np.geomspace(1, len(ranges) - done, 40).round().astype(int)).tolist():
                mean = Column(rest[0][:length].mean(axis=0), rest[1][:, :length].mean(axis=1))
                if length > 1 and self._serves(mean, rest[0][:length], rest[1][:, :length], leeway) < length:
                    break
                fresh, count = mean, length
            served = [self._serves(column, *rest, leeway) for column in self.all]
            number = int(np.argmax(served))
            if served[number] < 0.7 * count:
                number = len(self.all)
                self.all.append(fresh)
            else:
                count = served[number]
            stop = min(done + count, len(ranges) - 1)
            legs.append(Leg(float(ranges[done]), float(ranges[stop]), self.all[number]))
            done = stop
        return legs
