"""The fan in layers, against frequency-wavenumber integration and against itself."""

import dataclasses

import numpy as np
import pytest
from fan_runs import FAST, FORCE, MOMENT, SLOW, WATER, error, make_input, run_fan, traces
from pygrt_peer import EFFORTS, exact_traces
from scipy.spatial.transform import Rotation
from sensor_runs import worst

from fga_mpi.launches.contract import Outputs, run_alone
from fga_mpi.launches.planewave.launch import PlanewaveLaunch
from fga_mpi.problem.schema import Anomaly, Layer


def two(upper, lower, free_surface=False):
    return {"layers": [upper | {"top": 0}, lower | {"top": 600}], "free_surface": free_surface}


def steep(depth):
    return [[0, 0, depth], [120, -90, depth], [-100, 250, depth]]


@pytest.mark.parametrize(
    "model, depth, receivers, source, limit, trace_limit",
    [
        pytest.param(two(SLOW, FAST, True), 1200, steep(0), MOMENT, 0.01, 0.01, id="stations on the surface"),
        pytest.param(two(SLOW, FAST), 1300, steep(600), FORCE, 0.01, 0.01, id="stations on an interface"),
        pytest.param(two(FAST, SLOW), 0, steep(1200), MOMENT, 0.01, 0.01, id="into a slower layer"),
        pytest.param(two(WATER, FAST, True), 1300, steep(600.01), MOMENT, 0.015, 0.015, id="sea floor"),
        pytest.param(
            {"layers": [SLOW]}, 400, [[x, 0, 0] for x in (300, 500, 700)], MOMENT, 0.02, 0.035, id="head wave"
        ),
        pytest.param(two(WATER, FAST, True), 1300, steep(300), FORCE, 0.01, 0.015, id="in the sea"),
        pytest.param(two(SLOW, FAST, True), 0, steep(1100), FORCE, 0.03, 0.03, id="force on the surface"),
        pytest.param(
            {"layers": [SLOW]}, 0, [[300, 0, 700], [600, 400, 700], [0, -1000, 700]], FORCE, 0.04, 0.06, id="wide S"
        ),
        pytest.param(
            {"layers": [SLOW]}, 8, [[300, 0, 700], [600, 400, 700], [0, -1000, 700]], MOMENT, 0.05, 0.05, id="S star"
        ),
        pytest.param(
            two(SLOW, FAST), 600, [[300, 0, 0], [600, 400, 0], [0, -900, 0]], FORCE, 0.05, 0.1, id="source on it"
        ),
    ],
)
def test_against_wavenumber_integration(model, depth, receivers, source, limit, trace_limit):
    config = make_input(model, [0, 0, depth], receivers, 1.3, 30, source)
    found, exact = traces(config), exact_traces(config, EFFORTS[3])[0]
    assert error(found, exact) < limit
    assert worst(found, exact) < trace_limit


def test_attenuation_and_its_dispersion():
    model = two(SLOW | {"qp": 80, "qs": 40}, FAST | {"qp": 200, "qs": 100}, True)
    grid = {"name": "s", "times": [0.9], "x": {"start": 0, "stop": 300, "count": 16}, "y": 50, "z": 0}
    line = [[x, 50, 0] for x in np.linspace(0, 300, 16).tolist()]
    config = make_input(model, [0, 0, 1200], line, 1.2, 30, MOMENT, snapshots=[grid])
    sums, exact = run_fan(config), exact_traces(config, EFFORTS[3])[0]
    assert worst(sums.traces[0], exact) < 0.03
    assert error(traces(config, attenuation=False), exact) > 1
    # A record that ends within the S wave still gets all of it that comes early.
    assert worst(traces(make_input(model, [0, 0, 1200], line, 0.9, 30, MOMENT)), exact[..., :163]) < 0.03
    assert error(sums.fields[0].sum(axis=0)[0, :, :, 0, 0].T, exact[..., round(0.9 * 180)]) < 0.04


