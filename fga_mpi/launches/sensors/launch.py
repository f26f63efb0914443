"""The launch for the channels of fibres: a linear map of the strain at points along them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Cost, Events, Launch, Outputs, Sums, Team
from fga_mpi.launches.sensors.band import highest_frequency
from fga_mpi.launches.sensors.gauges import gauge_probes
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.material import Material
from fga_mpi.problem.quantities import TENSOR
from fga_mpi.problem.schema import PointSource


class FibreLaunch:
    """A `Launch`. The map is linear, so each rank applies it to its own share of the sums."""

    def __init__(
        self, build: Callable[[Outputs], Launch], events: Events, medium: Any, outputs: Outputs, tolerance: float
    ) -> None:
        """`build` makes the launch of the strain."""
        assert outputs.seismograms is not None
        material, seismograms = Material(medium.model, medium), replace(outputs.seismograms, field="strain")
        positions = [source.position for event in events for source in event if isinstance(source, PointSource)]
        sources = to_cartesian(medium.model.radius, np.reshape(positions, (-1, 3)))
        omega = highest_frequency(events, material, seismograms.filter, tolerance)
        self._probes = probes = gauge_probes(outputs.receivers, material, sources, omega, tolerance)
        self._inner = build(replace(outputs, receivers=probes.points, seismograms=seismograms))
        self._bytes = 48 * probes.matrix.shape[1] * len(seismograms.time)
        entries, shape = probes.matrix.tocoo(), (len(outputs.receivers), len(probes.points))
        used = sparse.csr_matrix((np.ones(entries.nnz), (entries.row, entries.col // len(TENSOR))), shape).sign()
        self._mean = sparse.diags(1 / np.maximum(used.getnnz(axis=1), 1)) @ used
        self.warnings: list[str] = []
        self.settings: dict[str, Any] = {}
        self._report()

    def _report(self) -> None:
        self.warnings = list(self._inner.warnings)
        self.settings = self._inner.settings | {"points_on_fibres": len(self._probes.points)}
        self.loads = getattr(self._inner, "loads", None)

    def cost(self) -> Cost:
        cost = self._inner.cost()
        return replace(cost, memory=cost.memory + self._bytes)

    def prepare(self, team: Team) -> int:
        pieces = self._inner.prepare(team)
        self._report()
        return pieces

    def decompose(self, piece: int) -> Array:
        return self._inner.decompose(piece)

    def propagate(self, packets: Array) -> Iterator[Any]:
        return self._inner.propagate(packets)

    def reconstruct(self, batch: Any) -> None:
        self._inner.reconstruct(batch)

    def drain(self) -> Sums:
        sums = self._inner.drain()
        hits = (self._mean @ sums.hits.reshape(-1, len(self._probes.points)).T).T.ravel()
        return replace(sums, traces=self._map(sums.traces), trace_checks=self._map(sums.trace_checks), hits=hits)

    def _map(self, traces: Array) -> Array:
        matrix, times = self._probes.matrix, traces.shape[-1]
        events = [matrix @ own for own in traces.reshape(-1, matrix.shape[1], times)]
        return np.reshape(events, (len(traces), -1, 1, times))
