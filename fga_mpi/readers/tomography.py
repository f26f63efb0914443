"""SPECFEM3D's tomography_model.xyz, whose axes are x east, y north and z up."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.readers.materials import PROPERTIES
from fga_mpi.readers.text import Line, encoding_of, read_bytes, split_lines
from fga_mpi.readers.volumes import MAX_AXIS, Volume

_CHUNK = 2**22  # characters


def find_header(lines: list[Line]) -> int | None:
    """The index of the first header line, if these are the first lines of such a file."""
    first = next((i for i, line in enumerate(lines[:5]) if line.is_numeric), 0)
    return first if [len(line.words) for line in lines[first : first + 3]] == [6, 3, 3] else None


@dataclass(frozen=True, eq=False)
class _Body:
    """The rows of the file. Each is placed by its own coordinates, so their order does not matter."""

    path: Path
    header_end: int  # the number of the header's last line
    width: int
    axes: tuple[Array, ...]  # east, north, up

    def _chunks(self) -> Iterator[Array]:
        with self.path.open(encoding=encoding_of(read_bytes(self.path, 200, head=True)), errors="replace") as file:
            done = sum(1 for _ in islice(file, self.header_end))
            while rows := file.readlines(_CHUNK):
                yield self._parse(rows, done)
                done += len(rows)

    def _parse(self, rows: list[str], before: int) -> Array:
        try:
            if rows[0].strip()[:1] not in ("", "#") and (table := np.loadtxt(rows, ndmin=2)).shape[1] == self.width:
                return table
        except ValueError:
            pass  # The slow way takes other spellings, and names the line of a fault.
        lines = split_lines("".join(rows), self.path, before + 1)
        for line in lines:
            if len(line.words) != self.width:
                raise line.error(f"{len(line.words)} columns, but expected {self.width}, as in the first row.")
        return np.reshape([line.numbers() for line in lines], (-1, self.width))

    def _nodes(self, table: Array) -> tuple[Array, ...]:
        nodes = []
        for label, axis, values in zip("xyz", self.axes, table.T, strict=False):
            step = axis[1] - axis[0] if len(axis) > 1 else 1.0
            index = np.nan_to_num((values - axis[0]) / step).round().clip(0, len(axis) - 1).astype(int)
            for row in np.flatnonzero(~(np.abs(axis[index] - values) <= 0.02 * abs(step)))[:1]:
                raise InputError(
                    f"{self.path}: a row has {label} = {values[row]:g}, which is no node of the header's grid: "
                    f"{len(axis)} even steps from {axis[0]:g} to {axis[-1]:g}."
                )
            nodes.append(index)
        return tuple(nodes)

    def column(self, number: int) -> Array:
        shape = [len(axis) for axis in self.axes]
        values, filled, count = np.empty(shape, np.float32), np.zeros(shape, bool), 0
        for table in self._chunks():
            nodes = self._nodes(table)
            values[nodes], filled[nodes], count = table[:, number].clip(-1e30, 1e30), True, count + len(table)
        if count != values.size or not filled.all():
            gap = [f"{axis[i]:g}" for axis, i in zip(self.axes, np.unravel_index(filled.argmin(), shape), strict=True)]
            detail = "" if filled.all() else f" None is at x, y, z = {', '.join(gap)}."
            raise InputError(f"{self.path}: {count} rows for the header's {values.size} nodes.{detail}")
        return values.transpose(1, 0, 2)


def read_tomography(path: Path, head: list[Line]) -> Volume:
    """`head` holds the first lines. The rest is read when a field is asked for."""
    head = head[find_header(head) :]
    if len(head) < 5:
        raise head[-1].error("the file ends here, before the first row of x, y, z, vp, vs and rho.")
    corners, spacing, counts = (line.numbers() for line in head[:3])
    if not all(count.is_integer() and 0 < count <= MAX_AXIS for count in counts):
        raise head[2].error(f"nx, ny and nz must be whole numbers from 1 to {MAX_AXIS}.")
    for label, start, stop, step, count in zip("xyz", corners[:3], corners[3:], spacing, counts, strict=True):
        if not abs(abs(stop - start) - abs(step) * (count - 1)) <= 0.5 * abs(step) or (count > 1 and start == stop):
            raise head[1].error(f"{count:g} nodes {step:g} apart do not lead from {label} = {start:g} to {stop:g}.")
    width = len(head[4].words)
    if width not in (6, 8):
        raise head[4].error(f"{width} columns, but expected x, y, z, vp, vs, rho and perhaps Qp and Qs.")
    east, north, up = (np.linspace(corners[i], corners[i + 3], int(counts[i])) for i in range(3))
    body = _Body(path, int(head[3].where.rpartition(":")[2]), width, (east, north, up))
    loaders = {key: partial(body.column, column) for key, column in zip(PROPERTIES, range(3, width), strict=False)}
    return Volume(path, (north, east, 0.0 - up), dict(loaders))
