"""The fbi launch where the medium is not uniform."""

import numpy as np
import pytest
from fbi_helpers import FORCE, ROCK, layer, medium_of, outputs, pulse, run, snapshot, worst

from fga_mpi.launches.contract import run_alone
from fga_mpi.launches.fan.launch import FanLaunch
from fga_mpi.launches.fbi.decompose import targets
from fga_mpi.launches.fbi.launch import FbiLaunch
from fga_mpi.problem.schema import Anomaly, PointSource, Solver
from fga_mpi.problem.wavelets import Gabor

TWO_LAYERS = layer(0.0, 2000, 1100, 2000), layer(1000.0, 3200, 1850, 2400)
BURST = Gabor(25.0, 0.05, 0.15)
EXPLOSION = PointSource("s", (0, 0, 300.0), BURST, moment=1e12 * np.eye(3))


def fan(source, medium, wanted):
    return run_alone(FanLaunch(source, medium, wanted, Solver())).traces[0]


def test_fbi_and_fan_agree_on_reflected_transmitted_and_converted_waves():
    # The record starts after the direct wave has passed the upper receiver.
    wanted = outputs([(250, 50, 200), (250, 50, 1900)], np.linspace(0.5, 1.5, 251))
    medium = medium_of(*TWO_LAYERS)
    assert worst(run(EXPLOSION, medium, wanted).traces[0], fan(EXPLOSION, medium, wanted)) < 0.03


def test_fbi_and_fan_agree_through_an_anomaly():
    medium = medium_of(anomalies=(Anomaly((900.0, 100.0, 400.0), 350.0, -0.04),))
    wanted = outputs([(1800, 0, 300), (1700, 400, 700)], np.linspace(0.55, 1.0, 151))
    assert worst(run(EXPLOSION, medium, wanted, 0.03).traces[0], fan(EXPLOSION, medium, wanted)) < 0.03


def test_displacement_is_continuous_across_an_interface_and_snapshots_match_seismograms():
    x, z, time = np.linspace(0, 300, 4), np.array([700, 999.99, 1000, 1300]), np.linspace(0.3, 0.8, 51)
    grids = [snapshot(time[[20, 32]], x, 0, pair) for pair in (z[:2], z[2:])]
    wanted = outputs([(a, 0, b) for a in x for b in z], time, grids)
    sums = run(EXPLOSION, medium_of(*TWO_LAYERS), wanted, 0.03)
    traces = sums.traces[0].reshape(4, 4, 3, -1)
    assert worst(traces[:, 1], traces[:, 2]) < 0.03
    field = np.concatenate([each.sum(0)[:, :, :, 0] for each in sums.fields], -1)
    assert worst(field, traces[..., [20, 32]].transpose(3, 2, 0, 1)) < 0.03


def test_the_free_surface_doubles_a_wave_and_stored_phases_keep_it_apart():
    source = PointSource("s", (0, 0, 1200.0), BURST, moment=EXPLOSION.moment)
    wanted = outputs([(0, 0, 0), (100, 0, 400)], np.linspace(0.2, 1.0, 201))
    unbounded = run(source, medium_of(), wanted, 0.03).traces[0]
    whole, direct, echo = run(
        source, medium_of(free_surface=True), wanted, 0.03, phases=("P", "pP"), store_phases=True
    ).traces
    assert worst(direct[:1], 2 * unbounded[:1]) < 0.08
    assert worst(direct[1:], unbounded[1:]) < 0.03
    assert worst(direct[1:] + echo[1:], whole[1:]) < 1e-9
    assert np.linalg.norm(echo[1]) / np.linalg.norm(direct[1]) == pytest.approx(0.5, rel=0.1)


def test_amplitude_follows_the_root_of_the_density():
    axes = [25.0 * np.arange(-16, 17)] * 3
    source = pulse(axes, sigma=60.0)
    wanted = outputs([(860, 0, 250)], np.linspace(0.2, 0.4, 81))
    graded = medium_of(layer(0.0, *ROCK[:2], [1800, 2800], depths=[-500, 500]))
    ratio = np.linalg.norm(run(source, graded, wanted, 0.03).traces) / np.linalg.norm(
        run(source, medium_of(), wanted, 0.03).traces
    )
    assert ratio == pytest.approx(np.sqrt(2300 / 2550), abs=0.01)


@pytest.mark.parametrize("layers", [(layer(0.0, *ROCK),), TWO_LAYERS], ids=["straight", "layered"])
def test_culling_drops_packets_and_leaves_the_result(layers, monkeypatch):
    source = PointSource("s", (0, 0, 300.0), BURST, force=FORCE)
    wanted = outputs(
        [(650, 200, 500)], np.linspace(0.3, 0.65, 91), [snapshot(0.45, np.linspace(400, 700, 16), 200, 450)]
    )
    culled = run(source, medium_of(*layers), wanted, 0.1)
    monkeypatch.setattr(targets.Targets, "reached", lambda self, points, *_: np.ones(len(points), bool))
    whole = run(source, medium_of(*layers), wanted, 0.1)
    assert culled.counts["packets"] < 0.6 * whole.counts["packets"]
    assert worst(culled.traces[0], whole.traces[0]) < 0.02
    assert worst(culled.fields[0].sum(0), whole.fields[0].sum(0)) < 0.02


def test_packets_are_narrower_in_a_rougher_model():
    wanted = outputs([(3000, 0, 300)], np.linspace(0.8, 1.4, 51))
    media = [medium_of(anomalies=(Anomaly((1500.0, 60.0, 350.0), sigma, -0.05),)) for sigma in (600.0, 120.0)]
    smooth, rough = (
        FbiLaunch(EXPLOSION, medium, wanted, Solver()).settings["families"][0]["width"] for medium in media
    )
    assert rough < 0.7 * smooth
