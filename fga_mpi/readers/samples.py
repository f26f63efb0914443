"""A sampled wavelet in a text file."""

from itertools import dropwhile
from pathlib import Path

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.readers.text import read_lines, to_number


def read_samples(path: Path) -> tuple[Array | None, Array]:
    """Times and values from two columns, or no times and the values of one."""
    lines = list(dropwhile(lambda line: all(to_number(word) is None for word in line.words), read_lines(path)))
    if len(lines) < 4:
        raise InputError(f"{path}: {len(lines)} rows of numbers, but a wavelet has at least 4.")
    rows = [line.numbers() for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(rows[0]) or len(row) > 2:
            raise line.error(f"{len(row)} columns, but every row must hold a time and a value, or a value alone.")
    table = np.array(rows).T
    if len(table) == 1:
        return None, table[0]
    even = np.linspace(table[0, 0], table[0, -1], len(rows))
    step = even[1] - even[0]
    if not step > 0 or np.abs(table[0] - even).max() > 0.02 * step:
        i = int(np.abs(np.diff(table[0]) - step).argmax()) + 1
        raise lines[i].error(f"time {table[0, i]:g} follows {table[0, i - 1]:g}. Column 1 must ascend evenly.")
    return even, table[1]