def test_a_gradient_under_a_free_surface_out_to_sixty_degrees():
    model = {"layers": [SLOW | {"gradient": {"vp": 0.6, "vs": 0.33}}]}
    # On a circle whose sine is 0.866 at the source, and 0.866·2000/2600 at the surface.
    furthest = 2600 / 0.866 / 0.6 * (np.sqrt(1 - (0.866 / 1.3) ** 2) - 0.5)
    config = make_input(model, [0, 0, 1000], [[x * furthest, 0, 0] for x in (0.1, 0.4, 0.7, 1)], 1.5, 20, MOMENT)
    tops = np.arange(0, 1500, 12.5) - 6.25
    values = np.array([1 + np.maximum(tops + 6.25, 3) * 3e-4, np.ones_like(tops)])[[0, 0, 1]].T * list(SLOW.values())
    thin = tuple(Layer(max(top, 0), np.zeros(1), *row[:, None]) for top, row in zip(tops, values, strict=True))
    exact = exact_traces(dataclasses.replace(config, model=dataclasses.replace(config.model, layers=thin)), EFFORTS[2])
    found = traces(config)
    assert error(found, exact[0]) < 0.02
    assert worst(found, exact[0]) < 0.08


def green_tensor(model, start, end):
    return np.array([traces(make_input(model, start, [end], 1.6, source={"force": f}))[0] for f in np.eye(3).tolist()])


def test_reciprocity():
    model, a, b = two(SLOW | {"gradient": {"vp": 0.3, "vs": 0.2}}, FAST, True), [0, 0, 250], [200, 150, 1100]
    assert error(green_tensor(model, a, b), green_tensor(model, b, a).transpose(1, 0, 2)) < 0.015


def test_a_tilted_copy_of_a_flat_model_gives_the_tilted_result():
    turn = Rotation.from_rotvec([0.25, -0.15, 0]).as_matrix()
    normal, source, receivers = turn[:, 2], np.array([0, 0, 900.0]), np.array([[200, 100, 300], [-100, 250, 1400.0]])
    tilted = two(SLOW, FAST, True)
    for layer in tilted["layers"]:
        layer.update(top=layer["top"] / float(normal[2]), slope=(-normal[:2] / normal[2]).tolist())
    flat = traces(make_input(two(SLOW, FAST, True), source.tolist(), receivers.tolist(), 0.75, 20))
    force = {"force": (turn @ FORCE["force"]).tolist()}
    found = traces(make_input(tilted, (turn @ source).tolist(), (receivers @ turn.T).tolist(), 0.75, 20, force))
    assert worst(found, turn @ flat) < 0.02


def test_a_snapshot_in_layers_matches_receivers_at_its_points():
    depths, times = np.linspace(0, 1000, 51), [0.35, 0.6]
    grid = {"name": "s", "times": times, "x": 350, "y": 0, "z": {"start": 0, "stop": 1000, "count": 51}}
    config = make_input(
        two(SLOW, FAST, True), [0, 0, 300], [[350, 0, z] for z in depths.tolist()], 0.7, 50, snapshots=[grid]
    )
    sums = run_fan(config)
    at_receivers = sums.traces[0][..., np.round(np.array(times) * 300).astype(int)].T
    assert error(sums.fields[0].sum(axis=0)[:, :, 0, 0], at_receivers) < 0.06


def test_max_reflections_caps_the_tree_but_keeps_the_surface_factor():
    def run(**solver):
        return run_fan(make_input(two(SLOW, FAST, True), [0, 0, 1200], steep(0)[:1], 1.3, solver=solver))

    whole, capped, early = run(), run(max_reflections=0), slice(0, 250)
    assert worst(capped.traces[0, ..., early], whole.traces[0, ..., early]) < 0.01
    assert error(capped.traces[0], whole.traces[0]) > 0.03
    assert capped.counts["pruned"] > 0.1 * capped.counts["energy"] > 10 * whole.counts["pruned"]


def test_roughness_does_not_narrow_the_beams_that_meet_a_free_surface_past_its_critical_angle():
    # The ripples depend on depth alone, so plane waves are exact. A faint anomaly makes the fan take the model as 3-D.
    config = make_input({"layers": [SLOW]}, [0, 0, 600], [[350, 0, 0], [300, 350, 0]], 0.85, 20, MOMENT)
    depths = np.linspace(0, 900, 61)
    ripples = 1 + 0.02 * np.sin(depths / 70)
    model = dataclasses.replace(
        config.model, layers=(Layer(0, depths, 2000 * ripples, 1100 * ripples, 0 * depths + 2000),)
    )
    outputs = Outputs(config.receivers, config.seismograms)
    exact = run_alone(PlanewaveLaunch((config.events[0].sources,), model, outputs, config.solver)).traces[0]
    found = traces(config, layers=model.layers, anomalies=(Anomaly((0, 0, 0), 5000, 1e-6),))
    assert worst(found, exact) < 0.03
