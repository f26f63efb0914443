"""One stage's view of the data: its band and windows, which of them to trust, and the sources' corrections."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.imaging import windows
from fga_mpi.imaging.data import ObservedTraces
from fga_mpi.imaging.misfits import MISFITS, Match, Measurement, Window, align, traveltime
from fga_mpi.imaging.signals import PassBand
from fga_mpi.imaging.source_fit import fit_source
from fga_mpi.problem.schema import Stage

KEPT, POOR, SKIPPED_CYCLE = 0, 1, 2
# A row for each window. Times are in seconds; `misfit` and `misfit_after` are before and after the step.
PICK = np.dtype(
    [(name, "i4") for name in ("iteration", "event", "receiver", "status")]
    + [(name, "f8") for name in ("start", "stop", "delay", "correlation", "weight", "misfit", "misfit_after")]
)

_RIVAL = 0.9  # of the best correlation: a second peak as high leaves the cycle in doubt
_FAINTEST = 0.02  # of a trace's envelope: a named phase below it is taken to be absent
_DOUBT = 0.3  # the relative error that is assumed of even a perfect match


def mean_misfit(picks: Array, misfits: Array) -> float:
    """The weighted mean over the windows that were kept."""
    return float(picks["weight"] ** 2 @ misfits / np.sum(picks["weight"] ** 2))


@dataclass(frozen=True, eq=False)
class Comparison:
    """How a stage compares synthetics (event, receiver, 3, time) with the records."""

    stage: Stage
    records: ObservedTraces
    band: PassBand

    @property
    def max_shift(self) -> float:
        return self.stage.max_shift or self.band.period * (3.0 if self.stage.misfit == "wasserstein" else 1.0)

    def window(self, pick: Any) -> Window:
        records, event, receiver = self.records, int(pick["event"]), int(pick["receiver"])
        weight = windows.taper(records.clock.time, (pick["start"], pick["stop"]), self.band.period)
        observed = records.clock.filter(records.traces[event, receiver].astype(float), self.band.response)
        return Window(records.clock, observed, weight * records.mask(event, receiver), self.max_shift)

    def trace(self, pick: Any, synthetics: Array, correction: Array) -> Array:
        """A synthetic as it is compared, given its event's correction."""
        return self.records.clock.filter(synthetics[pick["event"], pick["receiver"]], self.band.response * correction)

    def measure(self, pick: Any, synthetics: Array, correction: Array) -> Measurement:
        """In the model in which the window was picked."""
        return self._measure(self.trace(pick, synthetics, correction), self.window(pick), pick["delay"])

    def _measure(self, trace: Array, window: Window, delay: float) -> Measurement:
        misfit = self.stage.misfit
        return traveltime(trace, window, delay) if misfit == "traveltime" else MISFITS[misfit](trace, window)

    def remeasure(self, pick: Any, synthetics: Array, correction: Array) -> float:
        """A kept window's misfit in another model. A delay that can no longer be measured counts as the largest."""
        trace, window = self.trace(pick, synthetics, correction), self.window(pick)
        if self.stage.misfit != "traveltime":
            return MISFITS[self.stage.misfit](trace, window).misfit
        match = align(trace, window)
        lost = match.correlation < self.stage.min_correlation / 2
        return self.max_shift**2 / 2 if lost else traveltime(trace, window, match.delay).misfit

    def pick(self, event: int, synthetics: Array, phases: Array | None, estimate: str) -> tuple[Array, Array]:
        """An event's windows, and the factor on its spectrum that fits them best.

        A correlation C means a relative noise n = √(1/C² - 1). A window weighs d/√(d² + n²), with d = _DOUBT.
        """
        receivers = np.flatnonzero(self.records.present[event].any(1)).tolist()
        found = [
            (receiver, *span) for receiver in receivers for span in self._spans(event, receiver, synthetics, phases)
        ]
        picks = np.zeros(len(found), PICK)
        picks["event"] = event
        picks["receiver"], picks["start"], picks["stop"] = np.array(found).reshape(-1, 3).T
        views = [self.window(pick) for pick in picks]
        traces = [self.trace(pick, synthetics, np.ones(1)) for pick in picks]
        correction = fit_source(estimate, traces, views, self.band)
        correction = np.broadcast_to(correction, self.band.response.shape)
        for pick, view in zip(picks, views, strict=True):
            trace = self.trace(pick, synthetics, correction)
            match = align(trace, view)
            pick["delay"], pick["correlation"], pick["status"] = match.delay, match.correlation, self._status(match)
            if pick["status"] == KEPT:
                pick["weight"] = _DOUBT / np.sqrt(_DOUBT**2 + 1 / match.correlation**2 - 1)
                pick["misfit"] = self._measure(trace, view, match.delay).misfit
        return picks, correction

    def _status(self, match: Match) -> int:
        if not match.correlation > max(self.stage.min_correlation, 0.01):
            return POOR
        if self.stage.misfit == "wasserstein":
            return KEPT
        too_late = self.stage.misfit == "waveform" and abs(match.delay) > 0.4 * self.band.period
        return SKIPPED_CYCLE if too_late or match.rival > _RIVAL * match.correlation else KEPT

    def _spans(self, event: int, receiver: int, synthetics: Array, phases: Array | None) -> list[windows.Span]:
        clock, limits = self.records.clock, self.stage.window
        if limits and phases is None:
            return [limits]
        mask = self.records.mask(event, receiver)

        def envelope(traces: Array) -> Array:
            return clock.envelope(
                clock.filter(traces[event, receiver], self.band.response) * mask.any(1, keepdims=True)
            ) * mask.any(0)

        whole = envelope(synthetics)
        if phases is None:
            spans = windows.arrivals(clock.time, whole)
        else:
            floor = _FAINTEST * whole.max()
            spans = windows.join(
                [span for phase in phases for span in windows.arrivals(clock.time, envelope(phase), floor)]
            )
        if self.stage.misfit == "wasserstein":
            # Energy is moved from one trace to the other, so a window must hold both pulses whole.
            spans = windows.join(windows.widen(spans, self.max_shift + self.band.period / 2))
        else:
            spans = windows.widen(spans, self.band.period / 3)
        start, stop = limits or (-np.inf, np.inf)
        spans = [(max(first, start), min(last, stop)) for first, last in spans]
        return [(first, last) for first, last in spans if last - first > self.band.period]
