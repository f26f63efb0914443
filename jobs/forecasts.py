"""The time that `--dry-run` forecasts, over the CPU time that the run then takes on one rank.

python jobs/forecasts.py [--forecast INPUT[,LAUNCH] ...]
"""

import argparse
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from measure import INPUTS, Bench, command_line, run_benchmark, solver_command, table

_EXAMPLES = ("regional", "fault", "fibre", "earthquake", "teleseismic", "lens", "shell410")
_SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400}


def _rows(bench: Bench) -> Iterator[tuple[object, ...]]:
    for case in bench.options.forecast:
        path, _, launch = case.partition(",")
        source, settings = Path(path), [f"solver.launch={launch}"] * bool(launch)
        command = [*solver_command(source, bench.result, 1, settings), "--dry-run"]
        said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        number, unit = re.findall(r"^time +roughly ([\d.]+) (\w+)", said, re.M)[0]
        forecast, taken = float(number) * _SECONDS[unit], bench.solve(source, 1, settings).cpu
        launches = ", ".join(f"`{name}`" for name in dict.fromkeys(re.findall(r"^launch (\w+)", said, re.M)))
        name = source.parent.name if source.stem == "input" else source.stem
        yield f"`{name}`", launches, forecast, taken, forecast / taken


def report(bench: Bench) -> None:
    table("Forecasts", ("Input", "Launch", "Forecast, s", "CPU, s", "Their ratio"), _rows(bench))


def add_options(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    examples = [str(INPUTS / f"{name}.yaml") for name in _EXAMPLES]
    parser.add_argument("--forecast", nargs="+", default=examples, metavar="INPUT[,LAUNCH]", help="these inputs")
    return parser


if __name__ == "__main__":
    run_benchmark(report, add_options(command_line(__doc__)))
