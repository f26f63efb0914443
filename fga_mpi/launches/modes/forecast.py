"""What can be said of a march before it is made: whether it can be, and its cost."""

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Outputs
from fga_mpi.launches.modes import tuning
from fga_mpi.launches.modes.mesh import node_count
from fga_mpi.launches.modes.route import Route, Spectrum
from fga_mpi.launches.modes.sectors import azimuths_needed
from fga_mpi.models.layout import VS
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver


def obstacle(medium: Medium, outputs: Outputs, solver: Solver) -> str:
    """What rules out coupled modes, if anything."""
    reasons = {
        "the model is a sphere": medium.radius,
        "the model holds a fluid": not all(layer.vs.all() for layer in medium.model.layers)
        or medium.model.grid
        and (speeds := medium.coefficients(0, VS)) is not None
        and speeds.min() <= 0,
        "no seismogram is asked for": not (outputs.seismograms and outputs.receivers),
        "solver.phases is set, which is for rays": solver.phases,
        "solver.max_reflections is set, which is for rays": solver.max_reflections is not None,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def pinched(route: Route) -> str:
    """Which layer, if any, all but vanishes on the way to a receiver."""
    for sector in route.sectors:
        thickness = np.diff(sector.bounds[:, sector.core])
        for layer in np.flatnonzero(thickness.min(axis=(0, 1)) <= 0.05 * np.abs(thickness).max(axis=(0, 1)))[:1]:
            return f"layer {layer + 1} pinches out on the way to a receiver"
    return ""


def nodes(route: Route, spectrum: Spectrum) -> Array:
    """How many each frequency's mesh has."""
    return node_count(np.outer(np.abs(spectrum.omega), route.crossing), route.slab.medium.model.free_surface)


def seconds(route: Route, spectrum: Spectrum) -> Array:
    """The time of each frequency on one core, without the check."""
    size, sources = nodes(route, spectrum), len(route.sources)
    times = np.polyval(tuning.COLUMN_SECONDS, size) * route.column_counts[route.grades]
    for number, sector in enumerate(route.sectors):
        each = tuning.STEP_SECONDS[0] * size**2 * sources * azimuths_needed(sector, spectrum.typical)
        each = (each + tuning.STEP_SECONDS[1]) * (1 if sector.level else tuning.RELIEF_FACTOR)
        for grade, courses in enumerate(route.courses):
            own = route.grades == grade
            steps = sector.ranges[-1] / route.longest_step(courses[number], spectrum.omega[own])
            stops = np.minimum(len(sector.receivers), steps / tuning.SHARED_STOP) + len(courses[number].legs)
            times[own] += each[own] * (steps + stops / 2 + len(sector.receivers) / 4)
    return times
