"""HDF5 files on a disk that may fill.

After a failed write of a file's structure, HDF5 cannot close the file and crashes as Python exits.
So it is not told of the failure, which is raised once the file is closed.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py


class _Shield(io.FileIO):
    error: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        rest = memoryview(buffer).cast("B")
        size = len(rest)
        while len(rest) and (count := super().readinto(rest)):
            rest = rest[count:]
        rest[:] = bytes(len(rest))  # HDF5 expects zeros past the end
        return size

    def write(self, buffer: Any) -> int:
        rest = memoryview(buffer).cast("B")
        size = len(rest)
        try:
            while len(rest) and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error.with_traceback(None)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error.with_traceback(None)
            return size or 0


@contextmanager
def shielded(path: Path, mode: str) -> Iterator[h5py.File]:
    """Open a file with mode "w" or "r+". Leaving the block raises the OSError of the first write that failed."""
    with _Shield(path, "w+" if mode == "w" else "r+") as raw:
        try:
            with h5py.File(raw, mode) as file:
                yield file
        finally:
            if raw.error is not None:
                raise raw.error
