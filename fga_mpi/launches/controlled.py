"""The fan and the coupled modes, each with the exact solution as its control.

The same method is run in the 1-D model under the source, where plane waves give its true error c. In a model that is
nearly that one, c is still the error, and is taken off. Structure shifts the arrivals by some δT that is not known, so
the part of c that is taken off is exp(-(ωδT)²/2), and the rest, √(1 - exp(-(ωδT)²)), enters the estimate.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Launch, Outputs, Sums
from fga_mpi.launches.joint import Joint
from fga_mpi.models.column import column_model, departure_times, matching_depths
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.medium import Medium, build_medium
from fga_mpi.problem.schema import Model, PointSource, Solver
from fga_mpi.sources.band import source_band

# A control may cost this many seconds, or this many times its launch if that is more.
_CONTROL_SECONDS, _CONTROL_RATIO = 3.0, 3.0
_CONTROL_SECONDS_ON_A_SPHERE = 120.0
# Without interfaces, beams miss only the near field, which ends about this many radians of P from the source.
_NEAR_FIELD = 40.0
# Discontinuities between these depths, over the radius, fold the travel times between these distances in degrees.
_TRANSITION_ZONE, _TRIPLICATED = (0.03, 0.16), (10.0, 29.0)
_UNCONTROLLED = (
    "the exact 1-D solution is too dear to run as a control for source {}. So its error estimate does not see what"
    " beams leave out or blur: surface waves, head waves, diffractions and triplications."
)


class Control(NamedTuple):
    """The 1-D problem that stands for a 3-D one."""

    model: Model
    outputs: Outputs  # its receivers lie among the interfaces as the real ones do
    delays: Array  # δT at each receiver, s
    moved: Array  # whether each has another depth
    typical: float  # the angular frequency

    def split(self, error: Array) -> tuple[Array, Array]:
        """Traces (..., event and receiver, component, time) as what still holds in 3-D, and what is in doubt."""
        assert self.outputs.seismograms is not None
        time = self.outputs.seismograms.time
        spectra = np.fft.rfft(np.concatenate([error, error[..., ::-1]], axis=-1))
        omega = 2 * np.pi * np.fft.rfftfreq(2 * len(time), np.ptp(time) / max(len(time) - 1, 1) or 1.0)
        squares = (np.resize(self.delays, error.shape[-3])[:, None, None] * omega) ** 2
        holds, doubted = (
            np.fft.irfft(spectra * gain)[..., : len(time)]
            for gain in (np.exp(-squares / 2), np.sqrt(-np.expm1(-squares)))
        )
        return holds, doubted


def find_control(source: PointSource, medium: Medium, outputs: Outputs, solver: Solver, *, by_level: bool) -> Control:
    """Unless `by_level`, a receiver that is far from every interface keeps its depth."""
    assert outputs.seismograms is not None
    position, points = np.array(source.position, float), np.array([r.position for r in outputs.receivers], float)
    omega = source_band(source, outputs.seismograms.filter, solver.tolerance).typical
    way = max(outputs.seismograms.time[-1] - source.wavelet.support[0], 1 / omega) * medium.fastest
    reach = max(min(way / 2, medium.radius or np.inf), 2 * np.abs(points[:, 2] - position[2]).max())
    model = column_model(medium, position, reach, medium.slowest / omega)
    depths = matching_depths(medium, position, points, np.inf if by_level else np.pi * medium.slowest / omega)
    receivers = tuple(
        replace(r, position=(*r.position[:2], float(z))) for r, z in zip(outputs.receivers, depths, strict=True)
    )
    delays = departure_times(medium, position, points, omega, way)
    return Control(model, Outputs(receivers, outputs.seismograms), delays, np.abs(depths - points[:, 2]) > 1e-5, omega)


def exact_launch(
    sources: Sequence[PointSource], model: Model, outputs: Outputs, solver: Solver, seconds: float
) -> Launch | None:
    """Plane waves, if they can serve and are cheap enough beside a launch of so many seconds."""
    from fga_mpi.launches.planewave.launch import PlanewaveLaunch
    from fga_mpi.launches.planewave.weigh import rough_seconds

    most = max(_CONTROL_SECONDS_ON_A_SPHERE if model.radius else _CONTROL_SECONDS, _CONTROL_RATIO * seconds)
    try:
        if rough_seconds(sources[0], model, outputs, solver.tolerance) > 3 * most:
            return None
        exact = PlanewaveLaunch(tuple((own,) for own in sources), model, outputs, replace(solver, error_estimate=False))
    except InputError:
        return None
    return exact if exact.cost().seconds <= most else None


def modes_launch(sources: Sequence[PointSource], medium: Medium, outputs: Outputs, solver: Solver) -> Launch:
    """Seismograms by coupled modes, and any snapshots by the fan."""
    from fga_mpi.launches.fan.launch import FanLaunch
    from fga_mpi.launches.modes.launch import ModesLaunch

    if not outputs.receivers:
        return FanLaunch(sources, medium, outputs, solver)
    modes = ModesLaunch(sources, medium, replace(outputs, snapshots=()), solver)
    parts: list[Any] = [modes]
    if outputs.snapshots:
        parts.append(FanLaunch(sources, medium, Outputs(snapshots=outputs.snapshots), solver))
    control, speaking = find_control(sources[0], medium, outputs, solver, by_level=True), len(parts)
    exact = exact_launch(sources, control.model, control.outputs, solver, max(modes.cost().seconds, 60.0))

    def mix(sums: list[Sums]) -> Sums:
        own, traces = sums[0], sums[0].traces[:1]
        if exact:
            holds, doubted = control.split(sums[-1].traces[0] - own.traces[1])
            traces += holds
            own.trace_checks[0] += doubted
        fields = sums[speaking - 1]
        return Sums(traces, own.trace_checks, fields.fields, fields.field_checks, own.hits, fields.counts)

    return Joint(parts + [exact] * bool(exact), mix, speaking)


def fan_launch(sources: Sequence[PointSource], medium: Medium, outputs: Outputs, solver: Solver) -> Launch:
    """The fan, with a control wherever its seismograms are meant to hold the whole wavefield."""
    from fga_mpi.launches.fan.launch import FanLaunch

    fan, source = FanLaunch(sources, medium, outputs, solver), sources[0]
    if not _wants_control(source, medium, outputs, solver):
        fan.warnings += _triplications(source, medium, outputs) if solver.error_estimate else []
        return fan
    control = find_control(source, medium, outputs, solver, by_level=False)
    exact = exact_launch(sources, control.model, control.outputs, solver, fan.cost().seconds)
    if exact is None:
        fan.warnings += [_UNCONTROLLED.format(source.name)] * (medium.layered and solver.error_estimate)
        return fan
    if medium.axisymmetric:
        return Joint([fan, exact], judged)
    # Where much of the error will be taken off, it must be that of the very same rays.
    like = fan.likeness(same_rays=bool(control.typical * np.median(control.delays) < 1))
    parts = [fan, exact, FanLaunch(sources, build_medium(control.model), control.outputs, solver, like)]
    # Relief leaves the direct wave in a uniform layer as it is, so there its own error is taken off whole.
    layer, points = (medium.layer_at(p) for p in (source.position, [r.position for r in outputs.receivers]))
    direct = (points == layer[0]) & ~control.moved & medium.uniform(int(layer[0])) & (not medium.radius)
    direct = np.tile(direct, len(sources))
    space = replace(
        control.model, layers=(replace(medium.model.layers[layer[0]], slope=(0, 0), relief=None),), free_surface=False
    )
    if direct.any() and (stokes := exact_launch(sources, space, control.outputs, solver, fan.cost().seconds)):
        parts += [
            stokes,
            FanLaunch(sources, build_medium(space), control.outputs, solver, fan.likeness(same_rays=True)),
        ]

    def mix(sums: list[Sums]) -> Sums:
        own, error, checks = sums[0], sums[1].traces[0] - sums[2].traces[0], sums[2].trace_checks
        if len(sums) > 3:
            sure = direct[:, None, None] * (sums[3].traces[0] - sums[4].traces[0])
            own.traces[0] += sure
            own.trace_checks[0] -= direct[:, None, None] * sums[4].trace_checks[0]
            error, checks[0] = error - sure, checks[0] - direct[:, None, None] * sums[4].trace_checks[0]
        holds, doubted = control.split(error)
        own.traces[0] += holds
        own.trace_checks[0] -= control.split(checks[0])[0]
        own.trace_checks[1] += doubted
        return untruncated(own)

    return Joint(parts, mix)


def _triplications(source: PointSource, medium: Medium, outputs: Outputs) -> list[str]:
    """Rays that graze a discontinuity take its plane-wave coefficients, which fail so near their turning point."""
    depths = np.array([layer.top for layer in medium.model.layers]) / (medium.radius or np.inf)
    if not outputs.receivers or not ((depths > _TRANSITION_ZONE[0]) & (depths < _TRANSITION_ZONE[1])).any():
        return []
    places = np.array([source.position, *(receiver.position for receiver in outputs.receivers)], float)
    ups = to_cartesian(1.0, places * [1, 1, 0])
    degrees = np.degrees(np.arccos(np.clip(ups[1:] @ ups[0], -1, 1)))
    inside = np.flatnonzero((degrees > _TRIPLICATED[0]) & (degrees < _TRIPLICATED[1]))
    return [
        f"{len(inside)} receivers, such as {outputs.receivers[k].name} at {degrees[k]:.3g}° from source {source.name},"
        " lie in the upper mantle's triplications. Beams are 15 to 50% off there, mostly after the first arrival, which"
        " the error estimate does not see. In a 1-D model, `launch: planewave` without `phases` is exact."
        for k in inside[:1]
    ]


def _wants_control(source: PointSource, medium: Medium, outputs: Outputs, solver: Solver) -> bool:
    if solver.phases or solver.max_reflections is not None or not (outputs.seismograms and outputs.receivers):
        return False
    # In a 1-D model `auto` takes beams only to save the cost of plane waves.
    asked = solver.launch == "fan" or solver.beam_width or solver.rays or solver.time_step
    if medium.axisymmetric and not (asked and solver.error_estimate):
        return False
    if medium.layered or (medium.axisymmetric and medium.bends):
        return True
    points = np.array([receiver.position for receiver in outputs.receivers]) - source.position
    omega = source_band(source, outputs.seismograms.filter, solver.tolerance).typical
    return bool(np.linalg.norm(points, axis=1).min() * omega < _NEAR_FIELD * medium.fastest)


def judged(sums: list[Sums]) -> Sums:
    """In a 1-D model the beams stay as they are, and their estimate is their true error."""
    own, exact = sums
    own.trace_checks[0], own.trace_checks[1] = exact.traces[0] - own.traces[0], 0.0
    return untruncated(own)


def untruncated(sums: Sums) -> Sums:
    """The control sees what pruning costs a seismogram. Snapshots have no control."""
    if not sums.fields:
        sums.counts["truncated"] = 0.0
    return sums
