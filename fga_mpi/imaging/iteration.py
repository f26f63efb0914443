"""One iteration of a stage: measure, linearise, step, and check the step with the solver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.config.schema import Inversion
from fga_mpi.imaging.arrivals import Aim
from fga_mpi.imaging.basis import as_solver_sees, gaussians
from fga_mpi.imaging.forward import Survey
from fga_mpi.imaging.history import mean_misfit, updated
from fga_mpi.imaging.jacobian import UNKNOWNS, Jacobian, Probe
from fga_mpi.imaging.picks import KEPT, Comparison
from fga_mpi.imaging.quadrature import plan_quadrature
from fga_mpi.imaging.region import metres
from fga_mpi.imaging.signals import recording
from fga_mpi.imaging.stations import Scales
from fga_mpi.imaging.step import DAMPING, gauss_newton, linearised
from fga_mpi.models.geometry import grid_positions, to_cartesian
from fga_mpi.models.medium import Medium, build_medium

_LENGTHS = (1.0, 0.3)  # the shares of a step that are tried
_LEAST_GAIN = 1e-3  # of the misfit; the solver's own noise is about as large
_MOST_VS = np.sqrt(0.75)  # over vp, where the bulk modulus vanishes


class Stuck(Exception):
    """Why a stage cannot go on."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A model, as the relative change (vp and vs, x, y, z) from the start, and its seismograms."""

    change: Array
    medium: Medium
    synthetics: Array


