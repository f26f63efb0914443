"""The true and the estimated error of the fbi launch, trace by trace: the table of docs/fbi.md.

python jobs/fbi_errors.py [--cases NAME ...]
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np
from measure import Bench, command_line, run_benchmark, table
from scipy import fft

import fga_mpi
from fga_mpi.arrays import Array
from fga_mpi.config.load import load_config
from fga_mpi.models.geometry import grid_positions
from fga_mpi.models.medium import build_medium
from fga_mpi.problem.quantities import COLUMNS, ROWS

Document = dict[str, Any]
Rows = Iterator[tuple[object, ...]]
ROCK = {"top": 0, "vp": 3000, "vs": 1700, "rho": 2300}
SOFT, HARD = {"top": 0, "vp": 2000, "vs": 1100, "rho": 2000}, {"top": 1600, "vp": 3200, "vs": 1850, "rho": 2400}
FORCE = {"position": [0, 0, 800], "force": [1e9, 5e8, -8e8]}
MOMENT = {"position": [0, 0, 800], "strike": 30, "dip": 60, "rake": 45, "m0": 1e12}
GRID = [25.0 * (np.arange(count) - count // 2) for count in (96, 48, 48)]  # of the pseudospectral reference, m


def _document(model: Document, source: Document, points: list[list[float]], stop: float, tolerance: float) -> Document:
    wavelet = {"kind": "gabor", "frequency": 15, "sigma": 0.09, "delay": 0.3}
    return {
        "model": {"free_surface": False} | model,
        "sources": [{"name": "S"} | source | ({"wavelet": wavelet} if "position" in source else {})],
        "receivers": [{"name": f"R{k}", "position": point} for k, point in enumerate(points)],
        "seismograms": {"time": {"start": 0, "stop": stop, "count": round(400 * stop) + 1}},
        "solver": {"launch": "fbi", "tolerance": tolerance},
        "overwrite": True,
    }


def _solve(bench: Bench, document: Document, quantity: str) -> tuple[Array, Array]:
    """The traces of a quantity, or the times of the snapshot, and their estimated errors."""
    if quantity == "snapshot":
        result = fga_mpi.run(
            {key: document[key] for key in document.keys() - {"receivers", "seismograms"}}, bench.result, quiet=True
        )
        return result["snapshots/plane/displacement"][0], result["snapshots/plane/error"][0]
    result = fga_mpi.run(
        document | {"snapshots": []}, bench.result, overrides=[f"seismograms.quantity={quantity}"], quiet=True
    )
    return result[f"seismograms/{quantity}"][0], result["seismograms/error"][0]


def _cells(found: Array, estimates: Array, exact: Array) -> tuple[str, str]:
    errors = [np.linalg.norm(own - true) / np.linalg.norm(true) for own, true in zip(found, exact, strict=True)]
    return ", ".join(f"{100 * e:.2g}" for e in errors), ", ".join(f"{100 * e:.2g}" for e in estimates)


def _against_plane_waves(document: Document, quantities: list[str], bench: Bench) -> Rows:
    flat = {key: value for key, value in document["model"].items() if key != "anomalies"}
    exact = document | {"model": flat, "solver": {"launch": "planewave", "tolerance": 0.001}}
    for quantity in quantities:
        yield quantity, *_cells(*_solve(bench, document, quantity), _solve(bench, exact, quantity)[0])


def _pseudospectral(document: Document, fields: list[Array]) -> dict[str, Array]:
    """Displacement and strain at receivers on the periodic GRID, by steps of fourth order in time."""
    config, shape = load_config(document), fields[0].shape[1:]
    vp, vs, rho = np.float32(build_medium(config.model).properties(grid_positions(*GRID)).T.reshape(3, *shape))
    axes = [2j * np.pi * fft.fftfreq(count, 25.0) * (np.arange(count) != count // 2) for count in shape]
    k = [np.complex64(axis) for axis in np.ix_(axes[0], axes[1], axes[2][: shape[2] // 2 + 1])]
    forward, back, pairs = (
        partial(fft.rfftn, axes=(1, 2, 3)),
        partial(fft.irfftn, axes=(1, 2, 3)),
        [[0, 3, 4], [3, 1, 5], [4, 5, 2]],
    )

    def strain(u: Array) -> Array:
        u = forward(u)
        return back(np.array([(k[i] * u[j] + k[j] * u[i]) / 2 for i, j in zip(ROWS, COLUMNS, strict=True)]))

    def acceleration(e: Array) -> Array:
        stress = 2 * rho * vs**2 * e
        stress[:3] += rho * (vp**2 - 2 * vs**2) * e[:3].sum(0)
        stress = forward(stress)
        return back(np.array([sum(k[j] * stress[pair] for j, pair in enumerate(row)) for row in pairs])) / rho

    time, (u, v) = config.seismograms.time, fields
    step, nodes = (
        float(time[1]),
        np.int64([receiver.position for receiver in config.receivers]) // 25 + np.array(shape) // 2,
    )
    change, traces = step * v + step**3 / 6 * acceleration(strain(v)), []
    for number in range(len(time)):
        a = acceleration(e := strain(u))
        traces.append(np.concatenate([field[(..., *nodes.T)] for field in (u, e)]))
        change += (step**2 * a + step**4 / 12 * acceleration(strain(a))) / (1 if number else 2)
        u = u + change
    return dict(zip(("displacement", "strain"), np.split(np.transpose(traces), [3], axis=1), strict=True))


def _pulse(model: Document, bench: Bench) -> Rows:
    """Mixed P and S of 105 m wavelength, after 550 m."""
    x, y, z = np.ix_(*GRID)
    wave = np.exp(-(x**2 + y**2 + z**2) / (2 * 70.0**2) + 0.06j * (0.96 * x + 0.28 * z))
    parts = ([1.0, 0.5, 0.8], wave.real), ([180.0, 51.0, 84.0], wave.imag)
    fields, path = [np.float32(np.multiply.outer(*part)) for part in parts], bench.scratch / "pulse.h5"
    with h5py.File(path, "w") as file:
        file.update(dict(zip(("x", "y", "z", "displacement", "velocity"), GRID + fields, strict=True)))
    document = _document(model, {"initial_field": str(path)}, [[525, 0, 150], [500, 125, 200]], 0.45, 0.01)
    for quantity, exact in _pseudospectral(document, fields).items():
        yield quantity, *_cells(*_solve(bench, document, quantity), exact)


def _point(model: Document, source: Document, points: list[list[float]], tolerance: float, *more: str) -> Any:
    plane = {"x": {"start": 300, "stop": 1300, "count": 41}, "y": 30, "z": {"start": 900, "stop": 1700, "count": 33}}
    document = _document(model, source, points, 1.6, tolerance)
    document["snapshots"] = [{"name": "plane", "times": [0.7, 0.9], **plane}]
    return partial(_against_plane_waves, document, ["displacement", *more])


FAR, ON_TOP = [[1100, -300, 1000], [-300, 700, 1500]], [[200, 0, 0], [450, 0, 0], [800, 0, 0]]
HALF_SPACE = {"layers": [SOFT], "free_surface": True}
CASES = {
    "uniform": _point({"layers": [ROCK]}, MOMENT, FAR, 0.01, "snapshot", "strain", "rotation", "pressure"),
    "lossy": _point({"layers": [ROCK], "qp": 60, "qs": 30}, MOMENT, FAR, 0.01, "snapshot", "strain"),
    "lossy-step": _point(
        {"layers": [SOFT | {"qp": 60, "qs": 30}, HARD | {"qp": 400, "qs": 200}]}, FORCE, [[200, 0, 2100]], 0.03
    ),
    "step": _point({"layers": [SOFT, HARD]}, FORCE, [[300, 0, 1600], [300, 0, 2100], [830, 0, 1630]], 0.04),
    "surface": _point(HALF_SPACE, FORCE, ON_TOP, 0.04, "strain"),
    "surface-3d": _point(
        HALF_SPACE | {"anomalies": [{"center": [400, 100, 300], "sigma": 200, "amplitude": -3e-5}]}, FORCE, ON_TOP, 0.08
    ),
    "gradient": partial(_pulse, {"layers": [ROCK | {"gradient": {"vp": 0.8, "vs": 0.45}}]}),
    "lens": partial(
        _pulse, {"layers": [ROCK], "anomalies": [{"center": [300, 60, 50], "sigma": 150, "amplitude": -0.08}]}
    ),
}


def report(bench: Bench) -> None:
    rows = ((f"`{name}`", *row) for name in bench.options.cases for row in CASES[name](bench))
    table("fbi, at each receiver or time", ("Case", "Quantity", "Error, %", "Estimate, %"), rows)


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), help="these alone")
    run_benchmark(report, parser)
