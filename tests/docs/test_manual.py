"""The manual's commands run as they are written, and every example is valid."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from exact_results import command

import fga_mpi
from fga_mpi.config.load import load_config
from fga_mpi.process.parallel import Ranks
from fga_mpi.simulate import run_config

ROOT = Path(__file__).resolve().parents[2]
# These build an environment, which CI and the tests in tests/cluster do.
INSTALLS = re.compile(r"^(make |git clone |cd fga-mpi|\.ci/run|.*(bin/activate|-m venv|pip install)).*\n", re.M)


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```$", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)


def follow(page, folder):
    """Run the page's shell and Python blocks in order, and return what they print."""
    script = [f'fga-mpi() {{ {shlex.quote(sys.executable)} -m fga_mpi "$@"; }}']
    for language, code in blocks(page):
        script.append(INSTALLS.sub("", code) if language == "sh" else f"python - <<'PYTHON'\n{code}PYTHON")
    paths = {"PATH": [Path(sys.executable).parent, os.environ["PATH"]], "PYTHONPATH": [ROOT]}
    environment = os.environ | {name: os.pathsep.join(map(str, parts)) for name, parts in paths.items()}
    done = subprocess.run(
        ["bash", "-e", "-c", "\n".join(script)],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def test_the_tutorial(tmp_path):
    assert "XX.ALP3..HXZ | 2024-03-14T09:26:53.000000Z" in follow("docs/tutorial.md", tmp_path)
    made = {str(file.relative_to(tmp_path)) for file in tmp_path.rglob("*")}
    assert made >= {"section.png", "model.png", "phases_mseed/phases/PmP/valley.mseed", "teleseismic.yaml"}
    assert made >= {"waves_plots/movie.plane.valley.gif", "waves_xdmf/snapshot.plane.valley.xdmf"}
    # ALP1 is 4.5 km from the epicentre. Its strongest wave is S, through 10 km at 3.52 km/s and 4 km at 3 km/s.
    result = fga_mpi.open_result(tmp_path / "valley.h5")
    loudest = result["seismograms/time"][np.linalg.norm(result["seismograms/velocity"][0, 0], axis=0).argmax()]
    assert loudest == pytest.approx((10 / 3.52 + 4 / 3) * np.hypot(14, 4.5) / 14, abs=0.1)
    assert not len(result["warnings"])


def test_the_tomography_page(tmp_path):
    assert "iteration 2, stage 2 (waveform)" in follow("docs/tomography.md", tmp_path)
    assert (tmp_path / "wells.png").exists()
    result = fga_mpi.open_result(tmp_path / "wells.h5")
    x, z, change = result["inversion/x"], result["inversion/z"], result["inversion/vp_change"][-1, :, 0]
    true = -0.05 * np.exp(-((x[:, None] - 50) ** 2 + (z - 85) ** 2) / (2 * 18**2))
    assert np.sum(change * true) / np.linalg.norm(change) / np.linalg.norm(true) > 0.85
    assert change.min() == pytest.approx(-0.05, rel=0.35)


def test_the_readme(tmp_path):
    for name in ("inputs", "jobs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    follow("README.md", tmp_path)
    assert any(fga_mpi.open_result(file).events for file in tmp_path.glob("*.h5"))


def test_the_moment_tensor_page(tmp_path):
    assert "at a depth of 11.0" in follow("docs/moment_tensors.md", tmp_path)
    result = fga_mpi.open_result(tmp_path / "moment_tensor.h5")
    plane = [result[f"source_inversion/{angle}"][0] for angle in ("strike", "dip", "rake")]
    assert plane == pytest.approx([40, 65, -60], abs=4) and not len(result["warnings"])
    assert (tmp_path / "mechanism.png").exists() and (tmp_path / "moment_tensor_quakeml" / "event.xml").exists()


def test_the_training_set_page(tmp_path):
    assert "wrote 100 traces of 4 events" in follow("docs/training_sets.md", tmp_path)
    assert (tmp_path / "traces.png").exists()


def test_the_python_example(tmp_path):
    assert "3 Trace(s)" in follow("docs/commands.md", tmp_path)


@pytest.mark.parametrize("example", sorted(file.stem for file in (ROOT / "inputs").glob("*.yaml")))
def test_each_example_passes_a_dry_run_where_init_writes_it(example, tmp_path):
    assert command("init", example, "-o", tmp_path) == 0
    assert (tmp_path / "input.yaml").read_bytes() == (ROOT / "inputs" / f"{example}.yaml").read_bytes()
    config = load_config(tmp_path / "input.yaml")
    run_config(config, Ranks(), dry_run=True)
    assert not config.output.exists()
