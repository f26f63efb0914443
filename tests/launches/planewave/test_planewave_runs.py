"""Plane waves through the driver: ranks, events that share a job, slabs and the log."""

import h5py
import pytest
import yaml
from planewave_runs import FAULT, FORCE, RICKER, TWO_LAYERS, document, traces, worst

import fga_mpi

RECEIVERS = [[300, 100, 0], [-700, 500, 0], [400, -200, 330]]
SNAPSHOT = {"name": "s", "times": [0.3, 0.4], "x": {"start": 10, "stop": 600, "count": 12}, "y": 0}
SNAPSHOT["z"] = {"start": 0, "stop": 400, "count": 9}
PLACES = [([0, 0, 120], FAULT), ([50, -20, 120], FORCE), ([-30, 60, 260], FAULT)]
SOURCES = [{"position": position, "wavelet": RICKER} | kind for position, kind in PLACES]
INPUT = document(TWO_LAYERS, None, RECEIVERS, 1.2, sources=SOURCES, snapshots=[SNAPSHOT])


def read(path):
    with h5py.File(path) as file:
        return file["seismograms/displacement"][...], file["snapshots/s/displacement"][...].reshape(3, 2, 3, -1)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return fga_mpi.run(INPUT, tmp_path_factory.mktemp("planewave") / "alone.h5", quiet=True)


def test_events_that_share_a_job_keep_their_own_results(alone):
    for found, (position, kind) in zip(read(alone.path)[0], PLACES, strict=True):
        assert worst(found, traces(TWO_LAYERS, position, RECEIVERS, 1.2, kind)) < 0.003
    assert (alone["seismograms/error"] < 0.01).all()
    assert (alone["snapshots/s/error"] < 0.01).all()
    assert not len(alone["warnings"])


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_agree(alone, ranks, mpirun, tmp_path):
    (tmp_path / "in.yaml").write_text(yaml.safe_dump(INPUT))
    done = mpirun(ranks, "-m", "fga_mpi", tmp_path / "in.yaml", "-o", tmp_path / "out.h5")
    assert done.returncode == 0, done.stderr
    assert "launch planewave, as the model is 1-D" in done.stdout + done.stderr
    for found, single in zip(read(tmp_path / "out.h5"), read(alone.path), strict=True):
        assert worst(found, single) < 1e-5


def test_slabs_give_the_same_result(alone, tmp_path, monkeypatch):
    monkeypatch.setenv("FGA_MPI_SLAB_MB", "0.004")
    for found, whole in zip(
        read(fga_mpi.run(INPUT, tmp_path / "out.h5", quiet=True).path), read(alone.path), strict=True
    ):
        assert worst(found, whole) < 0.005


def test_work_without_end_is_refused(tmp_path):
    endless = document(TWO_LAYERS, [0, 0, 10], RECEIVERS, 1e6, solver={"launch": "planewave"})
    with pytest.raises(fga_mpi.InputError, match="days of CPU time"):
        fga_mpi.run(endless, tmp_path / "out.h5", quiet=True)
