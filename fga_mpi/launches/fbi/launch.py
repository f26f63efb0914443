"""The paper's launch: the FBI decomposition of a wavefield into frozen Gaussian packets."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Cost, Outputs, Sums, Team
from fga_mpi.launches.fbi.decompose.families import Plan
from fga_mpi.launches.fbi.decompose.lattice import Family
from fga_mpi.launches.fbi.decompose.packets import SEED, packets_of
from fga_mpi.launches.fbi.decompose.pieces import Decomposition, Piece, Rates
from fga_mpi.launches.fbi.decompose.sources import Plans
from fga_mpi.launches.fbi.forecast import forecast, rates
from fga_mpi.launches.fbi.reconstruct.frozen import LONGEST
from fga_mpi.launches.fbi.reconstruct.layout import SHAPE
from fga_mpi.launches.fbi.reconstruct.snapshots import GaussianSnapshot
from fga_mpi.launches.fbi.reconstruct.traces import GaussianTraces
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver, Source
from fga_mpi.propagate.layout import FROZEN, as_rows, from_rows
from fga_mpi.propagate.rays import Rays, Tracer

# The sum over the packets that are left makes up for most of those that were dropped.
_DROPPED_SHOWS = 0.02
# Children are kept below the weakest packet, or a weak reflection would lose most of its own.
# Named phases are often the weak ones.
_PRUNING, _PRUNING_OF_PHASES = 0.5, 0.1
_BATCH = 1024  # packets; few, so that a rank reuses its memory


class FbiLaunch:
    def __init__(
        self,
        sources: Source | Sequence[Source],
        medium: Medium,
        outputs: Outputs,
        solver: Solver,
        like: "FbiLaunch | None" = None,
    ) -> None:
        """Several sources are those of one event. The packets can take the widths of a launch that this is `like`."""
        self._medium, self._outputs, self._solver = medium, outputs, solver
        others = [family for _, family in like._families] if like else []
        plans = Plans(medium, outputs, solver, others).of(sources if isinstance(sources, Sequence) else [sources])
        self._families: list[tuple[Plan, Family]] = [(plan, family) for plan in plans for family in plan.families]
        self._shapes = np.array([(p.wavefield.time, f.width, f.tail, f.half_scale) for p, f in self._families], SHAPE)
        self._decomposition = Decomposition(self._families, medium)
        self._pieces: list[Piece] = []
        self._tracer = lru_cache(1)(self._new_tracer)  # the pieces come family by family
        self._phases = len(solver.phases) if solver.store_phases else 0
        self._in_hand: Sums | None = None
        worst = max(plans, key=lambda plan: (len(plan.warnings), plan.flaw))
        self.warnings = worst.warnings
        self.settings: dict[str, Any] = {"launch": "fbi", "families": [family.settings for family in worst.families]}
        if len(plans) > 1:
            self.settings["wavefields"] = len(plans)

    def cost(self) -> Cost:
        return forecast(self._families, self._rates, self._outputs)

    def prepare(self, team: Team) -> int:
        self._pieces = self._decomposition.pieces(team, self._rates)
        self.loads = np.array([piece.load for piece in self._pieces])
        return len(self._pieces)

    def decompose(self, piece: int) -> Array:
        return as_rows(self._decomposition.seeds(self._pieces[piece]))

    def propagate(self, packets: Array) -> Iterator[Rays]:
        seeds, pruning = from_rows(packets, SEED), _PRUNING_OF_PHASES if self._solver.phases else _PRUNING
        numbers, counts = seeds["family"].copy(), self._sums.counts
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            (plan, family), own = self._families[number], np.flatnonzero(numbers == number)
            for first in range(0, len(own), _BATCH):
                some = from_rows(packets.take(own[first : first + _BATCH], 0), SEED)
                batch = packets_of(some, family, self._medium, pruning)
                counts["packets"] += len(batch)
                counts["truncated"] += float(batch["energy"] @ (_DROPPED_SHOWS * some["dropped"] + plan.flaw**2))
                yield from self._tracer(number).trace(batch)

    def reconstruct(self, rays: Rays) -> None:
        sums = self._sums
        for key, count in (("segments", len(rays.segments)), ("energy", rays.energy), ("pruned", rays.pruned)):
            sums.counts[key] += count
        for snapshot, field, checks in zip(self._snapshots, sums.fields, sums.field_checks, strict=True):
            snapshot.add(rays, field, checks)
        for traces in self._traces:
            traces.add(rays)

    def drain(self) -> Sums:
        sums, self._in_hand = self._sums, None
        if sums.counts["packets"]:
            for traces in self._traces:
                traces.drain(sums)
            for snapshot, field, checks in zip(self._snapshots, sums.fields, sums.field_checks, strict=True):
                snapshot.drain(field, checks)
        return sums

    @property
    def _sums(self) -> Sums:
        self._in_hand = self._in_hand or Sums.zeros(self._outputs, self._phases)
        return self._in_hand

    @cached_property
    def _rates(self) -> list[Rates]:
        return [rates(plan, family, self._medium, self._outputs) for plan, family in self._families]

    @cached_property
    def _snapshots(self) -> list[GaussianSnapshot]:
        common = self._medium, self._shapes, self._solver.error_estimate
        return [GaussianSnapshot(snapshot, *common) for snapshot in self._outputs.snapshots]

    @cached_property
    def _traces(self) -> list[GaussianTraces]:
        if self._outputs.seismograms is None or not self._outputs.receivers:
            return []
        top, slots = max(f.top_frequency for _, f in self._families), (self._phases, self._solver.error_estimate)
        return [GaussianTraces(self._outputs, self._medium, self._shapes, top, slots)]

    def _new_tracer(self, number: int) -> Tracer:
        (plan, family), medium = self._families[number], self._medium
        reach = family.tail * family.width
        # The front of a packet arrives before its centre does.
        until = plan.targets.duration + (1 if self._traces else 0.01) * reach / family.speed
        reach *= min(medium.fastest / family.speed, LONGEST)
        layers = None if self._snapshots else medium.layer_at(plan.targets.centres).tolist()
        return Tracer(medium, FROZEN, self._solver, until, family.speed * family.wavenumber, reach, layers=layers)
