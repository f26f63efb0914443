"""The result of each real launch depends on neither the ranks, nor a restart, nor the slabs."""

import signal

import h5py
import numpy as np
import pytest
import yaml

import fga_mpi
from fga_mpi.config.load import load_config
from fga_mpi.errors import Stopped
from fga_mpi.process.parallel import Ranks
from fga_mpi.runtime import balance
from fga_mpi.runtime.run import Run
from fga_mpi.simulate import run_config

TOLERANCE = 0.1
FIELDS = ("seismograms/displacement", "snapshots/slice/displacement")
ESTIMATES = ("seismograms/error", "snapshots/slice/error")
INPUT = """
model:
  free_surface: false
  layers: [{top: 0, vp: 6000, vs: 3500, rho: 2700}, {top: 20000, vp: 8000, vs: 4600, rho: 3300}]
sources:
  - position: [0, 0, 60000]
    force: [1e12, 1e12, 1e12]
    wavelet: {kind: gabor, frequency: 1, sigma: 1.1, delay: 0}
receivers: [{name: A, position: [20000, 0, 5000]}, {name: B, position: [0, 15000, 10000]}]
seismograms: {time: {start: 4, stop: 12, count: 161}}
snapshots:
  - {name: slice, times: [6], x: {start: -30000, stop: 30000, count: 41}, y: 0, z: {start: 0, stop: 30000, count: 21}}
"""


def read(path):
    with h5py.File(path) as file:
        return {name: file[name][...].astype(float) for name in FIELDS + ESTIMATES}


def distance(result, other, names):
    """The largest over the receivers and the snapshot's times."""
    flat = ([each[name].reshape(each[name].shape[1], -1) for each in (result, other)] for name in names)
    return max((np.linalg.norm(a - b, axis=1) / np.linalg.norm(b, axis=1)).max() for a, b in flat)


@pytest.fixture(scope="module", params=["fan", "fbi"])
def case(request, tmp_path_factory):
    """An input file, and its result on one rank."""
    path = tmp_path_factory.mktemp(request.param) / "input.yaml"
    path.write_text(INPUT + yaml.safe_dump({"solver": {"launch": request.param, "tolerance": TOLERANCE}}))
    run_config(load_config(path), Ranks())
    return path, read(path.with_name("result.h5"))


def test_a_stopped_run_goes_on_to_the_same_result_on_three_ranks(case, mpirun, tmp_path, monkeypatch):
    (path, expected), output, calls = case, tmp_path / "result.h5", []

    def signal_after_two_rounds(run, dealer):
        calls.append(dealer)
        if len(calls) == 3:
            signal.raise_signal(signal.SIGUSR1)

    monkeypatch.setattr(balance.Pace, "rows", 50)
    monkeypatch.setattr(Run, "_show_progress", signal_after_two_rounds)
    with pytest.raises(Stopped):
        run_config(load_config(path, [f"output={output}"]), Ranks())
    done = mpirun(3, "-m", "fga_mpi", path, "-o", output, "--resume")
    assert done.returncode == 0 and "resuming" in done.stdout, done.stderr
    assert distance(read(output), expected, FIELDS) < 1e-5 and distance(read(output), expected, ESTIMATES) < 1e-3


def test_slabs_change_the_result_by_less_than_the_two_tolerances(case, tmp_path, monkeypatch):
    monkeypatch.setenv("FGA_MPI_SLAB_MB", "0.025")
    (path, expected), output = case, tmp_path / "result.h5"
    run_config(load_config(path, [f"output={output}"]), Ranks())
    assert distance(read(output), expected, FIELDS) < 2 * TOLERANCE


def test_plane_waves_load_neither_the_medium_nor_the_tracer_nor_mpi_nor_numba(mpirun, tmp_path):
    (tmp_path / "input.yaml").write_text(INPUT.split("snapshots")[0] + "solver: {launch: planewave}")
    script = "import sys, fga_mpi; fga_mpi.run('input.yaml', quiet=True); print(*sys.modules)"
    fga_mpi.run(tmp_path / "input.yaml", quiet=True)  # compiles
    loaded = set(mpirun(1, "-c", script, cwd=tmp_path).stdout.split())
    assert "fga_mpi.launches.planewave.launch" in loaded
    assert not loaded & {"fga_mpi.models.evaluate", "fga_mpi.propagate.tree", "mpi4py.MPI", "numba", "scipy"}
