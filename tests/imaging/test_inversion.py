import signal
import time

import h5py
import numpy as np
import pytest
import yaml
from imaging_cases import axis, scaled, two_wells, whole_space, write_exact_data

from fga_mpi.config.load import load_config
from fga_mpi.imaging.basis import gaussians
from fga_mpi.imaging.history import state_path
from fga_mpi.imaging.inversion import Inverter
from fga_mpi.imaging.iteration import Iteration, share_windows
from fga_mpi.models.geometry import grid_positions
from fga_mpi.models.medium import build_medium
from fga_mpi.process.log import Log
from fga_mpi.process.parallel import Ranks
from fga_mpi.simulate import run_config

PLANE = {"x": axis(0, 150, 16), "y": 0, "z": axis(0, 120, 13)}
UNIFORM = {"x": 75, "y": 0, "z": 60}


def inversion(folder, stages, grid=UNIFORM, speed=0.99, document=None, **settings):
    document = document or two_wells()
    data = settings.pop("data", None) or write_exact_data(folder / "data.h5", document, speed)
    section = {"data": data, "grid": grid, "stages": stages, **settings}
    return {**document, "seismograms": None, "inversion": section, "output": str(folder / "result.h5")}


def cleaned(document):
    return {key: value for key, value in document.items() if value is not None}


def invert(document):
    config = load_config(cleaned(document))
    run_config(config, Ranks(), quiet=True)
    return read(config.output)


def read(path):
    with h5py.File(path) as file:
        group = file["inversion"]
        return {**group.attrs, **{name: item[...] for name, item in group.items() if name != "windows"}}


def first_iteration(document):
    config = load_config(cleaned(document))
    inverter = Inverter(config, config.inversion, build_medium(config.model), Ranks(), Log(False))
    plan = inverter.plans[0]
    return Iteration(plan, inverter.estimates(np.zeros((2, *map(len, plan.axes))))), inverter.estimates


@pytest.mark.parametrize(
    ("misfit", "y"), [("traveltime", 0), ("waveform", 0), ("wasserstein", 0), ("traveltime", axis(-60, 60, 7))]
)
def test_the_linearisation_is_the_gradient_through_the_solver_and_passes_the_dot_test(misfit, y, tmp_path):
    # The waveform misfit is linear in delays of a small part of a period only.
    stage, speed = {"misfit": misfit, "smoothing": 15}, 0.995 if misfit == "waveform" else 0.99
    document = two_wells(sources=1, receivers=3) | {"solver": {"launch": "fan"}}  # one launch for all three models
    iteration, estimate = first_iteration(inversion(tmp_path, [stage], {**PLANE, "y": y}, speed, document))
    plan = iteration.plan
    jacobian = plan.jacobian(iteration.current.medium, None)
    operator, residuals = iteration.linearise(jacobian, np.zeros(len(iteration.picks)))
    random = np.random.default_rng(0)
    controls, weights = random.normal(size=operator.shape[1]), random.normal(size=operator.shape[0])
    assert operator.matvec(controls) @ weights == pytest.approx(controls @ operator.rmatvec(weights), rel=1e-4)

    basis = plan.basis
    bump = np.exp(-0.5 * np.sum((grid_positions(*plan.axes) - [75, 0, 40]) ** 2, -1) / 30**2)
    controls = 0.002 * (basis.transposed(bump) / basis.transposed(np.ones(bump.size))).ravel()
    above, below = (iteration.misfits(estimate(sign * plan.on_grid(controls)).synthetics) for sign in (1, -1))
    change = iteration.picks["weight"] ** 2 @ (above - below) / 2
    assert residuals @ operator.matvec(controls) == pytest.approx(change, rel=0.05)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 12])
def test_ranks_trace_no_more_fans_than_they_must(size):
    receivers = np.repeat([2, 3, 5, 9], [5, 9, 4, 6])
    ranks = share_windows(receivers, size)
    assert (np.diff(ranks) >= 0).all() and set(ranks) == set(range(size))
    assert len(set(zip(ranks, receivers, strict=True))) == max(size, 4)


def test_smoothing_keeps_a_constant_and_passes_the_dot_test():
    basis = gaussians(0.0, (np.linspace(0, 100, 21), np.zeros(1), np.linspace(0, 60, 7)), 12)
    random = np.random.default_rng(0)
    values, controls = random.normal(size=(2, basis.shape[0])), random.normal(size=(2, basis.shape[1]))
    assert np.sum(basis(controls) * values) == pytest.approx(np.sum(controls * basis.transposed(values)))
    assert basis(np.ones(basis.shape[1])) == pytest.approx(1)


