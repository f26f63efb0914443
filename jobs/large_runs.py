"""Direct waves alone: a teleseismic P on one rank and a 10 Hz earthquake on two."""

from collections.abc import Iterator

import numpy as np
from measure import INPUTS, USAGE_COLUMNS, Bench, command_line, run_benchmark, table


def _rows(bench: Bench) -> Iterator[tuple[object, ...]]:
    for name, ranks in (("teleseismic", 1), ("earthquake", 2)):
        usage = bench.solve(INPUTS / f"{name}.yaml", ranks)
        error = 100 * float(np.median(bench.read("seismograms/error")))
        yield f"`inputs/{name}.yaml`", ranks, *usage.cells, error


def report(bench: Bench) -> None:
    columns = ("Input", "Ranks", *USAGE_COLUMNS, "Median error estimate, %")
    table("Large runs", columns, _rows(bench))


if __name__ == "__main__":
    run_benchmark(report, command_line(__doc__))
