"""Packets near a critical angle: their width, and the exact solution as their control."""

import numpy as np
from fbi_helpers import FORCE, errors, estimates, layer, medium_of, outputs, plane_waves, within, worst

from fga_mpi.launches.choose import build
from fga_mpi.launches.contract import run_alone
from fga_mpi.problem.schema import Anomaly, PointSource, Solver
from fga_mpi.problem.wavelets import Gabor

SOFT = layer(0.0, 2000, 1100, 2000)
SOURCE = PointSource("s", (0, 0, 600.0), Gabor(15.0, 0.07, 0.25), force=FORCE)
PAST = outputs([(600, 0, 0)], np.linspace(0.5, 1.2, 71))  # S turns into P along the surface from 33° on
NARROW = Solver(tolerance=0.08, width=100.0)


def launch(solver, wanted=PAST, **more):
    return build("fbi", ((SOURCE,),), medium_of(SOFT, free_surface=True, **more), wanted, solver)


def exact():
    return plane_waves([SOURCE], medium_of(SOFT, free_surface=True), PAST).traces[0]


def test_in_a_1d_model_the_packets_stay_as_they_are_and_their_estimate_is_their_error():
    sums = run_alone(launch(NARROW))
    true = errors(sums.traces[0], exact())
    assert true.min() > 0.1 and within(estimates(sums, sums.traces[0], sums.trace_checks) / true, 1.3)


def test_wider_packets_are_taken_past_a_critical_angle_and_lower_the_error():
    steep, solver = outputs([(50, 0, 0)], PAST.seismograms.time), Solver(tolerance=0.08)
    near, past = (launch(solver, wanted).settings["families"][-1]["width"] for wanted in (steep, PAST))
    wide, narrow = (worst(run_alone(launch(each)).traces[0], exact()) for each in (solver, NARROW))
    assert past > 1.3 * near and wide < 0.8 * narrow


def test_in_weak_structure_the_control_takes_the_error_off():
    sums = run_alone(launch(NARROW, anomalies=(Anomaly((300.0, 100.0, 200.0), 200.0, -3e-5),)))
    assert worst(sums.traces[0], exact()) < 0.02
