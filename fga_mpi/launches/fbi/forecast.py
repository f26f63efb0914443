"""A rough forecast of the fbi launch's work. The rates are CPU seconds on one core of a recent server."""

import numpy as np

from fga_mpi.launches.contract import Cost, Outputs
from fga_mpi.launches.fbi.decompose.families import Plan
from fga_mpi.launches.fbi.decompose.free_wave import FreeWave
from fga_mpi.launches.fbi.decompose.lattice import Family
from fga_mpi.launches.fbi.decompose.pieces import Rates
from fga_mpi.launches.fbi.decompose.shell import ShellField
from fga_mpi.launches.fbi.decompose.targets import Targets
from fga_mpi.launches.fbi.decompose.wavefield import even_directions, even_points
from fga_mpi.launches.fbi.reconstruct.layout import GAUSSIAN
from fga_mpi.launches.fbi.reconstruct.snapshots import BUFFER
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Snapshot

_WEIGHING, _POINT, _GRIDDED, _SHELL = 5e-8, 2.5e-9, 5e-8, 1e-7  # a candidate; and more for each point, or by its kind
_SURVEY, _CANDIDATES = 0.04, 25  # for a family; and those of a packet
_STRAIGHT, _CURVED = 2.4e-6, 6e-6  # tracing a segment
_SEPARABLE, _POINTS = 8e-11, 1.5e-9  # summing a packet at a point of a snapshot
_GATHERING, _RECEIVER = 4e-7, 4e-8  # a segment, for each time of a snapshot and for each receiver
_PULSE = 3e-6  # a packet that passes a receiver
_MOST_SEGMENTS = 30
_TRIALS = 512  # rays, to see how many packets reach the outputs


def forecast(families: list[tuple[Plan, Family]], own_rates: list[Rates], outputs: Outputs) -> Cost:
    packets, seconds = 0.0, 0.0
    for (plan, family), rate in zip(families, own_rates, strict=True):
        count, (weighed, traced, summed) = plan.wavefield.packets(family), _shares(plan, family)
        packets += count * traced
        seconds += _SURVEY + count * np.dot([_CANDIDATES * weighed, traced, summed], rate)
        distances = plan.targets.distances(plan.wavefield.origin)[0][: len(outputs.receivers)]
        passed = np.minimum(family.tail * family.width / np.maximum(2 * distances, 1e-9), 1) ** 2  # of the whole sphere
        seconds += _PULSE * count * passed.sum()
    # A cell's weights, a batch of rays, and for each snapshot its buffer and its own sums.
    points = sum((60 * len(each.times) + 250) * len(each.x) * len(each.y) * len(each.z) for each in outputs.snapshots)
    memory = 100_000_000 + GAUSSIAN.itemsize * BUFFER * len(outputs.snapshots) + points
    return Cost(int(packets), float(seconds), memory)


def rates(plan: Plan, family: Family, medium: Medium, outputs: Outputs) -> Rates:
    layers, crossings = medium.model.layers, 0.0
    bounds = len(layers) - 1 + medium.model.free_surface
    if bounds > 1:
        crossings = family.speed * plan.targets.duration * (len(layers) - 1) / (layers[-1].top - layers[0].top)
    segments = min(1 + 0.7 * min(bounds, 3) + 2 * crossings**1.5, _MOST_SEGMENTS)
    tracing = _STRAIGHT if all(medium.uniform(layer) for layer in range(len(layers))) else _CURVED
    round_share = 1 / segments if family.stays_round and not medium.radius else 0.0
    rate = round_share * _SEPARABLE + (1 - round_share) * _POINTS
    summing = sum(
        len(snapshot.times) * (_GATHERING + rate * _footprint(snapshot, medium.radius, family.tail * family.width))
        for snapshot in outputs.snapshots
    )
    return Rates(_weighing(plan), segments * (tracing + _RECEIVER * len(outputs.receivers)), segments**0.5 * summing)


def _weighing(plan: Plan) -> float:
    if isinstance(plan.wavefield, FreeWave):
        return _WEIGHING + _POINT * len(plan.wavefield.points)
    return _SHELL if isinstance(plan.wavefield, ShellField) else _GRIDDED


def _shares(plan: Plan, family: Family) -> tuple[float, float, float]:
    """About the shares of a family's packets that are weighed, traced, and summed at a snapshot's time."""
    if isinstance(plan.wavefield, ShellField):  # it counts only its caps that can reach an output
        return 1.0, 1.0, 0.5
    content = next(content for content in plan.wavefield.contents if content.wave == family.wave)
    spread, reach = even_points(_TRIALS, 4), family.tail * family.width
    points = content.points[np.searchsorted(np.cumsum(content.shares)[:-1], spread[:, 3] + 0.5)] + reach * spread[:, :3]
    directions, speeds = even_directions(_TRIALS), np.full(_TRIALS, family.speed)

    def share(targets: Targets, slack: float, angle: float = 0.0) -> float:
        return float(targets.reached(points, directions, speeds, (slack, np.full(_TRIALS, angle))).mean())

    summed = [share(moment, 0.8 * reach) for moment in plan.targets.moments()]
    weighed = share(plan.targets, 2 * reach, 3 * family.wavenumber_step / family.wavenumber)
    return weighed, max(share(plan.targets, reach), 1 / _TRIALS), sum(summed) / max(len(summed), 1)


def _footprint(snapshot: Snapshot, radius: float, reach: float) -> float:
    """How many points of a snapshot one packet covers."""
    degree, count = np.radians(radius) or 1.0, 1.0
    for axis, metres in ((snapshot.x, degree), (snapshot.y, degree), (snapshot.z, 1.0)):
        if len(axis) > 1:
            count *= min(len(axis), 1 + 2 * reach / abs(metres * (axis[1] - axis[0])))
    return count
