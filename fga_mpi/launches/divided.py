"""Coupled modes for the receivers that waves reach from the side, and the fan for those that they reach steeply."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Launch, Outputs, Sums
from fga_mpi.launches.controlled import fan_launch, modes_launch
from fga_mpi.launches.joint import Joint
from fga_mpi.models.column import departure_times
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import PointSource, Solver
from fga_mpi.sources.band import source_band

_STEEP = 0.6  # the tangent of a path's angle from the vertical
_FELT = 0.02  # structure that shifts the arrivals by fewer radians leaves the modes' control in force
_FAR = 10.0  # radians of P, within which beams are no better


def steep_receivers(source: PointSource, medium: Medium, outputs: Outputs, solver: Solver) -> Array:
    """Which lie so nearly over or under the source that structure would turn their waves past the vertical."""
    assert outputs.seismograms is not None
    position, points = np.array(source.position, float), np.array([r.position for r in outputs.receivers], float)
    north, east, down = (points - position).T
    omega = source_band(source, outputs.seismograms.filter, solver.tolerance).typical
    steep = (np.hypot(north, east) < _STEEP * np.abs(down)) & (omega * np.abs(down) > _FAR * medium.fastest)
    way = (outputs.seismograms.time[-1] - source.wavelet.support[0]) * medium.fastest
    return steep & (omega * departure_times(medium, position, points, omega, way) > _FELT) if steep.any() else steep


def divided_launch(sources: Sequence[PointSource], medium: Medium, outputs: Outputs, solver: Solver) -> Launch:
    """What `launch: auto` makes of its choice of the modes."""
    steep = steep_receivers(sources[0], medium, outputs, solver) if outputs.receivers else np.zeros(0, bool)
    if steep.all() or not steep.any():
        return (fan_launch if steep.any() else modes_launch)(sources, medium, outputs, solver)
    above, aside = (tuple(outputs.receivers[k] for k in np.flatnonzero(own)) for own in (steep, ~steep))
    by_fan = np.tile(steep, len(sources))

    def mix(parts: list[Sums]) -> Sums:
        sums = Sums.zeros(replace(outputs, snapshots=()), events=len(sources))
        for part, own in zip(parts, (by_fan, ~by_fan), strict=True):
            sums.traces[:, own], sums.trace_checks[:, own], sums.hits[own] = part.traces, part.trace_checks, part.hits
        return replace(sums, fields=parts[0].fields, field_checks=parts[0].field_checks, counts=parts[0].counts)

    fan = fan_launch(sources, medium, replace(outputs, receivers=above), solver)
    return Joint([fan, modes_launch(sources, medium, Outputs(aside, outputs.seismograms), solver)], mix, 2)
