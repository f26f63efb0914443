"""The driver, around a launch whose result is known exactly."""

import shutil
import tracemalloc
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from fga_mpi.config.load import load_config
from fga_mpi.errors import InputError, RunError
from fga_mpi.problem.schema import Solver
from fga_mpi.process.parallel import Ranks
from fga_mpi.simulate import run_config

DEFAULT = Solver().decomposition


@pytest.mark.parametrize(
    ("ranks", "decomposition", "rows"), [(2, "root", 10), (3, "distributed", 10), (3, DEFAULT, 10), (5, DEFAULT, 0.15)]
)
def test_every_packet_counts_once_on_any_number_of_ranks(
    toy, mpirun, tmp_path, monkeypatch, ranks, decomposition, rows
):
    monkeypatch.setenv("TOY_ROWS", str(rows))  # 0.15 leaves fewer packets than ranks
    if ranks == 3:
        monkeypatch.setenv("TOY_LOADS", "1")
    done = mpirun(ranks, toy.SCRIPT, toy.write_input(tmp_path, solver={"decomposition": decomposition}))
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("peak memory") == done.stderr.count("a toy's warning") == 1
    with h5py.File(tmp_path / "result.h5") as file:
        toy.assert_exact(file)
        assert file.attrs["ranks"] == ranks
        for step in ("decompose", "propagate", "reconstruct", "communicate", "write"):
            assert file["timing"][step].shape == file["cpu_time"][step].shape == (ranks,)
        packets = 3 * sum(len(toy.rows_of(piece)) for piece in range(toy.PIECES))
        assert file["work/packets"][...].sum() == file["work"].attrs["packets"] == packets
        assert (file["work/bytes_sent"][...] > 0).all() and (file["work/peak_memory"][...] > 1e7).all()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["input.yaml", "result.h5"]


COUNTING = """
import sys
from mpi4py import MPI
import fga_mpi, toy_launch

calls = []

class Counting(MPI.Intracomm):
    def __getattribute__(self, name):
        calls.append(name)
        return super().__getattribute__(name)

def propagate(launch, packets, propagate=toy_launch.ToyLaunch.propagate):
    seen.setdefault(launch, []).append(len(calls))
    return propagate(launch, packets)

toy_launch.install()
toy_launch.ToyLaunch.propagate, seen = propagate, {}
fga_mpi.run(sys.argv[1], communicator=Counting(MPI.COMM_WORLD), quiet=True)
assert all(len(set(counts)) == 1 for counts in seen.values()), seen
sys.stdout.write(f"{len(calls)} {sum(map(len, seen.values()))}\\n")
"""


def test_between_the_scatter_and_the_reduce_no_rank_calls_mpi(toy, mpirun, tmp_path):
    path, found = toy.write_input(tmp_path), []
    for seconds in (1, 100):
        done = mpirun(2, "-c", COUNTING, path, env={"TOY_SECONDS": seconds}, cwd=toy.SCRIPT.parent)
        assert done.returncode == 0, done.stderr
        found.append(np.array(done.stdout.split(), int).reshape(2, 2).sum(0))
    (few_calls, few_rounds), (calls, rounds) = found
    assert calls == few_calls > 0 and rounds > 10 * few_rounds


def test_a_long_run_says_so_at_its_start_with_ways_to_shorten_it(toy, tmp_path, monkeypatch, capsys):
    toy.run_here(toy.write_input(tmp_path), dry_run=True)
    assert "To shorten" not in capsys.readouterr().out
    monkeypatch.setenv("TOY_SECONDS", "300")
    toy.run_here(toy.write_input(tmp_path))
    said = capsys.readouterr().out
    assert said.count("will take roughly 15.0 min. To shorten it: start more ranks") == 1 and "solver.tolerance" in said


def test_a_run_that_proves_long_says_so_whatever_its_forecast(toy, tmp_path, monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=lambda: 100.0 * toy.ToyLaunch.calls.get("propagate", 0))
    monkeypatch.setattr("fga_mpi.process.log.time", clock)
    toy.run_here(toy.write_input(tmp_path))
    assert capsys.readouterr().out.count("To shorten it") == 1


