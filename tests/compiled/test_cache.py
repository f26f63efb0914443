"""Machine code must never outlive what it was compiled from."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fga_mpi

KERNEL = """
from fga_mpi.compiled.decorators import jit
{imports}

@jit
def answer():
    return {expression}
"""
RELAY = """
from fga_mpi.compiled.decorators import inner
from fga_mpi.plain import STEP

LATER = STEP

@inner
def step():
    return STEP
"""


@pytest.mark.parametrize(
    ("imports", "expression"),
    [
        ("from fga_mpi.plain import STEP", "STEP"),
        ("from fga_mpi import plain as at", "at.STEP"),
        ("from fga_mpi.relay import (\n    LATER,\n)", "LATER"),
        ("from fga_mpi.relay import step", "step()"),
    ],
)
def test_an_edited_constant_of_a_plain_module_is_compiled_again(tmp_path, imports, expression):
    package = shutil.copytree(Path(fga_mpi.__file__).parent, tmp_path / "fga_mpi")
    (package / "kernel.py").write_text(KERNEL.format(imports=imports, expression=expression))
    (package / "relay.py").write_text(RELAY)
    command = [sys.executable, "-B", "-c", "from fga_mpi.kernel import answer; print(answer())"]
    for step in (3, 4):
        (package / "plain.py").write_text(f"STEP = {step}\n")
        done = subprocess.run(command, cwd=tmp_path, env={"NUMBA_CACHE_DIR": "cache"}, capture_output=True, text=True)
        assert done.stdout.strip() == str(step), done.stderr


def test_the_command_and_a_script_share_one_cache(mpirun):
    show = "from fga_mpi.compiled import ahead, signatures as s; "
    show += "print([s.find(entry['kernel']).folder for entry in ahead.listed()[::STEP]][::STEP])"
    command = (
        "from fga_mpi.process import collector\nwith collector.paused_for_imports(): import fga_mpi.api; STEP = -1; "
    )
    first, second = (mpirun(1, "-c", start + show).stdout for start in ("STEP = 1; ", command))
    assert first == second != ""
