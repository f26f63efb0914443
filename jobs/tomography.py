"""Measure the paper's crosswell tomography: as given, with more iterations, and with noise.

    python jobs/tomography.py [SURVEY.yaml] [--runs forward paper longer noisy checkerboard]

SURVEY.yaml inverts HDF5 seismograms of the paper's anomaly, best made by another solver. Without it,
the example inputs/crosswell_inversion.yaml runs on this solver's own data.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from measure import (
    INPUTS,
    USAGE_COLUMNS,
    Bench,
    command_line,
    measure,
    relative_error,
    run_benchmark,
    solver_command,
    table,
)

from fga_mpi.config.load import load_config
from fga_mpi.imaging.anchor import Anchor
from fga_mpi.imaging.forward import Survey
from fga_mpi.imaging.inversion import load_records
from fga_mpi.models.geometry import grid_positions
from fga_mpi.models.medium import build_medium
from fga_mpi.problem.schema import Model
from fga_mpi.process.parallel import Ranks

ANOMALY = {"center": [75, None, 150], "sigma": 15, "amplitude": -0.1, "layer": 2}
LONGER = [{"misfit": "traveltime", "iterations": 3}, {"misfit": "waveform", "iterations": 3}]
NOISE = 0.1
RUNS = ("forward", "paper", "longer", "noisy", "checkerboard")


def solve(bench: Bench, document: dict[str, Any], name: str) -> tuple[Path, tuple[float, ...]]:
    output = bench.options.output / f"{name}.h5"
    return output, measure(solver_command(bench.write(document), output, bench.options.ranks)).cells


def own_data(bench: Bench, truth: str, example: str) -> dict[str, Any]:
    """An example inversion, with its data made first."""
    document = load_config(INPUTS / f"{example}.yaml").resolved
    data, _ = solve(bench, load_config(INPUTS / f"{truth}.yaml").resolved, truth)
    return with_inversion(document, data=str(data.resolve()))


def with_inversion(document: dict[str, Any], **changes: Any) -> dict[str, Any]:
    return {**document, "inversion": {**document["inversion"], **changes}}


def true_model(document: dict[str, Any]) -> dict[str, Any]:
    return {**document, "model": {**document["model"], "anomalies": [ANOMALY]}}


def with_noise(bench: Bench, document: dict[str, Any]) -> dict[str, Any]:
    """Add white noise to each live trace, with a tenth of that trace's peak as its standard deviation."""
    path = shutil.copyfile(document["inversion"]["data"], bench.scratch / "noisy.h5")
    with h5py.File(path, "r+") as file:
        traces = file["seismograms/displacement"]
        size = NOISE * np.abs(traces).max(-1, keepdims=True)
        traces[...] = traces[...] + size * np.random.default_rng(0).normal(size=traces.shape)
    return with_inversion(document, data=str(path))


def recovery(path: Path, truth: Model) -> tuple[float, ...]:
    """The iterations, the correlation with the true anomaly, the share of its peak, that peak's offset, the step."""
    with h5py.File(path) as file:
        vp, positions = file["inversion/vp"][...], grid_positions(*(file[f"inversion/{a}"][...] for a in "xyz"))
    points = positions.reshape(-1, 3)
    found, true = (vp[-1] / vp[0] - 1).ravel(), build_medium(truth).properties(points)[:, 0] / vp[0].ravel() - 1
    correlation = found @ true / np.linalg.norm(found) / np.linalg.norm(true)
    offset = np.linalg.norm(points[true <= true.min() + 1e-6] - points[found.argmin()], axis=1).min()
    return len(vp) - 1, correlation, found.min() / true.min(), offset, 100 * np.abs(vp[1:] / vp[:-1] - 1).max()


def inversions(bench: Bench, survey: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    truth = load_config(true_model(survey)).model
    for name in (name for name in RUNS[1:] if name in bench.options.runs):
        if name == "checkerboard":
            document, truth = (
                own_data(bench, "checkerboard_data", name),
                load_config(INPUTS / "checkerboard_data.yaml").model,
            )
        elif name == "longer":
            document = with_inversion(survey, stages=LONGER)
        else:
            document = with_noise(bench, survey) if name == "noisy" else survey
        result, usage = solve(bench, document, name)
        yield name, *recovery(result, truth), *usage


def forward_errors(survey: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    """The seismograms that an inversion would have in the true model and in its start, against the data."""
    config, truth = load_config(survey), load_config(true_model(survey))
    data, start = load_records(config, config.inversion), build_medium(config.model)
    anchor = Anchor(Survey(config, data.clock, Ranks(), inverting=True), start)
    for name, medium in (("start", start), ("true", build_medium(truth.model))):
        found = anchor.synthetics(medium)
        each = 100 * np.linalg.norm(found - data.traces, axis=(2, 3)) / np.linalg.norm(data.traces, axis=(2, 3))
        yield name, 100 * relative_error(found, data.traces), float(np.median(each)), each.max()


def report(bench: Bench) -> None:
    options = bench.options
    if options.survey or options.runs == ["checkerboard"]:
        survey = load_config(options.survey or INPUTS / "crosswell_inversion.yaml").resolved
    else:
        survey = own_data(bench, "crosswell_data", "crosswell_inversion")
    if "forward" in options.runs and options.survey:
        columns = "Model", "All traces, %", "Median trace, %", "Worst trace, %"
        table("Difference from the data", columns, forward_errors(survey))
    columns = "Run", "Iterations", "Correlation", "Share of the peak", "Peak's offset, m", "Largest step, %"
    if set(options.runs) - {"forward"}:
        table(f"Inversions (ranks: {options.ranks})", (*columns, *USAGE_COLUMNS), inversions(bench, survey))


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("survey", nargs="?", type=Path, help="an inversion's input file")
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=RUNS)
    parser.add_argument("-n", "--ranks", type=int, default=2)
    run_benchmark(report, parser)
