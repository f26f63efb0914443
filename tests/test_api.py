"""Whole runs through the Python API, against the Stokes solution."""

import subprocess
import sys

import numpy as np
import obspy
import pytest
import yaml
from exact_results import RHO, VP, VS, command, source, survey
from scipy.signal import butter, sosfiltfilt

import fga_mpi
from fga_mpi.config.load import load_config
from fga_mpi.sources.stokes import stokes_displacement

RICKER = {"kind": "ricker", "frequency": 8}


def test_a_computed_explosion_lifts_the_free_surface(tmp_path):
    step = {"kind": "step", "sigma": 0.03}
    document = survey(sources=[source(wavelet=step, origin_time="2020-01-02T03:04:05")])
    document["model"]["free_surface"] = True
    document["seismograms"]["quantity"] = "velocity"
    result = fga_mpi.run(document, tmp_path / "r.h5", quiet=True)
    assert command("export", result.path, "mseed") == 0
    (trace,) = obspy.read(tmp_path / "r_mseed/blast.mseed").select(station="A", component="Z")
    first = np.flatnonzero(np.abs(trace.data) > 0.2 * np.abs(trace.data).max())[0]
    assert trace.data[first] > 0
    assert trace.times("utcdatetime")[first] - obspy.UTCDateTime(2020, 1, 2, 3, 4, 5) == pytest.approx(
        10e3 / VP, abs=0.08
    )


@pytest.mark.parametrize("wanted", [{"quantity": "velocity"}, {"band": [3, 12]}])
def test_a_step_in_moment_gives_the_velocity_and_the_band_passed_displacement(tmp_path, wanted):
    fault = {"strike": 30, "dip": 60, "rake": 40, "m0": 1e15, "wavelet": {"kind": "step", "sigma": 0.03}}
    document = survey(sources=[{"position": [0, 0, 30e3], **fault}])
    document["seismograms"] = {"time": {"start": 3, "stop": 11, "count": 1601}, **wanted}
    found = fga_mpi.run(document, tmp_path / "r.h5", quiet=True)[
        f"seismograms/{wanted.get('quantity', 'displacement')}"
    ][0]
    config, time = load_config(document), np.arange(28001) / 2000
    points = np.array([receiver.position for receiver in config.receivers])
    exact = stokes_displacement(config.events[0].sources[0], VP, VS, RHO, points, time)
    if "band" in wanted:
        exact = sosfiltfilt(butter(4, wanted["band"], "bandpass", fs=2000, output="sos"), exact)
    else:
        exact = np.gradient(exact, time, axis=-1)
    exact = exact[..., 6000:22001:10]
    assert (np.linalg.norm(found - exact, axis=(1, 2)) < 0.015 * np.linalg.norm(exact, axis=(1, 2))).all()


def test_a_path_and_a_dict_give_the_same_result(tmp_path):
    document = survey(sources=[source(wavelet=RICKER)])
    (tmp_path / "input.yaml").write_text(yaml.safe_dump(document))
    from_file = fga_mpi.run(str(tmp_path / "input.yaml"), overrides=["sources.0.moment={xx: 2e15, yy: 2e15, zz: 2e15}"])
    from_dict = fga_mpi.run(document, tmp_path / "other.h5")
    assert from_file.path == tmp_path / "result.h5" and from_file.receivers == ("A", "B", "C")
    assert np.array(from_file.stream()) == pytest.approx(2 * np.array(from_dict.stream()), rel=1e-5, abs=1e-12)
    assert from_dict["receivers/name"].tolist() == ["A", "B", "C"] and "inversion" not in from_dict


def test_bad_input_raises_input_error(tmp_path):
    with pytest.raises(fga_mpi.InputError, match="seismograms"):
        fga_mpi.run(survey(seismogram={}), tmp_path / "r.h5")
    with pytest.raises(fga_mpi.InputError, match="no such"):
        fga_mpi.open_result(tmp_path / "r.h5")


def test_each_part_of_a_split_communicator_runs_its_own_input(tmp_path, mpirun):
    script = f"""
import fga_mpi
from mpi4py import MPI
rank, document = MPI.COMM_WORLD.rank, {survey(sources=[source(wavelet=RICKER)])!r}
try:
    fga_mpi.run(document | {{"typo": 1}})
except fga_mpi.InputError:
    both = fga_mpi.run(document, "both.h5", quiet=True)["seismograms/displacement"]
document["sources"][0]["name"] = f"rank{{rank}}"
own = fga_mpi.run(document, f"{{rank}}.h5", MPI.COMM_WORLD.Split(rank), quiet=True)
assert abs(own["seismograms/displacement"] - both).max() < 1e-5 * abs(both).max()
"""
    done = mpirun(2, "-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert [fga_mpi.open_result(tmp_path / f"{rank}.h5").events for rank in (0, 1)] == [("rank0",), ("rank1",)]


def test_the_solver_runs_without_the_libraries_for_formats_and_pictures(tmp_path):
    (tmp_path / "input.yaml").write_text(yaml.safe_dump(survey(sources=[source(wavelet=RICKER)])))
    script = """
import sys
from fga_mpi.cli import main
assert "numpy" not in sys.modules
sys.modules.update(dict.fromkeys(["obspy", "pyproj", "matplotlib", "xarray"]))  # so that importing one fails
assert main(["input.yaml"]) == main(["info", "result.h5"]) == main(["export", "result.h5", "specfem"]) == 0
assert main(["plot", "result.h5"]) == main(["export", "result.h5", "sac"]) == 2
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "needs matplotlib" in done.stderr and "needs obspy" in done.stderr
