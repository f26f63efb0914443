"""The models of an inversion, as changes from its start, and their seismograms."""

from dataclasses import dataclass, replace

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.green.region import Axes, metres
from fga_mpi.imaging.anchor import Anchor
from fga_mpi.imaging.basis import Separable, as_solver_sees
from fga_mpi.imaging.forward import Survey
from fga_mpi.models.geometry import grid_positions, to_cartesian
from fga_mpi.models.medium import Medium, build_medium
from fga_mpi.models.splines import MARGIN
from fga_mpi.problem.schema import Grid

_MOST_VS = np.sqrt(0.75)  # over vp, where the bulk modulus vanishes


@dataclass(frozen=True, eq=False)
class Estimate:
    change: Array  # relative to the start, (vp and vs, x, y, z)
    medium: Medium
    synthetics: Array


@dataclass(frozen=True, eq=False)
class _Change:
    values: Array

    def __call__(self, name: str) -> Array:
        return self.values[("vp", "vs").index(name)]


class Estimates:
    """Makes estimates from changes on a grid that are smooth over `finest` metres."""

    def __init__(self, survey: Survey, start: Medium, axes: Axes, finest: float) -> None:
        self.survey, self.start, self.axes = survey, start, axes
        self._anchor = Anchor(survey, start)
        points = to_cartesian(start.radius, grid_positions(*axes)).reshape(-1, 3)
        layers = start.layer_at(points)
        speeds = np.where(layers >= 0, start.properties(points, layers)[:, :2].T, np.nan)
        self._speeds = speeds.reshape(2, *map(len, axes))
        # A ray's steps are no longer than a grid's cells, so the solver gets the coarsest grid that holds a change.
        widest = np.zeros(3) if start.model.smooth else finest / metres(start.radius, axes)
        x, y, z = map(_coarser, axes, widest)
        self._coarse = x, y, z
        identity = Separable([np.eye(len(axis)) for axis in axes])
        self._resample = as_solver_sees(replace(start.model, smooth=0.0), identity, axes, self._coarse)

    def speeds(self, change: Array) -> Array:
        """vp and vs (2, x, y, z); NaN above a free surface."""
        return self._speeds * (1 + change)

    def physical(self, change: Array) -> bool:
        vp, vs = self.speeds(change)
        return not np.any(vs > _MOST_VS * vp)

    def __call__(self, change: Array) -> Estimate:
        """Collective."""
        medium, model = self.start, self.start.model
        if change.any():
            values = self._resample(change).reshape(2, *map(len, self._coarse))
            grids = (*model.perturbations, Grid(*self._coarse, ("vp", "vs"), _Change(values)))
            # A large grid is held once on each node. A change alone is small.
            medium = build_medium(replace(model, perturbations=grids), self.survey.ranks.share if model.grid else None)
        return Estimate(change, medium, self._anchor.synthetics(medium))


def _coarser(axis: Array, widest: float) -> Array:
    """An axis with steps of about `widest`, which also covers the margin in which a grid fades out."""
    if len(axis) == 1 or widest < 1.5 * (axis[1] - axis[0]):
        return axis
    margin = MARGIN / 2 * (axis[1] - axis[0]) + widest
    return np.linspace(axis[0] - margin, axis[-1] + margin, 1 + int(np.ceil((np.ptp(axis) + 2 * margin) / widest)))
