"""The first experiment from 0.37 to 11.76 Hz, with the same number of cycles in the wavelet, beside Devito."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import devito_peer as peer
import numpy as np
from first_experiment import devito, experiment, plane_error, station_error
from measure import Bench, Usage, command_line, run_benchmark, table


@dataclass(frozen=True)
class Point:
    frequency: float
    usage: Usage
    error: float | None  # None for an extrapolation


def _devito(bench: Bench, scale: float) -> Point:
    """Measured up to `--devito-up-to`; beyond, in proportion to the run at the paper's frequency."""
    if scale <= bench.options.devito_up_to:
        run = devito(bench, scale)
        return Point(scale * peer.FREQUENCY, run.usage, run.error)
    base, mesh = devito(bench), peer.Mesh(scale)
    seconds, memory = mesh.updates / base.rate, base.usage.memory * (mesh.points / peer.Mesh(1).points) ** 3
    return Point(scale * peer.FREQUENCY, Usage(seconds, seconds, memory), None)


def _solve(bench: Bench, scale: float, plane: bool) -> Point:
    usage = bench.solve(bench.write(experiment(scale, stations=not plane, plane=plane)), 1, ["solver.launch=fan"])
    return Point(scale * peer.FREQUENCY, usage, (plane_error if plane else station_error)(bench, scale))


def _cells(point: Point) -> tuple[object, ...]:
    """An extrapolation is only drawn."""
    return (None, None) if point.error is None else (point.usage.cpu, 100 * point.error)


def _plot(curves: dict[str, list[Point]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.3), layout="constrained")
    panels = figure.subplots(1, 3)
    for number, (name, points) in enumerate(curves.items()):
        values = np.array([(p.frequency, p.usage.cpu, p.usage.memory, 100 * (p.error or np.nan)) for p in points])
        measured = np.isfinite(values[:, 3])
        for panel, column in zip(panels, values.T[1:], strict=True):
            panel.loglog(values[measured, 0], column[measured], "o-", color=f"C{number}", label=name)
            if not measured.all():
                panel.loglog(values[:, 0], column, "o--", color=f"C{number}", mfc="none", label=f"{name}, extrapolated")
    for panel, label in zip(panels, ("CPU time (s)", "Memory (MB)", "Error (%)"), strict=True):
        panel.set(xlabel="Frequency (Hz)", ylabel=label)
        panel.set_xticks(values[:, 0], [f"{frequency:.2f}" for frequency in values[:, 0]])
        panel.set_xticks([], minor=True)
    panels[0].legend()
    figure.savefig(path, dpi=100)


def report(bench: Bench) -> None:
    scales = sorted(bench.options.scales)
    curves = {"Devito": [_devito(bench, scale) for scale in scales]}
    for name, plane in (("Fan, stations", False), ("Fan, snapshot", True)):
        curves[name] = [_solve(bench, scale, plane) for scale in scales]
    columns = [column for name in curves for column in (f"{name}: CPU, s", "Error, %")]
    rows = (
        (f"{points[0].frequency:.2f}", *(cell for point in points for cell in _cells(point)))
        for points in zip(*curves.values(), strict=True)
    )
    table("Frequency sweep", ("Frequency, Hz", *columns), rows)
    _plot(curves, bench.options.output / "frequency_sweep.png")


def add_options(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    scales = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0]
    parser.add_argument("--scales", type=float, nargs="+", default=scales, help="multiples of the paper's 1.47 Hz")
    parser.add_argument("--devito-up-to", type=float, default=1.0, help="the largest scale at which Devito is run")
    return parser


if __name__ == "__main__":
    run_benchmark(report, add_options(command_line(__doc__)))
