"""Frozen packets with the exact solution as their control, as `controlled.py` has it for the fan.

Packets take an interface's coefficients on their central rays, which blurs what happens near a critical angle. So a
point source's seismograms have a control wherever there is an interface.
"""

from collections.abc import Sequence
from dataclasses import replace

from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Launch, Outputs, Sums
from fga_mpi.launches.fbi.launch import FbiLaunch
from fga_mpi.models.medium import Medium, build_medium
from fga_mpi.problem.schema import PointSource, Solver, Source

_TOLERANCE = 0.01  # the loosest of the plane waves, whose own error no check shows


def fbi_launch(sources: Sequence[Source], medium: Medium, outputs: Outputs, solver: Solver) -> Launch:
    """The launch of one event."""
    fbi, (source, *others) = FbiLaunch(sources, medium, outputs, solver), sources
    whole = outputs.seismograms and outputs.receivers and not solver.phases and solver.max_reflections is None
    if others or not (whole and medium.layered and isinstance(source, PointSource)):
        return fbi
    if medium.axisymmetric and not solver.error_estimate:
        return fbi
    from fga_mpi.launches.controlled import exact_launch, find_control, judged, untruncated
    from fga_mpi.launches.joint import Joint

    control = find_control(source, medium, outputs, solver, by_level=False)
    fine = replace(solver, tolerance=min(solver.tolerance, _TOLERANCE))
    exact = exact_launch([source], control.model, control.outputs, fine, fbi.cost().seconds)
    if exact is None:
        return fbi
    if medium.axisymmetric:
        return Joint([fbi, exact], judged)
    try:
        twin = FbiLaunch(source, build_medium(control.model), control.outputs, solver, like=fbi)
    except InputError:  # the 1-D model can have an interface nearer to the source than the real one has
        return fbi

    def mix(sums: list[Sums]) -> Sums:
        own, (holds, doubted) = sums[0], control.split(sums[1].traces[0] - sums[2].traces[0])
        own.traces[0] += holds
        own.trace_checks -= control.split(sums[2].trace_checks)[0]
        own.trace_checks[1] += doubted
        return untruncated(own)

    return Joint([fbi, exact, twin], mix)
