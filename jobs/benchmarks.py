"""Every benchmark, as the tables of docs/performance.md. It wants a quiet machine with two cores or more."""

import os
import platform
import re
import sys
import time
import traceback
from importlib.metadata import version
from pathlib import Path

import against_release
import earthquakes
import faults_and_fibres
import first_experiment
import flat_layers
import forecasts
import frequency_sweep
import growth
import kills
import large_runs
import scaling
import whole_earth
from measure import Bench, command_line, run_benchmark

BENCHMARKS = {
    module.__name__: module
    for module in (
        first_experiment,
        frequency_sweep,
        flat_layers,
        whole_earth,
        faults_and_fibres,
        earthquakes,
        large_runs,
        growth,
        scaling,
        against_release,
        forecasts,
        kills,
    )
}


def _machine() -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "devito", "pygrt-kit"))
    processor = model[1] if model else platform.machine()
    return f"Measured on {os.cpu_count()} cores of {processor}, with Python {platform.python_version()}, {libraries}."


def report(bench: Bench) -> None:
    """One benchmark that fails does not stop the others."""
    print(_machine())
    failed = []
    for name in bench.options.only:
        start = time.perf_counter()
        try:
            BENCHMARKS[name].report(bench)
        except Exception:
            traceback.print_exc()
            failed.append(name)
        print(f"[{name} took {time.perf_counter() - start:.0f} s]", file=sys.stderr)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS), help="run these alone")
    for module in (
        frequency_sweep,
        flat_layers,
        whole_earth,
        faults_and_fibres,
        earthquakes,
        scaling,
        against_release,
        forecasts,
        kills,
    ):
        module.add_options(parser)
    run_benchmark(report, parser)
