"""Kernels that are compiled before their first call."""

import json
import time

import numba
import numpy as np
import pytest

from fga_mpi.cli import main
from fga_mpi.compiled import ahead, decorators
from fga_mpi.compiled.signatures import describe, example, find, types_of
from fga_mpi.launches.fbi.reconstruct.layout import GAUSSIAN
from fga_mpi.runtime.balance import Share

CALL = """
import numpy as np
from fga_mpi.launches.fbi.decompose.packets import _strong
index = np.zeros(1, int)
_strong(np.ones((3, 1), np.complex64), ((index, index), (index, index)), np.ones(1), 0.0, (index, index, np.ones(1)))
print(len(_strong.versions), _strong.compilations)
"""
GRID = np.zeros((3, 4), np.float32)
VALUES = [1.0, np.float64(1), np.float32(1), 1, True, None, (1, 2j), GRID, GRID.T, GRID[:, ::2], GRID[:1], GRID[0]]
VALUES += [np.frombuffer(b"ab", "u1"), np.zeros(2, "u1"), np.zeros(2, GAUSSIAN), np.zeros(2, GAUSSIAN)[0]]
VALUES += [(1, 0, 1), Share(1), Share(1, GRID, (2.0, 3.0))]


@pytest.mark.parametrize("value", VALUES)
def test_a_type_survives_as_plain_data(value):
    restored = example(json.loads(json.dumps(describe(types_of(value)))))
    assert numba.typeof(restored) == numba.typeof(value) and types_of(restored) == types_of(value)


def test_values_share_machine_code_exactly_if_numba_gives_them_one_type():
    pairs = [(a, b) for a in VALUES for b in VALUES]
    assert [types_of(a) == types_of(b) for a, b in pairs] == [numba.typeof(a) == numba.typeof(b) for a, b in pairs]


def test_a_helper_compiles_the_very_code_that_a_call_needs_and_passes_over_stale_entries(mpirun, tmp_path, monkeypatch):
    entries = [{"kernel": "gone:kernel", "arguments": []}]
    entries += [entry for entry in ahead.listed() if entry["kernel"].endswith(":_strong")]
    monkeypatch.setattr(decorators, "cache_folder", lambda: tmp_path)
    with ahead.helpers(entries, 1):
        deadline = time.monotonic() + 300
        while not any(tmp_path.rglob("*.kernel")) and time.monotonic() < deadline:
            time.sleep(0.1)
    assert mpirun(1, "-c", CALL, env={"NUMBA_CACHE_DIR": tmp_path}).stdout.split() == ["1", "0"]


def test_the_list_has_the_precision_that_an_ordinary_flat_run_takes():
    responses = [entry for entry in ahead.listed(["planewave seismograms layers"]) if "respond" in entry["kernel"]]
    assert [entry["arguments"][-1].partition("[")[0] for entry in responses] == ["float32"]


def test_warm_leaves_nothing_to_compile(capsys):
    assert main(["warm", "-j", "0"]) == 2
    assert main(["warm"]) == 0 and "done in" in capsys.readouterr().out
    assert all(find(entry["kernel"]).path(example(entry["arguments"])).exists() for entry in ahead.listed())
