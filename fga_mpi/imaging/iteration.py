"""One iteration of a stage: measure, linearise, step, and check the step with the solver."""

from dataclasses import replace
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.imaging.estimates import Estimate, Estimates
from fga_mpi.imaging.jacobian import Jacobian, Probe
from fga_mpi.imaging.misfits import align
from fga_mpi.imaging.picks import KEPT, mean_misfit
from fga_mpi.imaging.signals import recording
from fga_mpi.imaging.stage import StagePlan
from fga_mpi.imaging.step import DAMPING, gauss_newton, linearised, on_controls

_LENGTHS = (1.0, 0.3)  # the shares of a step that are tried
_LEAST_GAIN = 1e-3  # of the misfit; the solver's own noise is about as large
# An earlier model's kernels serve while all but this share of the windows correlate this well with its traces.
_CHANGED, _ALIKE = 0.1, 0.9


class Stuck(Exception):
    """Why a stage cannot go on."""


def share_windows(receivers: Array, size: int) -> Array:
    """The rank, in ascending order, of windows that are sorted by their `receivers`.

    A receiver's fan costs more than its windows. So ranks take whole receivers, or parts of one if they outnumber them.
    """
    _, first, number, counts = np.unique(receivers, return_index=True, return_inverse=True, return_counts=True)
    low, high = (size * (number + side) // max(len(counts), 1) for side in (0, 1))
    return low + (high - low) * (np.arange(len(receivers)) - first[number]) // counts[number]


class Iteration:
    """Building one picks the windows. Every method is collective, and returns the same on all ranks."""

    def __init__(self, plan: StagePlan, current: Estimate) -> None:
        self.plan, self.current, self.comparison, self.ranks = plan, current, plan.comparison, plan.survey.ranks
        ranks, names, estimate = self.ranks, plan.comparison.stage.phases, plan.inversion.estimate_source
        phases = plan.survey.phases(current.medium, names) if names else None
        events = range(ranks.rank, len(plan.survey.config.events), ranks.size)
        mine = {event: self.comparison.pick(event, current.synthetics, phases, estimate) for event in events}
        found = {event: result for part in ranks.gather_all(mine) for event, result in part.items()}
        self.picks = np.concatenate([found[event][0] for event in sorted(found)])
        self.corrections = np.array([found[event][1] for event in sorted(found)])
        self._weights = self.picks["weight"].copy()
        kept = np.flatnonzero(self.picks["status"] == KEPT)
        self.kept = kept[np.argsort(self.picks["receiver"][kept], kind="stable")]
        self.mine = self.kept[share_windows(self.picks["receiver"][self.kept], ranks.size) == ranks.rank]

    @property
    def source_scales(self) -> Array:
        """Each event's correction at the dominant frequency, signed by its polarity."""
        values = self.corrections[:, np.searchsorted(self.plan.survey.clock.omega, self.comparison.band.omega)]
        return np.copysign(np.abs(values), values.real)

    def delays_since(self, reference: Estimate) -> Array | None:
        """How much later each window's pulse is than in an earlier model; None if too many have changed shape."""
        found, comparison = np.zeros((2, len(self.picks))), self.comparison
        for k in self.mine:
            now, before = (comparison.trace(self.picks[k], e.synthetics, np.ones(1)) for e in (self.current, reference))
            match = align(now, replace(comparison.window(self.picks[k]), observed=before))
            found[:, k] = match.delay, match.correlation < _ALIKE or match.rival >= match.correlation
        delays, changed = self.ranks.sum_all(found)
        return delays if changed.sum() <= _CHANGED * len(self.kept) else None

    def linearise(self, jacobian: Jacobian, delays: Array) -> tuple[Any, Array]:
        """The operator from controls to weighted residuals, and those residuals.

        The Jacobian may be an earlier model's, whose pulses `delays` bring up to date.
        """
        survey, probes, residuals, weights = self.plan.survey, [], [], []
        omega = survey.clock.omega
        response = self.comparison.band.response * recording(survey.config).response(omega)
        for pick, weight, delay in zip(self.picks[self.mine], self._weights[self.mine], delays[self.mine], strict=True):
            correction = self.corrections[pick["event"]]
            found = self.comparison.measure(pick, self.current.synthetics, correction)
            delayed = response * correction * np.exp(1j * omega * delay)
            probes.append(Probe(int(pick["event"]), int(pick["receiver"]), found.adjoints, delayed))
            residuals += list(weight * found.residuals)
            weights += [weight] * len(found.residuals)
        with self.ranks.together():
            matrix = on_controls(jacobian.rows(probes, self.plan.inversion.update), self.plan.basis_at_quadrature)
        operator = linearised(matrix, np.array(weights), self.ranks)
        return operator, np.concatenate(self.ranks.gather_all(residuals))

    def direction(self, jacobian: Jacobian, delays: Array) -> Array:
        """The Gauss-Newton step in ln vp and ln vs on the grid, before `max_step` limits it. Outliers lose weight."""
        operator, residuals = self.linearise(jacobian, delays)
        damping = self.comparison.stage.damping
        windows = np.arange(len(residuals)) // (len(residuals) // len(self.kept))
        found = gauss_newton(operator, residuals, windows, DAMPING if damping is None else damping)
        controls, trust = self.ranks.broadcast(found)
        self.picks["weight"][self.kept] = self._weights[self.kept] * trust
        return self.plan.on_grid(controls)

    def advance(self, step: Array, estimates: Estimates) -> Estimate:
        """The next estimate, which has a lower misfit in the same windows. Raises Stuck if there is none."""
        before, largest, tried = mean_misfit(self.picks, self.picks["misfit"]), np.abs(step).max(), []
        if not largest > 1e-6:
            raise Stuck("the step is zero: the data are fitted already, or do not depend on the grid")
        for length in _LENGTHS:
            size = length * min(self.plan.inversion.max_step, largest)
            change = (1 + self.current.change) * (1 + step * size / largest) - 1
            if not estimates.physical(change):
                tried.append(f"vs too near vp for {size:.2%}")
                continue
            trial = estimates(change)
            self.picks["misfit_after"] = self.misfits(trial.synthetics)
            after = mean_misfit(self.picks, self.picks["misfit_after"])
            if after < (1 - _LEAST_GAIN) * before:
                return trial
            tried.append(f"{after:.4g} for {size:.2%}")
        raise Stuck(
            f"no step lowers the misfit from {before:.4g} (tried: {', '.join(tried)}). Unless the data are fitted "
            f"already, lower `max_step` from {self.plan.inversion.max_step:g}, or raise `damping`"
        )

    def misfits(self, synthetics: Array) -> Array:
        misfits = np.zeros(len(self.picks))
        for k in self.mine:
            misfits[k] = self.comparison.remeasure(self.picks[k], synthetics, self.corrections[self.picks["event"][k]])
        return self.ranks.sum_all(misfits)
