"""Collective writes through an MPI build of h5py give the serial writer's file.

FGA_MPI_TEST_PARALLEL_PYTHON names a Python with such a build: `bash .ci/parallel-hdf5 FOLDER` makes one.
"""

import os

import pytest
from cluster_tools import OPEN_MPI_SETTINGS, assert_same_result, attribute, execute, program, require, write_input

pytestmark = pytest.mark.cluster


def axis(start, stop, count):
    return {"start": start, "stop": stop, "count": count}


SNAPSHOTS = [
    {"name": "volume", "times": [0.9, 1.1], "x": axis(1200, 1900, 23), "y": axis(0, 300, 9), "z": axis(0, 400, 11)},
    {"name": "two points", "times": [1.1], "x": 1600, "y": 0, "z": axis(0, 100, 2)},
]

# Rank 0 adds kernels to the file once the ranks have closed it.
KERNEL = {"name": "P", "event": "E0", "receiver": "R", "component": "x", "misfit": "traveltime", "window": [0.78, 1.05]}
KERNEL.update(x=axis(800, 1200, 5), y=axis(0, 500, 6), z=500)


@pytest.fixture(scope="module")
def solve():
    python = require(os.environ.get("FGA_MPI_TEST_PARALLEL_PYTHON"), "h5py built on parallel HDF5")
    launcher = program("mpirun.openmpi")

    def run(ranks, *arguments, **env):
        return execute(launcher, "-n", ranks, python, "-m", "fga_mpi", *arguments, env={**OPEN_MPI_SETTINGS, **env})

    return run


# One receiver leaves every rank but one with an empty slab of traces; two points leave the third with no field.
@pytest.mark.parametrize("ranks, slab_megabytes", [(2, 0.1), (3, 200)])
def test_parallel_file_equals_serial_file(solve, tmp_path, ranks, slab_megabytes):
    source = write_input(tmp_path / "input.yaml", events=2, snapshots=SNAPSHOTS, kernels=[KERNEL])
    for writer, forced, line in (("serial", "1", "rank 0 writes"), ("parallel", "", "parallel HDF5")):
        result = tmp_path / f"{writer}.h5"
        done = solve(ranks, source, "-o", result, FGA_MPI_SLAB_MB=slab_megabytes, FGA_MPI_SERIAL_HDF5=forced)
        assert line in done.stdout + done.stderr
        assert attribute(result, "writer") == writer
    assert_same_result(tmp_path / "parallel.h5", tmp_path / "serial.h5")
