"""From observed seismograms to a model, stage by stage."""

from functools import partial

import numpy as np

from fga_mpi.config.schema import Config, Inversion
from fga_mpi.imaging import history as saved
from fga_mpi.imaging.data import Records, on_clock, read_usable, time_span
from fga_mpi.imaging.forward import Survey
from fga_mpi.imaging.history import History, mean_misfit
from fga_mpi.imaging.iteration import Estimate, Iteration, Stuck, estimate_from, speeds_on_grid
from fga_mpi.imaging.picks import KEPT, PICK, POOR, SKIPPED_CYCLE, Comparison
from fga_mpi.imaging.signals import Clock, choose_band, point_sources, recording
from fga_mpi.models.medium import Medium
from fga_mpi.parallel import Ranks
from fga_mpi.runtime.log import Log
from fga_mpi.runtime.signals import stop_if_requested

_MARGIN = 100  # samples at the wavelets' Nyquist frequency that are kept round the stages' windows


def load_records(config: Config, inversion: Inversion) -> Records:
    """The data, over the times that the stages can use."""
    sources = [source for event in config.events for source in point_sources(event)]
    usable, skipped = read_usable(inversion.data, config, inversion.where)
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
        self.config, self.inversion, self.start, self.ranks, self.log = config, inversion, medium, ranks, log
        with ranks.together():
            records = load_records(config, inversion) if ranks.is_root else None
        self.records: Records = ranks.broadcast(records)
        self.survey = Survey(config, self.records.clock, ranks)
        band = partial(choose_band, self.survey.clock, self.survey.all_sources, recording(config))
        self.comparisons = [
            Comparison(stage, self.records, band(stage.band, stage.where)) for stage in inversion.stages
        ]
        self._estimate = partial(estimate_from, self.survey, inversion, medium)
        self._current: Estimate | None = None

    def run(self, resume: bool) -> History:
        speeds = speeds_on_grid(self.start, self.inversion)
        self.log(f"inversion: {self.records}")
        with self.ranks.together():
            found = saved.load(self.config, resume) if self.ranks.is_root else None
        axes, stops = (self.inversion.x, self.inversion.y, self.inversion.z), [""] * len(self.comparisons)
        history = self.ranks.broadcast(found) or History(
            axes, [np.zeros(speeds.shape)], [speeds], [], [], np.zeros(0, PICK), stops
        )
        if history.stages:
            self.log(f"inversion: resuming after iteration {len(history.stages)}")
        for number, comparison in enumerate(self.comparisons, 1):
            while history.stages.count(number) < comparison.stage.iterations and not history.stops[number - 1]:
                self._iterate(number, comparison, history)
                with self.ranks.together():
                    if self.ranks.is_root:
                        saved.save(history, self.config, self.records.skipped)
                stop_if_requested(self.ranks)
        return history

    def _iterate(self, number: int, comparison: Comparison, history: History) -> None:
        self._current = self._current or self._estimate(history.changes[-1])
        iteration = Iteration(self.survey, self.inversion, comparison, self._current)
        picks, name = iteration.picks, f"stage {number} ({comparison.stage.misfit})"
        kept, poor, skipped = (np.sum(picks["status"] == status) for status in (KEPT, POOR, SKIPPED_CYCLE))
        counts = f"{kept} windows kept, {poor} poor, {skipped} cycle-skipped"
        try:
            self._current = found = iteration.advance(self._estimate)
        except Stuck as reason:
            history.stops[number - 1] = f"{reason}; {counts}"
            self.log.warn([f"{name} stops and keeps the best model: {reason}; {counts}"])
            return
        step = np.abs((1 + found.change) / (1 + history.changes[-1]) - 1).max()
        history.add(number, found.change, speeds_on_grid(found.medium, self.inversion), picks, iteration.source_scales)
        before, after = mean_misfit(picks, picks["misfit"]), mean_misfit(picks, picks["misfit_after"])
        self.log(
            f"iteration {len(history.stages)}, {name}: misfit {before:.4g} -> {after:.4g}, step {step:.2%}; {counts}"
        )
        self.log.warn(iteration.warnings)
