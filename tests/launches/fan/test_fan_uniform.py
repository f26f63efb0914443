"""The fan against the Stokes solution."""

from dataclasses import replace

import numpy as np
import pytest
from fan_runs import FORCE, MOMENT, SLOW, error, make_input, run_fan, traces
from sensor_runs import worst

from fga_mpi.launches.contract import Outputs, run_alone
from fga_mpi.launches.fan.launch import FanLaunch, green_terms
from fga_mpi.models.geometry import grid_positions, local_frames, to_cartesian
from fga_mpi.models.medium import build_medium
from fga_mpi.problem.schema import Anomaly, Solver
from fga_mpi.sources.stokes import stokes_displacement, stokes_green

SPACE = {"layers": [SLOW], "free_surface": False}
POINTS = [[600, 200, -300], [0, 0, 700], [-500, 400, 0], [3, -4, -800]]
# An anomaly of no size breaks the symmetry on paper, so that every ray is traced by itself.
LONE_RAYS = {"anomalies": (Anomaly((0, 0, 1e6), 100, 0.0),)}
SLICE = {"name": "s", "times": [0.25, 0.4], "x": {"start": -900, "stop": 900, "count": 46}, "y": 100}
SLICE["z"] = {"start": -300, "stop": 900, "count": 31}


def stokes(config, points, times):
    return stokes_displacement(config.events[0].sources[0], *SLOW.values(), np.array(points, float), times)


@pytest.mark.parametrize("model", [{}, LONE_RAYS], ids=["rings", "lone rays"])
@pytest.mark.parametrize("source", [FORCE, MOMENT], ids=["force", "moment"])
def test_seismograms_and_snapshots(source, model):
    config = make_input(SPACE, [0, 0, 0], POINTS, 0.9, source=source, snapshots=[SLICE])
    sums, (snapshot,) = run_fan(config, **model), config.snapshots
    assert worst(sums.traces[0], stokes(config, POINTS, config.seismograms.time)) < 0.01
    exact = stokes(config, grid_positions(snapshot.x, snapshot.y, snapshot.z), snapshot.times).transpose(4, 3, 0, 1, 2)
    true_error = error(sums.fields[0].sum(axis=0), exact)
    assert true_error < 0.025
    assert 1 / 3 < np.linalg.norm(sums.field_checks[0]) / np.linalg.norm(exact) / true_error < 3


@pytest.mark.parametrize("model", [{}, LONE_RAYS], ids=["rings", "lone rays"])
@pytest.mark.parametrize("quantity", ["displacement", "strain"])
def test_mechanisms_that_share_the_rays_keep_their_own_seismograms(model, quantity):
    record = {"time": {"start": 0, "stop": 0.9, "count": 217}, "quantity": quantity}
    mechanisms = MOMENT, {"moment": {"xx": 1e5, "yz": 2e5}}
    configs = [make_input(SPACE, [0, 0, 0], POINTS, 0.9, source=own, seismograms=record) for own in mechanisms]
    config, sources = configs[0], [own.events[0].sources[0] for own in configs]
    medium, outputs = build_medium(replace(config.model, **model)), Outputs(config.receivers, config.seismograms)
    shared = run_alone(FanLaunch(sources, medium, outputs, config.solver)).traces[0]
    assert worst(shared, np.concatenate([traces(own, **model) for own in configs])) < 1e-4


def test_the_p_part_of_an_explosion_is_all_of_it():
    explosion = {"moment": {"xx": 1e12, "yy": 1e12, "zz": 1e12}}
    p, s = run_fan(make_input(SPACE, [0, 0, 0], POINTS, 0.1, source=explosion, snapshots=[SLICE])).fields[0]
    assert np.abs(s).max() < 1e-6 * np.abs(p).max()


def test_a_tighter_tolerance_gives_a_smaller_error():
    configs = [make_input(SPACE, [0, 0, 0], POINTS, 0.9, solver={"tolerance": t}) for t in (0.1, 0.01, 0.001)]
    loose, usual, tight = (worst(traces(c), stokes(c, POINTS, c.seismograms.time)) for c in configs)
    assert tight < 0.003 and error(traces(configs[2]), stokes(configs[2], POINTS, configs[2].seismograms.time)) < 0.002
    assert tight < usual / 2 < loose / 4


def test_too_few_rays_show_in_the_estimate():
    config = make_input(SPACE, [0, 0, 0], POINTS, 0.9, solver={"rays": 600})
    sums, exact = run_fan(config, **LONE_RAYS), stokes(config, POINTS, config.seismograms.time)
    true_errors = np.linalg.norm(sums.traces[0] - exact, axis=(1, 2))
    assert worst(sums.traces[0], exact) > 0.1
    ratios = np.sqrt(np.sum(sums.trace_checks**2, axis=(0, 2, 3))) / true_errors
    assert ratios.min() > 1 / 3 and np.median(ratios) < 3, ratios


@pytest.mark.parametrize("time", [(0.33, 0.4, 50), (0.0, 0.9, 19), (0.38, 0.39, 2), (-5, 5, 4001)])
def test_any_record_holds_samples_of_the_same_signal(time):
    axis = dict(zip(("start", "stop", "count"), time, strict=True))
    config = make_input(SPACE, [0, 0, 0], POINTS, 1, seismograms={"time": axis})
    peak = np.abs(stokes(config, POINTS, np.linspace(0, 1, 500))).max()
    assert traces(config) == pytest.approx(stokes(config, POINTS, config.seismograms.time), abs=0.01 * peak)


def test_a_uniform_sphere_gives_local_components():
    model = SPACE | {"geometry": "sphere", "radius": 2000}
    places = [(10, 20, 300), (50, -60, 100), (-10, -160, 500), (-40, 100, 0), (90, 0, 200)]
    source, *receivers = (dict(zip(("latitude", "longitude", "depth"), place, strict=True)) for place in places)
    config = make_input(model, source, receivers, 3.6, frequency=15)
    frames, points = local_frames(2000, places), to_cartesian(2000, places)
    flat = make_input(SPACE, [0, 0, 0], POINTS, 1, frequency=15)
    exact = stokes(flat, (points[1:] - points[0]) @ frames[0].T, config.seismograms.time)
    assert worst(traces(config), frames[1:] @ frames[0].T @ exact) < 0.01


def test_beams_add_up_to_the_green_tensor():
    medium, points, omega = build_medium(make_input(SPACE, [0, 0, 0], POINTS, 1).model), np.array(POINTS, float), 250.0
    green = np.zeros((len(points), 3, 3), complex)
    for terms in green_terms(medium, (0, 0, 0), points, (180, 350), 1.0, Solver()):
        np.add.at(green, terms.point, omega * terms.green * np.exp(1j * omega * terms.time)[:, None, None])
    exact = stokes_green(*SLOW.values(), points, np.array([omega]))[:, 0]
    assert error(green, exact) < 0.01 and worst(green, exact) < 0.015
