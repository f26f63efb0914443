"""From observed seismograms to a model, stage by stage."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.imaging import history as saved
from fga_mpi.imaging.data import ObservedTraces, on_clock, read_usable, time_span
from fga_mpi.imaging.estimates import Estimate, Estimates
from fga_mpi.imaging.forward import Survey
from fga_mpi.imaging.history import History
from fga_mpi.imaging.iteration import Iteration, Stuck
from fga_mpi.imaging.jacobian import Jacobian
from fga_mpi.imaging.picks import KEPT, PICK, POOR, SKIPPED_CYCLE, Comparison, mean_misfit
from fga_mpi.imaging.signals import Clock, choose_band, point_sources, recording
from fga_mpi.imaging.stage import StagePlan
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Config, Inversion
from fga_mpi.process.log import Log, counted
from fga_mpi.process.parallel import Ranks
from fga_mpi.process.signals import stop_if_requested

_ORIENTATION = (
    "Are the sensors turned or upside down? Their azimuth and dip are used if the receivers come from StationXML or "
    "FDSN text, or if SAC's cmpaz and cmpinc are set."
)
_LINEARISING = 0.5  # about this share of an iteration comes before its step is checked
_MARGIN = 100  # samples at the wavelets' Nyquist frequency that are kept round the stages' windows


def load_records(config: Config, inversion: Inversion, notes: list[str] | None = None) -> ObservedTraces:
    """The data, over the times that the stages can use."""
    sources = [source for event in config.events for source in point_sources(event)]
    usable, skipped = read_usable(inversion.data, config, inversion.where, notes)
    start, stop = time_span(usable)
    margin = _MARGIN * np.pi / max(source.wavelet.highest for source in sources)
    start = max(start, min(source.wavelet.support[0] for source in sources) - margin / 10)
    if config.seismograms:
        start, stop = max(start, config.seismograms.time[0]), min(stop, config.seismograms.time[-1])
    if all(stage.window for stage in inversion.stages):
        stop = min(
            stop, max(stage.window[1] + margin + (stage.max_shift or 0) for stage in inversion.stages if stage.window)
        )
    return on_clock(usable, skipped, Clock.spanning(start, stop, sources, inversion.where), config)


class Inverter:
    """Building one reads and checks the data. Every method is collective."""

    def __init__(self, config: Config, inversion: Inversion, medium: Medium, ranks: Ranks, log: Log) -> None:
        self.config, self.ranks, self.log = config, ranks, log
        notes: list[str] = []
        with ranks.together():
            records = load_records(config, inversion, notes) if ranks.is_root else None
        for note in notes:
            log(f"note: {note}")
        self.records: ObservedTraces = ranks.broadcast(records)
        survey = Survey(config, self.records.clock, ranks, inverting=True)
        band = partial(choose_band, survey.clock, survey.all_sources, recording(config))
        comparisons = [Comparison(stage, self.records, band(stage.band, stage.where)) for stage in inversion.stages]
        self.plans = [StagePlan(survey, inversion, comparison, medium) for comparison in comparisons]
        self.estimates = Estimates(survey, medium, self.plans[0].axes, min(plan.smoothing for plan in self.plans))
        self._known: dict[int, Estimate] = {}  # by the number of the model
        self._jacobian: Jacobian | None = None

    def run(self, resume: bool) -> History:
        self.log(f"inversion: {self.records}")
        with self.ranks.together():
            found = saved.load(self.config, resume) if self.ranks.is_root else None
        history = self.ranks.broadcast(found) or self._begin()
        if history.stages:
            self.log(f"inversion: resuming after iteration {len(history.stages)}")
        for number, plan in enumerate(self.plans, 1):
            while history.stages.count(number) < plan.comparison.stage.iterations and not history.stops[number - 1]:
                self._iterate(number, plan, history)
                with self.ranks.together():
                    if self.ranks.is_root:
                        saved.save(history, self.config, self.records.skipped)
                stop_if_requested(self.ranks)
        self.log.end_progress()
        return history

    def _report(self, number: int, history: History, share: float) -> None:
        """Show the progress, with this share of an iteration of stage `number` done."""
        counts = [plan.comparison.stage.iterations for plan in self.plans]
        done = len(history.stages)
        total = done + sum(counts[number - 1 :]) - history.stages.count(number)
        self.log.progress((done + share) / total, f"iteration {done + 1} of {total}")

    def _begin(self) -> History:
        axes = self.estimates.axes
        change, stops = np.zeros((2, *map(len, axes))), [""] * len(self.plans)
        return History(axes, [change], [self.estimates.speeds(change)], [], [], [], np.zeros(0, PICK), stops)

    def _estimate(self, history: History, model: int) -> Estimate:
        if model not in self._known:
            self._known[model] = self.estimates(history.changes[model])
        return self._known[model]

    def _iterate(self, number: int, plan: StagePlan, history: History) -> None:
        done = len(history.stages)
        self._report(number, history, 0.0)
        iteration = Iteration(plan, self._estimate(history, done))
        picks, name = iteration.picks, f"stage {number} ({plan.comparison.stage.misfit})"
        kept, poor, skipped = (np.sum(picks["status"] == status) for status in (KEPT, POOR, SKIPPED_CYCLE))
        counts = f"{kept} windows kept, {poor} poor, {skipped} cycle-skipped"
        self.log.warn(f"{name}: {line}" for line in self._silent_receivers(picks))
        try:
            reference, found = self._step(iteration, history, partial(self._report, number, history))
        except Stuck as reason:
            history.stops[number - 1] = f"{reason}; {counts}"
            self.log.warn([f"{name} stops and keeps the best model: {reason}; {counts}"])
            return
        self._known = {reference: self._known[reference], done + 1: found}
        step = np.abs((1 + found.change) / (1 + history.changes[-1]) - 1).max()
        history.add(
            number, reference, (found.change, self.estimates.speeds(found.change)), picks, iteration.source_scales
        )
        before, after = mean_misfit(picks, picks["misfit"]), mean_misfit(picks, picks["misfit_after"])
        self.log(f"iteration {done + 1}, {name}: misfit {before:.4g} -> {after:.4g}, step {step:.2%}; {counts}")

    def _silent_receivers(self, picks: Array) -> list[str]:
        """A warning of receivers at which no trace is like its synthetic, while others fit."""
        lost = np.setdiff1d(picks["receiver"], picks["receiver"][picks["status"] != POOR])
        if not len(lost) or not np.any(picks["status"] == KEPT):
            return []
        names = ", ".join(repr(self.config.receivers[k].name) for k in lost[:5]) + ", ..." * (len(lost) > 5)
        return [f"every window is dropped at {counted(len(lost), 'receiver')} ({names}). {_ORIENTATION}"]

    def _step(self, iteration: Iteration, history: History, report: Callable[[float], None]) -> tuple[int, Estimate]:
        """The next estimate, and the model whose kernels led to it: the last one used, for as long as that works."""
        if not len(iteration.kept):
            alike = np.median(iteration.picks["correlation"]) if len(iteration.picks) else 0.0
            raise Stuck(
                f"none of its {len(iteration.picks)} windows has a usable measurement: their median correlation is "
                f"{alike:.2f}, and `min_correlation` is {iteration.comparison.stage.min_correlation:g}. {_ORIENTATION} "
                "Else check the data's times, or try a lower `band`, a larger `max_shift` or the wasserstein misfit"
            )

        def attempt(model: int, delays: Array) -> tuple[int, Estimate]:
            self._jacobian = iteration.plan.jacobian(self._known[model].medium, self._jacobian)
            self.log.warn(self._jacobian.warnings)
            step = iteration.direction(self._jacobian, delays)
            report(_LINEARISING)
            return model, iteration.advance(step, self.estimates)

        if history.references:
            delays = iteration.delays_since(self._estimate(history, history.references[-1]))
            if delays is not None:
                with suppress(Stuck):
                    return attempt(history.references[-1], delays)
        return attempt(len(history.stages), np.zeros(len(iteration.picks)))
