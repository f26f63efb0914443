"""Ways to cut the work of many points into launches, each of one place and one or more mechanisms."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Outputs, Sums
from fga_mpi.launches.faults.patches import Patch
from fga_mpi.launches.faults.probe import Probe
from fga_mpi.launches.pressure import bulk_moduli
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.problem.quantities import contraction, gradient_weights
from fga_mpi.problem.schema import PointSource, Receiver

_MOST_SAMPLES = 2_000_000  # of three components, at all the targets of one launch
_USUAL = 1e12  # N or N m: launches work in part in single precision, so a source at a receiver has a usual size


class Task(NamedTuple):
    sources: tuple[PointSource, ...]  # they differ in their mechanism alone
    outputs: Callable[[], Outputs]
    add: Callable[[Sums, Sums], None]  # the launch's sums to the event's


def _chunks(points: int, samples: int) -> list[slice]:
    """`samples` are those of three components that one point needs."""
    count = min(math.ceil(points * samples / _MOST_SAMPLES), points)
    return [slice(k * points // count, (k + 1) * points // count) for k in range(count)]


def _moments(points: Sequence[PointSource]) -> Array:
    return np.array([point.moment for point in points])


def _mechanisms(points: Sequence[PointSource]) -> tuple[Array, Array]:
    """The fewest moment tensors of which the points' own are sums, and their weights (mechanism, point)."""
    left, sizes, right = np.linalg.svd(_moments(points).reshape(-1, 9), full_matrices=False)
    kept = sizes > 1e-3 * sizes[0]
    return (sizes[kept, None] * right[kept]).reshape(-1, 3, 3), left.T[kept]


def _add_shaped(probe: Probe, pulses: Array, own: Sums, total: Sums) -> None:
    """Add the sum of several records, each with its own pulse (record, frequency) in place of the probe."""
    for traces, into in ((own.traces, total.traces), (own.trace_checks, total.trace_checks)):
        spectra = probe.spectra(traces.reshape(len(traces), len(pulses), *into.shape[1:-1], -1))
        into += probe.traces(np.einsum("sprcf,pf->srcf", spectra, pulses))
    total.hits += own.hits.reshape(len(pulses), -1).sum(axis=0)


def one_by_one(points: Sequence[PointSource], outputs: Outputs) -> Iterator[Task]:
    def add(own: Sums, total: Sums) -> None:
        for more, array in zip(own.arrays(), total.arrays(), strict=True):
            array += more

    return (Task((point,), lambda: outputs, add) for point in points)


def by_depths(points: Sequence[PointSource], outputs: Outputs, probe: Probe) -> Iterator[Task]:
    """In flat layers, the points of one depth are one source with shifted receivers."""

    def targets(some: Sequence[PointSource]) -> Outputs:
        shifts = np.array([point.position for point in some]) - some[0].position
        places = np.array([receiver.position for receiver in outputs.receivers]) - shifts[:, None] * (1, 1, 0)
        receivers = [
            replace(r, position=(x, y, z))
            for row in places.tolist()
            for r, (x, y, z) in zip(outputs.receivers, row, strict=True)
        ]
        return Outputs(tuple(receivers), probe.seismograms)

    def add(some: Sequence[PointSource], weights: Array, own: Sums, total: Sums) -> None:
        pulses = probe.pulses([point.wavelet for point in some]) * weights[..., None]
        _add_shaped(probe, pulses.reshape(weights.size, -1), own, total)

    rows: dict[float, list[PointSource]] = {}
    for point in points:
        rows.setdefault(round(point.position[2], 6), []).append(point)
    for row in rows.values():
        samples = len(_mechanisms(row)[0]) * len(outputs.receivers) * len(probe.seismograms.time)
        for some in (row[part] for part in _chunks(len(row), samples)):
            moments, weights = _mechanisms(some)
            sources = tuple(replace(some[0], wavelet=probe.wavelet, moment=moment) for moment in moments)
            yield Task(sources, partial(targets, some), partial(add, some, weights))


