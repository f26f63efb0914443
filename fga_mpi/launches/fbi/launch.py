"""The paper's launch: the FBI decomposition of a wavefield into frozen Gaussian packets."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Cost, Outputs, Sums, Team
from fga_mpi.launches.fbi.decompose.families import Planner
from fga_mpi.launches.fbi.decompose.free_wave import FreeWave
from fga_mpi.launches.fbi.decompose.lattice import Family
from fga_mpi.launches.fbi.decompose.packets import D_DROPPED, D_KIND, packets_of
from fga_mpi.launches.fbi.decompose.pieces import Decomposition, Piece
from fga_mpi.launches.fbi.decompose.sources import wavefield_of
from fga_mpi.launches.fbi.forecast import seconds_per_packet, working_memory
from fga_mpi.launches.fbi.reconstruct.frozen import LONGEST
from fga_mpi.launches.fbi.reconstruct.snapshots import GaussianSnapshot
from fga_mpi.launches.fbi.reconstruct.traces import GaussianTraces
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver, Source
from fga_mpi.propagate.attenuation import softening
from fga_mpi.propagate.layout import FROZEN
from fga_mpi.propagate.rays import Rays, Tracer

# The sum over the packets that are left makes up for most of those that were dropped.
_DROPPED_SHOWS = 0.02
# Children are kept below the weakest packet, or a weak reflection would lose most of its own.
# Named phases are often the weak ones.
_PRUNING, _PRUNING_OF_PHASES = 0.5, 0.1
_BATCH = 16384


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
        counts = [self._wavefield.packets(family) for family in self._families]
        return Cost(int(sum(counts)), 0.2 + float(np.dot(counts, self._rates)), working_memory(self._outputs))

    def prepare(self, team: Team) -> int:
        self._pieces = self._decomposition.pieces(team)
        self.loads = np.array([piece.load * self._rates[piece.family] for piece in self._pieces])
        return len(self._pieces)

    def decompose(self, piece: int) -> Array:
        return self._decomposition.seeds(self._pieces[piece])

    def propagate(self, packets: Array) -> Iterator[Rays]:
        numbers, pruning = packets[:, D_KIND] // 2, _PRUNING_OF_PHASES if self._solver.phases else _PRUNING
        for number, family in enumerate(self._families):
            own = packets[numbers == number]
            for first in range(0, len(own), _BATCH):
                seeds = own[first : first + _BATCH]
                rows = packets_of(seeds, family, self._medium, pruning)
                flaw = self._flaw**2 + self._start_losses(rows, family) ** 2
                self._counts["packets"] += len(rows)
                self._counts["truncated"] += float(rows["energy"] @ (_DROPPED_SHOWS * seeds[:, D_DROPPED] + flaw))
                yield from self._tracer(number).trace(rows)

    def reconstruct(self, rays: Rays) -> None:
        for key, count in (("segments", len(rays.segments)), ("energy", rays.energy), ("pruned", rays.pruned)):
            self._counts[key] += count
        family = self._families[rays.packets["family"][0]]
        for snapshot in self._snapshots:
            snapshot.add(rays, family)
        for traces in self._traces:
            traces.add(rays, family)

    def drain(self) -> Sums:
        sums = Sums.zeros(self._outputs, self._phases)
        if self._counts["packets"]:
            for traces in self._traces:
                traces.drain(sums)
            for snapshot, field, checks in zip(self._snapshots, sums.fields, sums.field_checks, strict=True):
                snapshot.drain(field, checks)
        sums.counts, self._counts = self._counts, sums.counts
        return sums

    def _start_losses(self, packets: Array, family: Family) -> float:
        """Give a point source's packets the t* of their way from it. Returns the relative error that is left.

        That is about the change of the complex speed from the model's. In a snapshot its real part counts twice.
        """
        wave, model = self._wavefield, self._medium.model
        if not (isinstance(wave, FreeWave) and model.attenuation):
            return 0.0
        ahead = np.sum((packets["x"] - wave.origin) * packets["direction"], axis=1)
        packets["tstar"] = ahead / family.speed * wave.losses[family.wave]
        change = softening(family.speed * family.wavenumber, model.reference_frequency) * wave.losses[family.wave]
        return abs(change + change.real * bool(self._outputs.snapshots))

    @cached_property
    def _rates(self) -> list[float]:
        duration = self._targets.duration
        return [seconds_per_packet(family, self._medium, self._outputs, duration) for family in self._families]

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
            until = self._targets.duration + (1 if self._traces else 0.01) * reach / family.speed
            reach *= min(self._medium.fastest / family.speed, LONGEST)
            layers = None if self._snapshots else self._medium.layer_at(self._targets.centres).tolist()
            tracer = Tracer(
                self._medium, FROZEN, self._solver, until, family.speed * family.wavenumber, reach, layers=layers
            )
            self._tracers[number] = tracer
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