def test_untidy_data_give_the_true_speed_and_the_sources_scale(tmp_path):
    times = -0.0131 + 0.00037 * np.arange(600)
    data = write_exact_data(tmp_path / "data.h5", two_wells(), 0.99, times, scaled(-250))
    with h5py.File(data, "r+") as file:
        for name in ("displacement", "events"):
            file[f"seismograms/{name}"][...] = file[f"seismograms/{name}"][...][::-1]
        file["seismograms/displacement"][0, 1, 0, 300] = np.nan
        file["seismograms/receivers"][3] = "other"
    found = invert(inversion(tmp_path, [{"misfit": "traveltime"}, {"misfit": "waveform"}], data=data))
    assert found["vp"][-1] == pytest.approx(0.99 * 2000, rel=5e-4)
    assert found["source_scale"][-1] == pytest.approx(-250, rel=0.05)
    counts = [found[f"traces_{cause}"] for cause in ("not_finite", "unmatched", "missing", "dead")]
    assert counts == [1, 6, 6, 6]


def test_vp_and_vs_can_be_updated_apart(tmp_path):
    start = whole_space(layers=[{"top": 0, "vp": 2020, "vs": 1145, "rho": 2100}])
    found = invert(
        inversion(tmp_path, [{"misfit": "traveltime"}], speed=1.0, document=two_wells(start), update="apart")
    )
    assert [found["vp"][-1].item(), found["vs"][-1].item()] == pytest.approx([2000, 1155], rel=1.5e-3)


def test_wasserstein_recovers_from_a_start_at_which_fwi_skips_a_cycle(tmp_path):
    def speed(misfit):
        stage = {"misfit": misfit, "iterations": 2}
        found = invert(
            inversion(tmp_path, [stage], speed=0.95, document=two_wells(sources=1, receivers=2), max_step=0.04)
        )
        return found["vs"][-1].item() / 1155

    assert speed("wasserstein") == pytest.approx(0.95, abs=0.003)
    assert speed("waveform") > 0.99


def test_a_stage_that_cannot_lower_the_misfit_stops_and_says_why(tmp_path):
    # The S waves alone are late, and the window holds only those: no change of vp can help.
    start = whole_space(layers=[{"top": 0, "vp": 2000, "vs": 1165, "rho": 2100}])
    stages = [{"misfit": "traveltime", "iterations": 3, "phases": ["S"]}]
    document = {**two_wells(start, 1, 2), "solver": {"launch": "fan"}}  # rays have no near field for vp to change
    found = invert(inversion(tmp_path, stages, speed=1.0, document=document, update="vp"))
    assert b"no step lowers the misfit" in found["stopped"][0]
    assert found["vp"].shape == (1, 1, 1, 1)


@pytest.fixture(scope="module")
def lens(tmp_path_factory):
    """An inversion of this solver's own seismograms through a slow cylinder."""
    folder = tmp_path_factory.mktemp("lens")
    true = whole_space(anomalies=[{"center": [75, None, 60], "sigma": 25, "amplitude": -0.03}])
    data = {**two_wells(true, 3, 5), "solver": {"launch": "fan"}, "output": str(folder / "data.h5")}
    run_config(load_config(data), Ranks(), quiet=True)
    stages = [{"misfit": "traveltime", "smoothing": 15}, {"misfit": "waveform", "smoothing": 15}]
    document = inversion(
        folder, stages, PLANE, document=two_wells(None, 3, 5), data=str(folder / "data.h5"), max_step=0.015
    )
    return document, invert(document)


def test_an_anomaly_is_found_within_the_step_limit(lens):
    _, found = lens
    true = -0.03 * np.exp(-((found["x"][:, None, None] - 75) ** 2 + (found["z"] - 60) ** 2) / (2 * 25**2))
    change = found["vp_change"][-1]
    assert np.sum(change * true) / np.linalg.norm(change) / np.linalg.norm(true) > 0.85
    assert np.abs(found["vp"][1:] / found["vp"][:-1] - 1).max() == pytest.approx(0.015, rel=1e-3)
    assert (found["misfit_after"] < 0.5 * found["misfit"]).all()
    # The waveform stage has made its step, and that has brought the model nearer the truth.
    assert found["stage"].tolist() == [1, 2]
    first, second = (np.linalg.norm(change - true) for change in found["vp_change"][1:])
    assert second < 0.9 * first


def test_a_saved_model_is_input_for_a_forward_run(lens):
    document, found = lens
    medium = build_medium(load_config(two_wells(whole_space(update=document["output"]))).model)
    points = grid_positions(found["x"], found["y"], found["z"]).reshape(-1, 3)
    assert medium.properties(points)[:, 1] == pytest.approx(found["vs"][-1].ravel(), rel=1e-6)


def test_an_inversion_killed_on_one_rank_resumes_on_two_and_reaches_the_same_model(lens, tmp_path, mpistart, mpirun):
    document, expected = lens
    source = tmp_path / "input.yaml"
    source.write_text(yaml.safe_dump(cleaned({**document, "output": "result.h5"})))
    state = state_path(load_config(source))
    with mpistart(1, "-m", "fga_mpi", source) as process:
        while not state.exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGKILL)
    assert len(read(state)["vp"]) == 2
    done = mpirun(2, "-m", "fga_mpi", source, "--resume")
    assert done.returncode == 0, done.stderr
    assert "resuming after iteration 1" in done.stdout
    assert read(tmp_path / "result.h5")["vp_change"] == pytest.approx(expected["vp_change"], abs=1e-4)
    assert not state.exists()
