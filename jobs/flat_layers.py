"""Seismograms in flat layers on one rank, against pygrt-kit at 0.5% error, at one and four times the frequency."""

import argparse
import copy
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measure import JOBS, USAGE_COLUMNS, Bench, Usage, command_line, measure, relative_error, run_benchmark, table
from pygrt_peer import EFFORTS, exact_traces

from fga_mpi.config.load import load_config

PEER_ERROR = 0.005


def _case(layers: list[Any], source: dict[str, Any], points: list[Any], hertz: float, stop: float) -> dict[str, Any]:
    return {
        "model": {"layers": [dict(zip(("top", "vp", "vs", "rho"), layer, strict=True)) for layer in layers]},
        "sources": [{"name": "S", **source, "wavelet": {"kind": "ricker", "frequency": hertz}}],
        "receivers": [{"name": f"R{number}", "position": point} for number, point in enumerate(points, 1)],
        "seismograms": {"time": {"start": 0, "stop": stop, "count": round(16 * hertz * stop) + 1}},
    }


def built_in_cases() -> dict[str, dict[str, Any]]:
    crust = _case(
        [(0, 5800, 3360, 2720), (20e3, 6500, 3750, 2920), (35e3, 8040, 4470, 3320)],
        {"position": [0, 0, 55e3], "strike": 40, "dip": 55, "rake": 70, "m0": 1e15},
        [[6e3 * step, 2e3 * step, 0] for step in range(1, 7)],
        hertz=2,
        stop=30,
    )
    wells = _case(
        [(0, 1800, 1039, 2000), (100, 2000, 1155, 2100), (200, 2200, 1270, 2200)],
        {"position": [0, 0, 136], "force": [1e6, 0, 1e6]},
        [[150, 0, depth] for depth in range(12, 256, 40)],
        hertz=250,
        stop=0.25,
    )
    basement = _case(
        [(0, 2200, 1200, 2100), (900, 3500, 2000, 2500)],
        {"position": [0, 0, 300], "force": [1e9, 1e9, 1e9]},
        [[offset, 0, 250] for offset in range(400, 2401, 400)],
        hertz=40,
        stop=2.5,
    )
    basement["model"]["free_surface"] = False
    return {"Earthquake under a crust": crust, "Between two wells": wells, "Wide-angle reflection": basement}


def _faster(document: dict[str, Any], factor: int) -> dict[str, Any]:
    """The same record, with the wavelets and the sampling `factor` times as fast."""
    document = copy.deepcopy(document)
    for wavelet in (source["wavelet"] for source in document["sources"]):
        for key, power in (("frequency", 1), ("sigma", -1), ("delay", -1)):
            if wavelet.get(key) is not None:
                wavelet[key] *= factor**power
    time = document["seismograms"]["time"]
    time["count"] = factor * (time["count"] - 1) + 1
    return document


def _cheapest_effort(source: Path) -> int:
    """The first of pygrt's settings that comes within PEER_ERROR of its best."""
    config = load_config(source)
    best = exact_traces(config)
    errors = (relative_error(exact_traces(config, effort), best) for effort in EFFORTS)
    return next(index for index, error in enumerate(errors) if error <= PEER_ERROR)


def _rows(bench: Bench, name: str, document: dict[str, Any]) -> Iterator[tuple[object, ...]]:
    base = bench.write(document)
    key = "pygrt-" + hashlib.sha256(base.read_bytes()).hexdigest()[:8]
    effort = bench.peer(key, lambda: {"effort": _cheapest_effort(base)})["effort"]
    for factor in bench.options.factors:
        source = bench.write(_faster(document, factor), "faster")
        traces = bench.options.output.resolve() / f"{key}-{factor}.npy"
        command = [sys.executable, JOBS / "pygrt_peer.py", source, traces, effort]
        figures = bench.peer(traces.stem, lambda c=command, t=traces: {"usage": measure(c).cells, "traces": str(t)})
        ours, theirs = bench.solve(source), Usage(*figures["usage"])
        difference = relative_error(bench.read("seismograms/displacement"), np.load(figures["traces"]))
        yield name, factor, *ours.cells, *theirs.cells, 100 * difference, theirs.wall / ours.wall


def report(bench: Bench) -> None:
    given = {f"{path.parent.name}/{path.stem}": load_config(path).resolved for path in bench.options.cases}
    theirs = ("pygrt " + column for column in ("CPU, s", "wall, s", "memory, MB"))
    columns = ("Case", "Frequency ×", *USAGE_COLUMNS, *theirs, "Difference, %", "Times faster")
    cases = given or built_in_cases()
    table("Flat layers", columns, (row for name, document in cases.items() for row in _rows(bench, name, document)))


def add_options(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("--cases", type=Path, nargs="+", default=[], help="flat inputs in place of the built-in ones")
    parser.add_argument("--factors", type=int, nargs="+", default=[1, 4], help="multiples of each case's frequency")
    return parser


if __name__ == "__main__":
    run_benchmark(report, add_options(command_line(__doc__)))