@pytest.mark.parametrize("megabytes", [0.009, 0.002, 0.0003])
def test_slabs_give_the_same_file_as_one_pass(toy, tmp_path, monkeypatch, capsys, megabytes):
    monkeypatch.setenv("FGA_MPI_SLAB_MB", str(megabytes))
    with h5py.File(toy.run_here(toy.write_input(tmp_path))) as file:
        toy.assert_exact(file)
    assert "slabs" in capsys.readouterr().out


def test_memory_follows_the_slab_and_not_the_output(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("FGA_MPI_SLAB_MB", "1")

    def peak(planes, events):
        box = {"name": "box", "times": [0.3], "x": toy.axis(9, planes), "y": toy.axis(9, 60), "z": toy.axis(9, 60)}
        config = load_config(toy.write_input(tmp_path, snapshots=[box]), [f"select.events={events}"])
        tracemalloc.start()
        try:
            run_config(config, Ranks())
            return tracemalloc.get_traced_memory()[1], config.output.stat().st_size
        finally:
            tracemalloc.stop()

    (small, _), (large, size) = peak(10, "[one]"), peak(100, "[one, two]")
    assert large < 1.3 * small and large < size / 4


def test_truncated_energy_joins_the_estimate_as_its_root(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_TRUNCATED", str(0.12**2))
    with h5py.File(toy.run_here(toy.write_input(tmp_path))) as file:
        np.testing.assert_allclose(file["seismograms/error"], 0.13)
        np.testing.assert_allclose(file["snapshots/box/error"], 0.13, rtol=1e-5)
        warnings = " ".join(file["warnings"].asstr())
    assert "on 4 of 4 traces" in warnings and "snapshot 'box' reaches 13.0%" in warnings


def test_no_estimate_is_stored_as_unknown_and_not_as_zero(toy, tmp_path):
    with h5py.File(toy.run_here(toy.write_input(tmp_path, solver={"error_estimate": False}))) as file:
        assert np.isnan(file["seismograms/error"]).all() and np.isnan(file["snapshots/box/error"]).all()


def test_a_receiver_that_no_ray_reaches_is_named(toy, tmp_path, capsys):
    receivers = [{"name": "near", "position": [900, 0, 9]}, {"name": "hidden", "position": [9000, 0, 9]}]
    with h5py.File(toy.run_here(toy.write_input(tmp_path, receivers=receivers))) as file:
        np.testing.assert_allclose(file["seismograms/error"], [[0.05, 1], [0.05, 1]])
    complaints = capsys.readouterr().err
    assert "no ray reaches 2 of 4 traces" in complaints and "'hidden'" in complaints and "'near'" not in complaints


def test_a_field_that_is_not_finite_is_not_written(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_FAULT", "propagate 0 2 nan")
    with pytest.raises(RunError, match="event 'one' gave NaN"):
        toy.run_here(toy.write_input(tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["input.yaml"]


def test_a_dry_run_gives_the_cost_and_writes_nothing(toy, tmp_path, capsys):
    toy.run_here(toy.write_input(tmp_path), "output=" + str(tmp_path / "new" / "result.h5"), dry_run=True)
    lines = capsys.readouterr().out
    assert f"about {3 * sum(len(toy.rows_of(piece)) for piece in range(toy.PIECES))}" in lines
    assert all(word in lines for word in ("per rank", "output size", "roughly 12.5 s"))
    assert [path.name for path in tmp_path.iterdir()] == ["input.yaml"] and not toy.ToyLaunch.calls


def test_a_run_too_large_for_the_memory_is_refused_before_any_work(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_MEMORY", "1e15")
    with pytest.raises(InputError, match="needs about 1 PB of memory"):
        toy.run_here(toy.write_input(tmp_path))
    assert not toy.ToyLaunch.calls


def test_a_result_too_large_for_the_disk_is_refused_before_any_work(toy, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(InputError, match="the result needs 27.8 kB.*10 kB free"):
        toy.run_here(toy.write_input(tmp_path))
    assert not toy.ToyLaunch.calls


def test_a_run_that_only_may_not_fit_gets_a_warning(toy, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TOY_MEMORY", "3e8")
    monkeypatch.setattr("fga_mpi.runtime.forecast.memory_limit", lambda: 2e8)
    assert toy.run_here(toy.write_input(tmp_path)).exists()
    assert "on a node that has 200 MB" in capsys.readouterr().err