class Iteration:
    """Every method is collective, and returns the same on all ranks."""

    def __init__(self, survey: Survey, inversion: Inversion, comparison: Comparison, current: Estimate) -> None:
        self.survey, self.inversion, self.comparison, self.current = survey, inversion, comparison, current
        self.axes = inversion.x, inversion.y, inversion.z
        self.warnings: list[str] = []
        ranks, names = survey.ranks, comparison.stage.phases
        phases = survey.phases(current.medium, names) if names else None
        events = range(ranks.rank, len(survey.config.events), ranks.size)
        mine = {
            event: comparison.pick(event, current.synthetics, phases, inversion.estimate_source) for event in events
        }
        found = {event: result for part in ranks.gather_all(mine) for event, result in part.items()}
        self.picks = np.concatenate([found[event][0] for event in sorted(found)])
        self.corrections = np.array([found[event][1] for event in sorted(found)])
        # Each rank takes a run of receivers, so that few fans are traced twice.
        kept = np.flatnonzero(self.picks["status"] == KEPT)
        self.kept = kept[np.argsort(self.picks["receiver"][kept], kind="stable")]
        self.mine = np.array_split(self.kept, ranks.size)[ranks.rank]

    @property
    def source_scales(self) -> Array:
        """Each event's correction at the dominant frequency, signed by its polarity."""
        values = self.corrections[:, np.searchsorted(self.survey.clock.omega, self.comparison.band.omega)]
        return np.copysign(np.abs(values), values.real)

    def advance(self, rebuild: Callable[[Array], Estimate]) -> Estimate:
        """The next estimate, which has a lower misfit in the same windows. Raises Stuck if there is none."""
        if not len(self.kept):
            raise Stuck(
                f"none of its {len(self.picks)} windows has a usable measurement. Check the data's components and "
                "times, or try a lower `band`, a larger `max_shift` or the wasserstein misfit"
            )
        step, before = self.direction(), mean_misfit(self.picks, self.picks["misfit"])
        largest, tried = np.abs(step).max(), []
        if not largest > 1e-6:
            raise Stuck("the step is zero: the data are fitted already, or do not depend on the grid")
        for length in _LENGTHS:
            factor = 1 + step * length * min(self.inversion.max_step / largest, 1)
            if self._unphysical(factor):
                tried.append("vs too near vp")
                continue
            trial = rebuild((1 + self.current.change) * factor - 1)
            self.picks["misfit_after"] = self.misfits(trial.synthetics)
            after = mean_misfit(self.picks, self.picks["misfit_after"])
            if after < (1 - _LEAST_GAIN) * before:
                return trial
            tried.append(f"{after:.4g} for {np.abs(factor - 1).max():.2%}")
        raise Stuck(f"no step lowers the misfit from {before:.4g} (tried: {', '.join(tried)})")

    def misfits(self, synthetics: Array) -> Array:
        misfits = np.zeros(len(self.picks))
        for k in self.mine:
            misfits[k] = self.comparison.remeasure(self.picks[k], synthetics, self.corrections[self.picks["event"][k]])
        return self.survey.ranks.sum_all(misfits)

    def direction(self) -> Array:
        """The Gauss-Newton step in ln vp and ln vs on the grid, before `max_step` limits it."""
        operator, residuals, on_grid = self.linearise()
        damping = self.comparison.stage.damping
        controls = gauss_newton(operator, residuals, DAMPING if damping is None else damping)
        return self.survey.ranks.broadcast(on_grid(controls))

    def linearise(self) -> tuple[object, Array, Callable[[Array], Array]]:
        """The operator from controls to weighted residuals, those residuals, and the map from controls to a step."""
        survey, comparison, medium, ranks = self.survey, self.comparison, self.current.medium, self.survey.ranks
        sources, receivers = [s.position for s in survey.all_sources], [r.position for r in survey.config.receivers]
        scales = Scales(medium, sources, receivers, comparison.band.omega)
        width = self._smoothing(scales)
        quadrature = plan_quadrature(medium.model, self.axes, sources + receivers, scales, width)
        until = self.picks["stop"][self.kept].max() - min(source.wavelet.support[0] for source in survey.all_sources)
        # Named phases may be weak ones.
        aim = Aim(comparison.band.omega, float(until), 0.004 if comparison.stage.phases else 0.02)
        jacobian = Jacobian(survey, medium, quadrature, aim)
        self.warnings = jacobian.warnings
        probes, residuals, weights = [], [], []
        response = comparison.band.response * recording(survey.config).response(survey.clock.omega)
        for pick in self.picks[self.mine]:
            correction = self.corrections[pick["event"]]
            found = comparison.measure(pick, self.current.synthetics, correction)
            probes.append(Probe(int(pick["event"]), int(pick["receiver"]), found.adjoints, response * correction))
            residuals += list(pick["weight"] * found.residuals)
            weights += [pick["weight"]] * len(found.residuals)
        with ranks.together():
            matrix = jacobian.rows(probes, self.inversion.update)
        basis = gaussians(medium.radius, self.axes, width)
        operator = linearised(
            matrix, np.array(weights), as_solver_sees(medium.model, basis, self.axes, quadrature.axes), ranks
        )
        mix = np.array(UNKNOWNS[self.inversion.update], float)[:, :2].T
        return (
            operator,
            np.concatenate(ranks.gather_all(residuals)),
            lambda c: (mix @ basis(c)).reshape(self.current.change.shape),
        )

    def _smoothing(self, scales: Scales) -> float:
        """In metres, and never finer than the grid can show."""
        units, wanted = metres(self.current.medium.radius, self.axes), self.comparison.stage.smoothing
        steps = [(axis[1] - axis[0]) * unit for axis, unit in zip(self.axes, units, strict=True) if len(axis) > 1]
        return float(max(scales.fresnel / 6 if wanted is None else wanted, 0.5 * min(steps, default=scales.fresnel)))

    def _unphysical(self, factor: Array) -> bool:
        vp, vs = np.nan_to_num(speeds_on_grid(self.current.medium, self.inversion)) * factor
        return bool(np.any(vs > _MOST_VS * vp))


def speeds_on_grid(medium: Medium, inversion: Inversion) -> Array:
    """vp and vs (2, x, y, z); NaN above a free surface."""
    positions = grid_positions(inversion.x, inversion.y, inversion.z)
    points = to_cartesian(medium.radius, positions).reshape(-1, 3)
    layers = medium.layer_at(points)
    return np.where(layers >= 0, medium.properties(points, layers)[:, :2].T, np.nan).reshape(2, *positions.shape[:3])


def estimate_from(survey: Survey, inversion: Inversion, start: Medium, change: Array) -> Estimate:
    model = updated(start.model, (inversion.x, inversion.y, inversion.z), change)
    # A large grid is held once on each node. An update alone is small.
    medium = start if model is start.model else build_medium(model, survey.ranks.share if model.grid else None)
    return Estimate(change, medium, survey.synthetics(medium))
