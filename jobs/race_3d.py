"""The default launch and the fan against Devito in smooth 3-D models, at equal error against a reference.

    python jobs/race_3d.py FOLDER ... [--rungs POINTS,MARGIN ...]

Each FOLDER holds an input.yaml with one point force of a Ricker wavelet and no interface, and a reference.npz with its
`traces`. Devito climbs a ladder of grids and boxes, the cheapest first, until its error is no larger than ours.
Its time at our error is interpolated between the rungs.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from devito_3d import lay_box
from measure import JOBS, Bench, command_line, measure, relative_error, run_benchmark, table

from fga_mpi.arrays import Array
from fga_mpi.config.load import load_config

Rung = tuple[float, float]  # points to a wavelength, and the margin in wavelengths
LADDER = ((5.0, 0.0), (5.5, 0.0), (5.5, 1.5), (6.0, 1.5), (6.5, 2.0), (7.0, 3.0))
_REPEATS, _REPEATED_SECONDS = 7, 10.0  # a short run is timed by its median


class Result(NamedTuple):
    launch: str
    cpu: float
    error: float


def _error(traces: Array, folder: Path) -> float:
    with np.load(folder / "reference.npz") as reference:
        return relative_error(traces, reference["traces"][0])


def _ours(bench: Bench, folder: Path, launch: str, scale: int = 1) -> Result:
    """At a higher frequency there is no reference, and so no error."""
    config, settings = load_config(folder / "input.yaml"), [f"solver.launch={launch}"]
    settings.append(f"sources.0.wavelet.frequency={scale * config.events[0].sources[0].wavelet.frequency}")
    settings.append(f"seismograms.time.count={scale * (len(config.seismograms.time) - 1) + 1}")
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _REPEATED_SECONDS:
        times.append(bench.solve(folder / "input.yaml", 1, settings).cpu)
    taken = bench.read("sources/launch")[0].decode()
    error = _error(bench.read("seismograms/displacement")[0], folder) if scale == 1 else np.nan
    return Result(f"`{launch}`" + f": `{taken}`" * (launch != taken), float(np.median(times)), error)


def _devito(bench: Bench, folder: Path, rung: Rung) -> Result:
    def run() -> dict[str, Any]:
        path = bench.scratch / "devito.npz"
        measure([sys.executable, JOBS / "devito_3d.py", folder / "input.yaml", *rung, path])
        with np.load(path) as saved:
            return {"cpu": float(saved["stepping"]), "error": _error(saved["traces"], folder)}

    return Result("Devito", **bench.peer(f"Devito on {folder.name} with {rung}", run))


def _climb(bench: Bench, folder: Path, error: float) -> dict[Rung, Result]:
    """The rungs up to that error, without those that gain nothing on a cheaper one."""
    rungs: dict[Rung, Result] = {}
    for rung in bench.options.rungs:
        result = _devito(bench, folder, rung)
        if all(result.error < other.error for other in rungs.values()):
            rungs[rung] = result
        if result.error <= error:
            break
    return rungs


def _at_error(rungs: dict[Rung, Result], error: float) -> float:
    """Devito's seconds. Beyond the ladder they are those of its nearer end."""
    seconds, errors = np.log([result[1:] for result in rungs.values()][::-1]).T
    return float(np.exp(np.interp(np.log(error), errors, seconds)))


def _rows(bench: Bench, folder: Path) -> Iterator[tuple[object, ...]]:
    config = load_config(folder / "input.yaml")
    ours = {launch: _ours(bench, folder, launch) for launch in ("auto", "fan")}
    rungs = _climb(bench, folder, min(result.error for result in ours.values()))
    for rung, result in rungs.items():
        grid = " × ".join(str(len(axis)) for axis in lay_box(config, *rung).axes)
        yield f"`{folder.name}`", 1, f"Devito, {grid}", result.cpu, 100 * result.error, None, None
    for result in ours.values():
        equal = _at_error(rungs, result.error)
        yield f"`{folder.name}`", 1, result.launch, result.cpu, 100 * result.error, equal, equal / result.cpu
    # Devito keeps its points to a wavelength, which flatters it: its error would grow with the frequency.
    rung = min(rungs, key=lambda rung: abs(np.log(rungs[rung].error / ours["fan"].error)))
    for scale in (2, 4):
        result = _ours(bench, folder, "auto", scale)
        growth = lay_box(config, *rung, scale).updates / lay_box(config, *rung).updates
        equal = growth * _at_error(rungs, ours["fan"].error)
        yield f"`{folder.name}`", scale, result.launch, result.cpu, "extrapolated", equal, equal / result.cpu


def report(bench: Bench) -> None:
    columns = ("Case", "Frequency ×", "Run", "CPU, s", "Error, %", "Devito at that error, s", "Times faster")
    table("Smooth 3-D models", columns, (row for folder in bench.options.folders for row in _rows(bench, folder)))


def _rung(text: str) -> Rung:
    points, margin = map(float, text.split(","))
    return points, margin


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--rungs", type=_rung, nargs="+", default=LADDER, metavar="POINTS,MARGIN", help="the ladder")
    run_benchmark(report, parser)
