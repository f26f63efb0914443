"""Rough measures of the work in one ray, known before any is traced."""

import numpy as np

from fga_mpi.launches.fan import tuning
from fga_mpi.models.layout import NO_LAYER
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver
from fga_mpi.propagate.rays import default_budget


def tree_size(medium: Medium, solver: Solver, latest: float) -> float:
    """The segments of a ray and its children, up to the time `latest`.

    Each interface makes four waves of one. A wave that is caught in a layer doubles at each bounce, into P and S, until
    it is too weak. Under a free surface that takes twice the bounces.
    """
    model = medium.model
    layers = len(model.layers) + model.free_surface
    closed = zip(model.layers[not model.free_surface :], model.layers[2 - model.free_surface :], strict=False)
    bounces = max((latest * own.vp[0] / 2 / max(below.top - own.top, 1e-3) for own, below in closed), default=0.0)
    impedances = np.array([layer.rho[0] * layer.vp[0] for layer in model.layers])
    reflection = np.max(np.abs(np.diff(impedances)) / (impedances[1:] + impedances[:-1]), initial=0)
    bounces = min(bounces, reflection * tuning.BOUNCES * (1 + model.free_surface))
    whole = min(4.0 ** min(layers, 10) / 4 * 2**bounces, tuning.BUDGET_USED * default_budget(len(model.layers)))
    whole = max(whole * min(0.01 / solver.tolerance, 1) ** 0.4, 1)  # a loose tolerance prunes more
    if solver.max_reflections is not None:
        whole = min(whole, 2 * layers * 4.0 ** min(solver.max_reflections, 10))
    return min(layers, 4) * len(solver.phases) or whole


def segment_seconds(medium: Medium, solver: Solver, latest: float) -> float:
    """The time to trace one segment of a ray that goes on for `latest` s. In 3-D a step spans two cells at most."""
    if not medium.bends:
        return tuning.STRAIGHT_SECONDS
    if medium.axisymmetric:
        return tuning.CURVED_SECONDS
    tables, degree = medium.tables, np.radians(medium.radius) or 1.0
    costs = np.where(tables.splines["layer"][:, None] == NO_LAYER, tuning.RELIEF_STEP, 1)
    cells = np.max(costs * tables.splines["scale"] / [degree, degree, 1], initial=0) / 2
    steps_per_metre = max(cells, np.max(tables.anomalies["scale"], initial=0))
    legs = min(len(medium.model.layers) + medium.model.free_surface, tree_size(medium, solver, latest), 6)
    steps = latest * (medium.fastest + medium.slowest) / 2 * steps_per_metre / legs
    return float(tuning.STRAIGHT_SECONDS + tuning.STEP_SECONDS * steps)
