"""The critical angles of a model that depends on depth alone, or of the column under the source."""

from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.fan.decompose.families import Family, material_at
from fga_mpi.models.medium import Medium


@dataclass(frozen=True, eq=False)
class Critical:
    sines: Array  # of the take-off angles at which some wave grazes an interface
    head_waves: Array  # whether each raises a head wave, and is not the edge of a shadow

    @property
    def angles(self) -> Array:
        return np.concatenate([np.arcsin(self.sines), np.pi - np.arcsin(self.sines)])

    def nearness(self, polar: Array, speed: float) -> Array:
        """Σ 1/(p - pc)² over the head waves, for rays that take off at this speed."""
        return np.sum(speed**2 / ((np.sin(polar)[:, None] - self.sines[self.head_waves]) ** 2 + 1e-20), axis=1)


def find_critical(medium: Medium, family: Family, most: int) -> Critical:
    """Those of the `most` strongest contrasts.

    By Snell's law a ray of take-off speed c₀ grazes at the speed c if its sine is c₀/c, times r/r₀ on a sphere.
    """
    count, radius, found = len(medium.model.layers) * bool(most), float(np.linalg.norm(family.origin)), []
    layers, tops = np.arange(count), np.array([layer.top for layer in medium.model.layers[:count]])
    if medium.radius:
        spreads = (medium.radius - tops) / max(radius, 1.0)
        points = np.outer(spreads, family.origin)
    else:
        spreads, points = np.ones(count), np.tile(family.origin * [1, 1, 0], (count, 1))
        points[:, 2] = -medium.jets(-1, points, layers, 1)[:, 0]
    aboves, belows = material_at(medium, points, layers - 1), material_at(medium, points, layers)
    for k in range(0 if medium.model.free_surface else 1, count):
        above, below = aboves[k], belows[k]
        contrast = np.max(np.abs(above - below) / np.maximum(above + below, 1))
        for speeds, head in ((above[:2], k and medium.uniform(k - 1)), (below[:2], True)):
            sines = spreads[k] * family.speed / speeds[speeds > 0]
            found += [(contrast, round(sine, 9), bool(head) and not medium.radius) for sine in sines if sine < 1 - 1e-9]
    kinds: dict[float, bool] = {}
    for _, sine, head in sorted(found, reverse=True):
        kinds[sine] = kinds.get(sine, True) and head
    return Critical(np.array(list(kinds)[:most]), np.array(list(kinds.values())[:most], bool))