def from_nodes(
    points: Sequence[PointSource], outputs: Outputs, probe: Probe, patches: Sequence[Patch]
) -> Iterator[Task]:
    """Where the points lie closer than the waves need, the nodes of their patches stand for them."""
    probed = replace(outputs, seismograms=probe.seismograms)

    @lru_cache(maxsize=2)
    def pulses(some: tuple[PointSource, ...]) -> Array:
        return probe.pulses([point.wavelet for point in some])

    def add(some: tuple[PointSource, ...], shares: Array, weights: Array, own: Sums, total: Sums) -> None:
        _add_shaped(probe, (shares * weights) @ pulses(some), own, total)

    for patch in patches:
        some = tuple(points[k] for k in patch.members)
        if not len(patch.nodes):
            yield from one_by_one(some, outputs)
            continue
        moments, weights = _mechanisms(some)
        for (x, y, z), shares in zip(patch.nodes.tolist(), patch.shares, strict=True):
            node = replace(some[int(shares.argmax())], position=(x, y, z), wavelet=probe.wavelet)
            sources = tuple(replace(node, moment=moment) for moment in moments)
            yield Task(sources, lambda: probed, partial(add, some, shares, weights))


def from_receivers(
    points: Sequence[PointSource], outputs: Outputs, probe: Probe, patches: Sequence[Patch], medium: Any
) -> Iterator[Task]:
    """By reciprocity, a receiver's motion along an axis is Σ M : e over the points, in any model.

    M is a point's moment tensor, and e the strain there from a unit force along that axis at the receiver. For the
    receiver's strain or pressure, W : ∇u, the moment tensor W takes the force's place. Nodes stand for their points.
    """
    field, at_fault = probe.seismograms.field, replace(probe.seismograms, field="strain")
    places = np.vstack([p.nodes if len(p.nodes) else [points[k].position for k in p.members] for p in patches])
    targets = [Receiver(points[0].name, (x, y, z), where=points[0].where) for x, y, z in places.tolist()]

    @cache
    def moments() -> Array:
        """The spectra (target, component of strain, frequency) of the moments."""
        parts = []
        for patch in patches:
            some = [points[k] for k in patch.members]
            own = contraction(_moments(some))[..., None] * probe.pulses([point.wavelet for point in some])[:, None]
            parts.append(np.tensordot(patch.shares, own, 1) if len(patch.nodes) else own)
        return np.concatenate(parts) / _USUAL

    def add(number: int, some: slice, own: Sums, total: Sums) -> None:
        weights = moments()[some]
        if field == "pressure":
            place = to_cartesian(medium.radius, [outputs.receivers[number].position])
            weights = weights * bulk_moduli(medium, place, probe.omega)
        for traces, into in ((own.traces, total.traces), (own.trace_checks, total.trace_checks)):
            spectra = probe.spectra(traces.reshape(len(traces), -1, *weights.shape[:2], traces.shape[-1]))
            into[:, number] += probe.traces(np.einsum("scpef,pef->scf", spectra, weights))
        total.hits[number] += own.hits.sum()

    mechanisms: list[tuple[Any, Any]] = [(_USUAL * axis, None) for axis in np.eye(3)]
    if field != "motion":
        mechanisms = [(None, _USUAL * tensor) for tensor in gradient_weights(field)]
    chunks = _chunks(len(targets), 2 * len(mechanisms) * len(at_fault.time))
    for number, receiver in enumerate(outputs.receivers):
        station = PointSource(receiver.name, receiver.position, probe.wavelet, where=receiver.where)
        sources = tuple(replace(station, force=force, moment=moment) for force, moment in mechanisms)
        for some in chunks:
            yield Task(sources, partial(Outputs, tuple(targets[some]), at_fault), partial(add, number, some))
