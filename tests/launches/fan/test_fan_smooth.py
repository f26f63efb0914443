"""The fan in smooth 3-D models."""

import numpy as np
import pytest
from fan_runs import FORCE, SLOW, error, make_input, run_fan, traces
from scipy.spatial.transform import Rotation
from sensor_runs import worst

from fga_mpi.models.geometry import grid_positions
from fga_mpi.problem.schema import Grid

SPACE = {"layers": [SLOW], "free_surface": False}
CENTRES = np.array([[450, 60, -40], [750, -150, 200.0]])
RECEIVERS = np.array([[1300, 0, 0], [1200, 300, -200.0]])


def lenses(centres):
    sizes = zip(centres.tolist(), (-0.1, 0.06), strict=True)
    return SPACE | {"anomalies": [{"center": center, "sigma": 220, "amplitude": size} for center, size in sizes]}


def grid_of(field, function, axes):
    return (Grid(*axes, (field,), lambda name: function(grid_positions(*axes))),)


def test_a_rotated_model_gives_the_rotated_result():
    turn = Rotation.from_rotvec([0.7, 1.1, -0.4]).as_matrix()
    plain = traces(make_input(lenses(CENTRES), [0, 0, 0], RECEIVERS.tolist(), 1.4))
    force = {"force": (turn @ FORCE["force"]).tolist()}
    turned = traces(make_input(lenses(CENTRES @ turn.T), [0, 0, 0], (RECEIVERS @ turn.T).tolist(), 1.4, source=force))
    assert worst(turned, turn @ plain) < 0.005


def test_reciprocity():
    a, b, f, g = [0, 0, 0], RECEIVERS[0].tolist(), np.array([1, 2, -2.0]), np.array([2, 2, -1.0])
    there = traces(make_input(lenses(CENTRES), a, [b], 1.4, 60, {"force": f.tolist()}))
    back = traces(make_input(lenses(CENTRES), b, [a], 1.4, 60, {"force": g.tolist()}))
    assert error(g @ there, f @ back) < 0.02


def test_the_error_falls_as_frequency_rises():
    # The exact field does not depend on the beams, so two shapes differ by their errors.
    def difference(frequency):
        config = make_input(lenses(CENTRES), [0, 0, 0], RECEIVERS.tolist(), 1.5, frequency, solver={"phases": ["S"]})
        other = make_input(
            lenses(CENTRES), [0, 0, 0], RECEIVERS.tolist(), 1.5, frequency, solver={"phases": ["S"], "beam_width": 0.8}
        )
        return worst(traces(config), traces(other))

    low, middle, high = map(difference, (15, 45, 135))
    assert high < middle / 1.7 < low / 1.7**2


def test_amplitudes_follow_the_root_of_the_density():
    config = make_input(SPACE, [0, 0, 0], RECEIVERS.tolist(), 1.4)
    axes = np.linspace(-2000, 3000, 26), np.zeros(1), np.zeros(1)
    denser = grid_of("rho", lambda points: np.expm1(points[..., 0] / 3000), axes)
    assert worst(traces(config, perturbations=denser), traces(config) * np.exp(-RECEIVERS[:, :1, None] / 6000)) < 0.01


def test_a_grid_gives_what_the_anomalies_that_it_samples_give():
    def change(points):
        bumps = np.exp(-np.sum((points[..., None, :] - CENTRES) ** 2, axis=-1) / (2 * 220**2))
        return np.prod(1 + bumps * [-0.1, 0.06], axis=-1) - 1

    axes = np.linspace(-500, 1800, 31), np.linspace(-1000, 1000, 27), np.linspace(-1000, 1100, 29)
    solver = {"phases": ["P"]}
    gridded = traces(
        make_input(SPACE, [0, 0, 0], RECEIVERS.tolist(), 0.8, solver=solver), perturbations=grid_of("vp", change, axes)
    )
    assert (
        worst(gridded, traces(make_input(lenses(CENTRES), [0, 0, 0], RECEIVERS.tolist(), 0.8, solver=solver))) < 0.005
    )


def test_a_receiver_that_no_ray_reaches_has_no_hits():
    sums = run_fan(make_input(SPACE, [0, 0, 0], [[500, 0, 0], [5000, 0, 0]], 0.6))
    assert sums.hits[0] > 0
    assert sums.hits[1] == 0
    assert sums.traces[0, 1] == pytest.approx(0, abs=0)
