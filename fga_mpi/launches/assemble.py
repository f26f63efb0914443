"""The launch of a job: the chosen one, within whatever a fibre or a fault needs."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from fga_mpi.launches.choose import SHARING, Choice, asks_for_rays, build, choose
from fga_mpi.launches.contract import Events, Launch, Outputs, Sums
from fga_mpi.launches.joint import Joint
from fga_mpi.launches.planewave.profile import is_layered
from fga_mpi.problem.schema import Model, PointSource, Solver, Source

_MANY = 32  # points of an event that count as a fault, though the input gives them one by one
_PATIENCE = 10  # a fault may take as long as this many of the slowest single sources
_SECONDS_OF_BEAMS = 1.0  # roughly, for one point


def bundles(
    sources: Sequence[Source], model: Model, outputs: Outputs, solver: Solver, medium: Any = None
) -> Iterator[tuple[Choice, list[Source]]]:
    """An event's sources in their order, as those that go to a launch together."""
    points = [source for source in sources if isinstance(source, PointSource)]
    many = len(points) >= _MANY or any(point.fault for point in points) or solver.launch == "fbi"
    if len(points) < len(sources) or not many:
        yield from ((choose(source, model, outputs, solver, medium), [source]) for source in sources)
        return
    strongest = max(points, key=_size)
    solves = len(points)
    if not is_layered(model):
        from fga_mpi.launches.faults.launch import reversible

        solves = min(solves, len(outputs.receivers)) if reversible(points, outputs, solver) else solves
    choice = choose(strongest, model, outputs, solver, medium, repeats=math.ceil(solves / _PATIENCE))
    if choice.name not in SHARING and solver.launch == "auto" and is_layered(model) and not asks_for_rays(solver):
        from fga_mpi.launches.planewave.weigh import rough_seconds

        if rough_seconds(strongest, model, outputs, solver.tolerance) < _SECONDS_OF_BEAMS * max(len(points), 60):
            choice = Choice("planewave", "the model is 1-D, where all points share one exact solve")
    yield choice, list(sources)


def _size(point: PointSource) -> float:
    return float(np.abs(cast(Any, point.force if point.moment is None else point.moment)).max())


def assemble(name: str, events: Events, medium: Any, outputs: Outputs, solver: Solver) -> Launch:
    """As `choose.build`, for any quantity and for any of `bundles`."""
    if outputs.seismograms and outputs.seismograms.field == "das":
        from fga_mpi.launches.sensors.launch import FibreLaunch

        strain = partial(assemble, name, events, medium, solver=solver)
        return FibreLaunch(strain, events, medium, outputs, solver.tolerance)
    if name == "fbi" and len(events) > 1:
        return Joint([build(name, (event,), medium, outputs, solver) for event in events], _in_turn)
    if name in (*SHARING, "fbi") or len(events[0]) == 1:
        return build(name, events, medium, outputs, solver)
    return _many_points(name, cast(Any, events[0]), medium, outputs, solver)


def _in_turn(parts: list[Sums]) -> Sums:
    """The seismograms of several events, one after another."""
    traces, checks = (
        np.concatenate(arrays, axis=1) for arrays in zip(*((p.traces, p.trace_checks) for p in parts), strict=True)
    )
    counts = {key: sum(part.counts[key] for part in parts) for key in parts[0].counts}
    return Sums(traces, checks, [], [], np.concatenate([part.hits for part in parts]), counts)


def _many_points(name: str, points: Sequence[PointSource], medium: Any, outputs: Outputs, solver: Solver) -> Launch:
    from fga_mpi.launches.faults.launch import FaultLaunch, possible_ways

    def one(sources: Sequence[PointSource], own: Outputs) -> Launch:
        return build(name, tuple((source,) for source in sources), medium, own, solver)

    possible = possible_ways([point for point in points if _size(point)], medium, outputs, solver)
    return FaultLaunch(one, possible, outputs, solver)
