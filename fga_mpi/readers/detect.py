"""Tell a file's format from what it holds, and hand it to its reader."""

from pathlib import Path

from fga_mpi.readers import hdf5
from fga_mpi.readers.profiles import Profile, read_table
from fga_mpi.readers.volumes import Volume


def read_model(path: Path, iteration: int | None = None, relative: bool = False) -> Profile | Volume:
    if hdf5.is_hdf5(path):
        if "inversion" in hdf5.contents(path):
            return hdf5.read_inversion(path, -1 if iteration is None else iteration, relative)
        return hdf5.read_grid(path, relative)
    return read_table(path)
