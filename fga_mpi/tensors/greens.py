"""The seismograms of the six basis tensors at each trial depth, over all ranks.

Plane waves give them all in one solve. Other launches need one to a depth, or by reciprocity one to a station: the
motion along an axis there is M : e, with e the strain at the source from a unit force along that axis.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.launches.assemble import assemble
from fga_mpi.launches.choose import choose
from fga_mpi.launches.contract import Alone, Launch, Outputs, Sums, Team
from fga_mpi.launches.estimate import relative_error, share, squares
from fga_mpi.problem.quantities import contraction
from fga_mpi.problem.schema import Config, PointSource, Receiver
from fga_mpi.process import signals
from fga_mpi.process.log import Log, byte_size, counted
from fga_mpi.process.parallel import Ranks
from fga_mpi.runtime.task_result import Work
from fga_mpi.tensors.search import BASIS, to_tensor

_MOMENT, _FORCE = 1e15, 1e12  # N m and N: launches work in part in single precision, so their sources have a usual size
_BATCH_BYTES, _MOST_BYTES = 50e6, 8e9
_WORTH_A_FORECAST = 3.0  # stations over depths. A solve from a station has one path, so may be the cheaper.
_GENERAL = to_tensor(np.array([3.0, -2, 1, 2, 2, 2])) * _MOMENT  # a source with every kind of radiation


class Greens(NamedTuple):
    traces: Array  # (depth, basis tensor, receiver, north east down, time), for 1 N m
    errors: Array  # (depth, receiver): the estimated relative L2 error
    hits: Array  # (depth, receiver): 0 where no wave arrives within the record


class Solves:
    """The plan. Every rank makes it, and calls `run`."""

    def __init__(self, config: Config, outputs: Outputs, ranks: Ranks, log: Log) -> None:
        assert outputs.seismograms is not None
        self.config, self.outputs, self.ranks, self.log = config, outputs, ranks, log
        self.trials = cast(tuple[PointSource, ...], config.events[0].sources)
        self._samples = len(outputs.seismograms.time)
        if (size := 8 * 18 * len(self.trials) * len(outputs.receivers) * self._samples) > _MOST_BYTES:
            raise InputError(
                f"{self.trials[0].where}: the synthetics would take {byte_size(size)}, past the limit of "
                f"{byte_size(_MOST_BYTES)}. Take fewer depths or stations, a shorter window or a lower band."
            )
        general = [replace(trial, moment=_GENERAL) for trial in self.trials]
        self.choice = choose(general[len(general) // 2], config.model, outputs, config.solver)
        self.work = Work(self.choice.name)
        self.medium = self._reviewed_medium(general)
        self._sources = [replace(trial, moment=_MOMENT * tensor) for trial in self.trials for tensor in BASIS]
        self._targets, self._by_reciprocity = outputs, False
        # Plane waves share one solve among all depths and tensors. A phase's name holds for one direction alone.
        if self.choice.name != "planewave" and not config.solver.phases:
            self._reverse_if_cheaper()
        together = 3 if self._by_reciprocity else 6
        if self.choice.name == "planewave":
            together *= max(int(_BATCH_BYTES * len(self.trials) / size), 1)
        every = range(len(self._sources))
        self.batches = [every[first : first + together] for first in every[::together]]

    def _reverse_if_cheaper(self) -> None:
        receivers, wavelet = self.outputs.receivers, self.trials[0].wavelet
        if len(receivers) > _WORTH_A_FORECAST * len(self.trials):
            return
        forces = [
            PointSource(r.name, r.position, wavelet, _FORCE * axis, where=r.where)
            for r in receivers
            for axis in np.eye(3)
        ]
        points = tuple(Receiver(trial.name, trial.position, where=trial.where) for trial in self.trials)
        targets = Outputs(points, replace(cast(Any, self.outputs.seismograms), field="strain"))

        def seconds(sources: list[PointSource], outputs: Outputs) -> float:
            events = tuple((source,) for source in sources)
            return assemble(self.choice.name, events, self.medium, outputs, self.config.solver).cost().seconds

        middle = 6 * (len(self.trials) // 2)
        forward = len(self.trials) * seconds(self._sources[middle : middle + 6], self.outputs)
        with suppress(InputError):  # a launch may not reach as far from a station as from the source
            if sum(seconds(forces[first : first + 3], targets) for first in range(0, len(forces), 3)) < forward:
                self._sources, self._targets, self._by_reciprocity = forces, targets, True

    def _reviewed_medium(self, sources: list[PointSource]) -> Any:
        if self.choice.name == "planewave":
            return SimpleNamespace(model=self.config.model)
        from fga_mpi.models.medium import build_medium
        from fga_mpi.validity.review import review

        medium = build_medium(self.config.model, self.ranks.share)
        if self.ranks.is_root:
            event = replace(self.config.events[0], sources=tuple(sources))
            config = replace(
                self.config, events=(event,), receivers=self.outputs.receivers, seismograms=self.outputs.seismograms
            )
            self.log.warn(review(config, medium, dict.fromkeys(sources, self.choice.name)))
        return medium

    def describe(self) -> str:
        solves = counted(len(self.batches), "solve") + " from the stations, by reciprocity" * self._by_reciprocity
        return f"launch {self.choice.name}, as {self.choice.reason}: {solves}"

    def seconds(self) -> float:
        """A rough forecast of the CPU time."""
        return self._launch(self.batches[0]).cost().seconds * len(self.batches)

    def _launch(self, batch: range) -> Launch:
        events = tuple((self._sources[index],) for index in batch)
        return assemble(self.choice.name, events, self.medium, self._targets, self.config.solver)

    def run(self) -> Greens:
        shape = len(self._sources), len(self._targets.receivers)
        traces = np.zeros((*shape, 6 if self._by_reciprocity else 3, self._samples))
        measures = np.zeros((3, *shape))
        for batch, sums in self._solved():
            traces[batch] = sums.traces[0].reshape(len(batch), *traces.shape[1:])
            own = squares(sums.traces[0], (0,)), squares(sums.trace_checks, (1,)), sums.hits
            measures[:, batch] = np.reshape(own, (3, len(batch), -1))
        traces, measures = self.ranks.sum_all(traces), self.ranks.sum_all(measures)
        if self._by_reciprocity:
            strains = traces.reshape(-1, 3, *traces.shape[1:])
            traces = np.einsum("rcdet,be->dbrct", strains, contraction(BASIS) / _FORCE)
            field, checks, hits = measures.reshape(3, -1, 3, shape[1]).sum(axis=2).swapaxes(1, 2)
        else:
            traces = traces.reshape(-1, 6, *traces.shape[1:]) / _MOMENT
            field, checks, hits = measures.reshape(3, -1, 6, shape[1]).sum(axis=2)
        return Greens(traces, relative_error(field, checks, share(self.work.counts, "truncated")), hits)

    def _solved(self) -> Iterator[tuple[range, Sums]]:
        """Each batch's whole sums, on one rank. Ranks take a batch each while those go round, and share the rest."""
        ranks, batches = self.ranks, self.batches
        whole = len(batches) - len(batches) % ranks.size
        for first in (*range(0, whole, ranks.size), *range(whole, len(batches))):
            self.log.progress(first / len(batches), "synthetics")
            signals.stop_if_requested(ranks, "Nothing is saved.")
            if first < whole:
                yield batches[first + ranks.rank], self._sums(batches[first + ranks.rank], Alone())
                continue
            sums = self._sums(batches[first], ranks)
            sums.traces, sums.trace_checks, sums.hits = map(ranks.sum, (sums.traces, sums.trace_checks, sums.hits))
            if ranks.is_root:
                yield batches[first], sums
        self.log.end_progress()
        signals.stop_if_requested(ranks, "Nothing is saved.")

    def _sums(self, batch: range, team: Team) -> Sums:
        """This rank's share of a launch."""
        clock = self.ranks.clock
        with clock("decompose"):
            launch = self._launch(batch)
            pieces = launch.prepare(team)
        by_piece = getattr(launch, "loads", None) is not None
        for piece in range(team.rank, pieces, team.size) if by_piece else range(pieces):
            with clock("decompose"):
                packets = launch.decompose(piece)
            with clock("propagate"):
                packets = packets if by_piece else np.ascontiguousarray(packets[team.rank :: team.size])
                for rays in launch.propagate(packets) if len(packets) else ():
                    if signals.received():
                        return Sums.zeros(self._targets, events=len(batch))  # the run stops at the next meeting
                    with clock("reconstruct"):
                        launch.reconstruct(rays)
        with clock("reconstruct"):
            sums = launch.drain()
        self.work.add(launch, sums.counts)
        return sums
