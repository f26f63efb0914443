"""The seismograms of an inversion's 3-D models: beams, corrected by their known error in the starting model."""

from functools import cached_property

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.imaging.forward import Job, Survey
from fga_mpi.imaging.signals import Clock, recording, whole_band
from fga_mpi.launches.planewave.profile import is_layered
from fga_mpi.models.medium import Medium

_WIDTH = 1 / 3  # periods: the standard deviation of the window in which a wave's change is measured
_INERTIA = 0.5  # the weight of an error's own energy, which keeps it as it is where beams have no wave


class Anchor:
    """The start is solved once, by the best launch. Every method but `jobs` is collective."""

    def __init__(self, survey: Survey, start: Medium) -> None:
        self.survey, self.start = survey, start

    @cached_property
    def traces(self) -> Array:
        return self.survey.synthetics(self.start)

    def _serves(self, medium: Medium) -> bool:
        return self.survey.solver.launch in ("auto", "fan") and not is_layered(medium.model)

    def jobs(self, medium: Medium) -> list[Job]:
        return self.survey.twin_jobs(medium, self.start) if self._serves(medium) else self.survey.jobs(medium)

    def synthetics(self, medium: Medium) -> Array:
        """(event, receiver, 3, time)"""
        survey, ranks = self.survey, self.survey.ranks
        if medium is self.start:
            return self.traces
        if not self._serves(medium):
            return survey.synthetics(medium)
        known, (beams, before) = self.traces, survey.solve(self.jobs(medium), 2)
        period = whole_band(survey.clock, survey.all_sources, recording(survey.config)).period
        traces = np.zeros_like(known)
        for event in range(ranks.rank, len(known), ranks.size):
            traces[event] = corrected(survey.clock, period, beams[event], before[event], known[event])
        return ranks.sum_all(traces)


def corrected(clock: Clock, period: float, beams: Array, before: Array, known: Array) -> Array:
    """Beams' traces (..., component, time), plus their error in another model, moved and scaled as they have been.

    With a, b and c the analytic signals of `beams`, of the same beams in that model, and of their error `known` - b:
        u = Re(a + t c),    t = (<a b*> + ε <|c|²>) / (<|b|²> + ε <|c|²>)
    <> sums over the components and over a Gaussian window in time, and ε is _INERTIA. The complex factor t is the
    local change from b to a. It is 1 where nothing has changed, so u tends to `known`, and where beams have no wave.
    """
    from scipy.ndimage import gaussian_filter1d

    def local(product: Array) -> Array:
        return gaussian_filter1d(product.sum(-2, keepdims=True), _WIDTH * period / clock.step)

    a, b, c = clock.analytic(np.stack([beams, before, known - before]))
    energy = local(np.abs(b) ** 2 + _INERTIA * np.abs(c) ** 2)
    change = local((a - b) * b.conj()) / np.maximum(energy, 1e-300)
    return beams + known - before + (change * c).real
