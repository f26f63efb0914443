"""The paper's launch: the FBI decomposition of a wavefield into frozen Gaussian packets."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.config.schema import Solver, Source
from fga_mpi.decompose.families import Planner
from fga_mpi.decompose.packets import FROZEN_PACKET, K_DROPPED, K_FAMILY
from fga_mpi.decompose.pieces import Decomposition, Piece
from fga_mpi.decompose.sources import initial_wavefield, wavefield_of
from fga_mpi.decompose.targets import STRAIGHT
from fga_mpi.launch import Cost, Outputs, Sums, Team
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.layout import FROZEN, K_ENERGY
from fga_mpi.propagate.rays import Rays, Tracer
from fga_mpi.reconstruct import gaussian_layout
from fga_mpi.reconstruct.frozen import LONGEST
from fga_mpi.reconstruct.gaussian_snapshots import BUFFER, GaussianSnapshot
from fga_mpi.reconstruct.gaussian_traces import GaussianTraces

__all__ = ["FbiLaunch", "initial_wavefield"]

# The sum over the packets that are left makes up for most of those that were dropped.
_DROPPED_SHOWS = 0.02


class FbiLaunch:
    def __init__(self, source: Source, medium: Medium, outputs: Outputs, solver: Solver) -> None:
        self._medium, self._outputs, self._solver = medium, outputs, solver
        self._wavefield, self._targets = wavefield_of(source, medium, outputs, solver.tolerance)
        planner = Planner(self._wavefield, medium, self._targets, solver)
        plan = planner.plan(f"{source.where}: source {source.name}", self._emphasis)
        self._families, self._flaw = plan.families, plan.flaw
        self._decomposition = Decomposition(self._wavefield, plan.families, medium, self._targets)
        self._pieces: list[Piece] = []
        self._tracers: dict[int, Tracer] = {}
        self._phases = len(solver.phases) if solver.store_phases else 0
        self._counts = Sums.zeros(Outputs()).counts
        self.warnings = self._wavefield.warnings + plan.warnings
        self.settings: dict[str, Any] = {"launch": "fbi", "families": [family.settings for family in plan.families]}

    def cost(self) -> Cost:
        packets = seconds = 0.0
        layers = len(self._medium.model.layers) + self._medium.model.free_surface
        tracing = (
            1.5e-6 if self._targets.paths == STRAIGHT else (4e-5 if self._medium.smooth_3d else 5e-6) * min(layers, 6)
        )
        for family in self._families:
            count = self._wavefield.packets(family)
            points = sum(
                len(snapshot.times)
                * np.prod(
                    [
                        self._footprint(axis, index, family.tail * family.width)
                        for index, axis in enumerate((snapshot.x, snapshot.y, snapshot.z))
                    ]
                )
                for snapshot in self._outputs.snapshots
            )
            summing = points * (3e-9 if self._medium.radius else 5e-10) + 1e-7 * len(self._outputs.receivers)
            packets, seconds = packets + count, seconds + count * (2e-6 + tracing + summing)
        buffers = 3 * 8 * gaussian_layout.GAUSSIAN * BUFFER * len(self._outputs.snapshots)
        return Cost(int(packets), float(seconds) + 0.5, 100_000_000 + buffers + 8 * FROZEN_PACKET * 200_000)

    def prepare(self, team: Team) -> int:
        self._pieces = self._decomposition.pieces(team)
        return len(self._pieces)

    def decompose(self, piece: int) -> Array:
        return self._decomposition.packets(self._pieces[piece])

    def propagate(self, packets: Array) -> Iterator[Rays]:
        for number in np.unique(packets[:, K_FAMILY]).astype(int).tolist():
            rows = packets[packets[:, K_FAMILY] == number]
            self._counts["packets"] += len(rows)
            self._counts["truncated"] += float(
                _DROPPED_SHOWS * rows[:, K_DROPPED].sum() + self._flaw**2 * rows[:, K_ENERGY].sum()
            )
            yield from self._tracer(number).trace(rows)

    def reconstruct(self, rays: Rays) -> None:
        for key, count in (("segments", len(rays.segments)), ("energy", rays.energy), ("pruned", rays.pruned)):
            self._counts[key] += count
        family = self._families[int(rays.packets[0, K_FAMILY])]
        for output in (*self._snapshots, *self._traces):
            output.add(rays, family)

    def drain(self) -> Sums:
        sums = Sums.zeros(self._outputs, self._phases)
        if self._counts["packets"]:
            for traces in self._traces:
                traces.drain(sums)
            for snapshot, field, checks in zip(self._snapshots, sums.fields, sums.field_checks, strict=True):
                snapshot.drain(field, checks)
        sums.counts, self._counts = self._counts, sums.counts
        return sums

    @cached_property
    def _snapshots(self) -> list[GaussianSnapshot]:
        common = self._medium, self._wavefield.time, self._families
        return [
            GaussianSnapshot(snapshot, *common, self._solver.error_estimate) for snapshot in self._outputs.snapshots
        ]

    @cached_property
    def _traces(self) -> list[GaussianTraces]:
        if self._outputs.seismograms is None or not self._outputs.receivers:
            return []
        slots = self._phases, self._solver.error_estimate
        return [GaussianTraces(self._outputs, self._medium, self._wavefield.time, self._families, slots)]

    def _tracer(self, number: int) -> Tracer:
        if number not in self._tracers:
            family = self._families[number]
            reach = family.tail * family.width
            # The front of a packet arrives before its centre does.
            until = self._targets.duration + (1 if self._traces else 0.01) * reach / self._targets.lowest_speed(
                family.speed
            )
            stretch = min(self._medium.fastest / family.speed, LONGEST)
            omega = family.speed * family.wavenumber
            self._tracers = {number: Tracer(self._medium, FROZEN, self._solver, until, omega, stretch * reach)}
        return self._tracers[number]

    def _emphasis(self, omega: Array) -> Array:
        """How much the energy at each frequency counts: as filtered for seismograms, and whole for snapshots."""
        seismograms = self._outputs.seismograms
        if seismograms is None or not self._outputs.receivers:
            return np.ones(len(omega))
        gain = np.abs(seismograms.filter.response(omega)) ** 2
        content = max(self._wavefield.contents, key=lambda content: content.energy.sum())
        passed = np.abs(seismograms.filter.response(content.speed * content.wavenumbers)) ** 2
        gain = gain / max(passed @ content.energy / max(content.energy.sum(), 1e-300), 1e-100)
        return (gain + 1) / 2 if self._outputs.snapshots else gain

    def _footprint(self, axis: Array, index: int, reach: float) -> float:
        """How many points of a snapshot's axis one packet covers."""
        metres = np.radians(self._medium.radius) if self._medium.radius and index < 2 else 1.0
        return min(len(axis), 1 + 2 * reach / abs(metres * (axis[1] - axis[0]))) if len(axis) > 1 else 1.0
