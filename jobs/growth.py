"""How time and memory grow with ten times the receivers, and with ten times the nodes of a 3-D model."""

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
from measure import Bench, command_line, run_benchmark, table

SIDE = 20e3  # of the model's cube, m
# Nodes along each axis, and receivers along x and y.
SIZES = ((100, (10, 10)), (100, (40, 25)), (216, (10, 10)))


def _write_model(path: Path, nodes: int) -> None:
    """The same smooth model, a gradient with lateral changes of 3%, at any number of nodes."""
    axis = np.linspace(0, SIDE, nodes)
    x, y, z = np.meshgrid(*[axis.astype(np.float32)] * 3, indexing="ij", sparse=True)
    vp = (5000 + 0.04 * z) * (1 + 0.03 * np.sin(x / 3000) * np.cos(y / 4000) * np.cos(z / 5000))
    with h5py.File(path, "w") as model:
        model.update(x=axis, y=axis, z=axis, vp=vp, vs=vp / 1.73, rho=1200 + 0.28 * vp)


def _rows(bench: Bench) -> Iterator[tuple[object, ...]]:
    source = {"name": "S", "position": [9e3, 11e3, 16e3], "strike": 30, "dip": 60, "rake": 45, "m0": 1e13}
    first = None
    for nodes, counts in SIZES:
        _write_model(bench.scratch / "model.h5", nodes)
        x, y = ({"start": 3e3, "stop": SIDE - 3e3, "count": count} for count in counts)
        document = {
            "model": {"file": "model.h5", "free_surface": False},
            "sources": [{**source, "wavelet": {"kind": "ricker", "frequency": 10}}],
            "receivers": [{"name": "R", "grid": {"x": x, "y": y, "z": 3e3}}],
            "seismograms": {"time": {"start": 0, "stop": 7, "count": 701}},
        }
        usage = bench.solve(bench.write(document), 1, ["solver.launch=fan"])
        first = first or usage
        yield (
            f"{nodes}³",
            counts[0] * counts[1],
            usage.cpu,
            usage.memory,
            usage.cpu / first.cpu,
            usage.memory / first.memory,
        )


def report(bench: Bench) -> None:
    table("Growth", ("Grid nodes", "Receivers", "CPU, s", "Memory, MB", "Time ×", "Memory ×"), _rows(bench))


if __name__ == "__main__":
    run_benchmark(report, command_line(__doc__))
