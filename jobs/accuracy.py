"""The true error of seismograms beside the estimated one, over all receivers of some reference cases.

    python jobs/accuracy.py CASE [CASE ...]

A CASE is a folder with an input.yaml, and a reference.npz whose `traces` are the exact seismograms.
"""

from pathlib import Path

import numpy as np
from measure import Bench, command_line, relative_error, run_benchmark, table


def report(bench: Bench) -> None:
    rows, ratios = [], []
    for case in bench.options.cases:
        bench.solve(case / "input.yaml", settings=["snapshots=null"])
        found, exact = bench.read("seismograms/displacement"), np.load(case / "reference.npz")["traces"]
        true = np.linalg.norm(found - exact, axis=(2, 3)) / np.linalg.norm(exact, axis=(2, 3))
        own = (bench.read("seismograms/error") / true).ravel()
        ratios.extend(own)
        rows.append(
            (case.name, 100 * relative_error(found, exact), 100 * true.max(), f"{own.min():.2f} to {own.max():.2f}")
        )
    table("Seismograms", ("Case", "Error, %", "Worst receiver, %", "Estimate over true error"), rows)
    within = np.abs(np.log(ratios)) <= np.log(3)
    print(f"\nThe estimate is within a factor of 3 at {within.sum()} of {len(within)} receivers ({within.mean():.0%}).")


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("cases", nargs="+", type=Path)
    run_benchmark(report, parser)
