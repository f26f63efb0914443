"""The paper's first experiment on one rank, by both launches, against Devito on one thread."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import devito_peer as peer
import numpy as np
from measure import (
    JOBS,
    Bench,
    Usage,
    command_line,
    measure,
    relative_error,
    run_benchmark,
    table,
)

# From the source, m.
STATIONS = np.array([[50e3, 0, 0], [30e3, 25e3, -35e3], [-40e3, -30e3, 35e3]])


@dataclass(frozen=True)
class DevitoRun:
    usage: Usage
    rate: float  # grid points times steps, to a second of stepping
    error: float


def devito(bench: Bench, scale: float = 1.0) -> DevitoRun:
    """Devito at `scale` times the paper's frequency."""

    def run() -> dict[str, Any]:
        mesh, path = peer.Mesh(scale), bench.scratch / "devito.npz"
        usage = measure([sys.executable, JOBS / "devito_peer.py", scale, path])
        with np.load(path) as saved:
            rate = mesh.updates / float(saved["stepping"])
            return {"usage": usage.cells, "rate": rate, "error": peer.error(mesh, saved["planes"])}

    figures = bench.peer(f"Devito at {scale * peer.FREQUENCY:.2f} Hz", run)
    return DevitoRun(Usage(*figures["usage"]), figures["rate"], figures["error"])


def experiment(scale: float = 1.0, stations: bool = True, plane: bool = True) -> dict[str, Any]:
    """The input, about a source at the origin, with the wavelet `scale` times as fast."""
    pulse, side = peer.wavelet(scale), {"start": -peer.BOX / 2, "stop": peer.BOX / 2, "count": 257}
    wavelet = {"kind": "gabor", "frequency": pulse.frequency, "sigma": pulse.sigma, "delay": pulse.delay}
    document: dict[str, Any] = {
        "model": {"free_surface": False, "layers": [{"top": 0, "vp": peer.VP, "vs": peer.VS, "rho": peer.RHO}]},
        "sources": [{"name": "S", "position": [0, 0, 0], "force": [peer.FORCE] * 3, "wavelet": wavelet}],
    }
    if stations:
        document["receivers"] = [{"name": f"R{i}", "position": at} for i, at in enumerate(STATIONS.tolist(), 1)]
        document["seismograms"] = {"time": {"start": 4, "stop": 18, "count": round(560 * scale) + 1}}
    if plane:
        document["snapshots"] = [{"name": "plane", "times": [peer.SNAPSHOT_TIME], "x": side, "y": 0, "z": side}]
    return document


def six_slices() -> dict[str, Any]:
    """The plane by `fbi`, at six times up to the paper's last."""
    document = experiment(stations=False) | {"solver": {"launch": "fbi"}}
    document["snapshots"][0]["times"] = np.linspace(peer.SNAPSHOT_TIME / 2, 2 * peer.SNAPSHOT_TIME, 6).tolist()
    return document


def station_error(bench: Bench, scale: float = 1.0) -> float:
    exact = peer.exact(scale, STATIONS, bench.read("seismograms/time"))
    return relative_error(bench.read("seismograms/displacement")[0], exact)


def plane_error(bench: Bench, scale: float = 1.0) -> float:
    points = np.stack(np.meshgrid(*(bench.read(f"snapshots/plane/{axis}") for axis in "xyz"), indexing="ij"), -1)
    away = points.any(axis=-1)  # the solution is singular at the source
    exact = peer.exact(scale, points[away], np.array([peer.SNAPSHOT_TIME]))[..., 0]
    return relative_error(bench.read("snapshots/plane/displacement")[0, 0][:, away].T, exact)


def _rows(bench: Bench) -> Iterator[tuple[object, ...]]:
    rival, source = devito(bench), bench.write(experiment())
    yield "Devito", rival.usage.cpu, rival.usage.memory, 100 * rival.error, None, 1
    for launch in ("fan", "fbi"):
        settings = [f"solver.launch={launch}"]
        usage = bench.solve(source, settings=settings)
        errors = 100 * plane_error(bench), 100 * station_error(bench)
        yield f"`{launch}`", usage.cpu, usage.memory, *errors, rival.usage.cpu / usage.cpu


def report(bench: Bench) -> None:
    columns = ("Run", "CPU, s", "Memory, MB", "Snapshot error, %", "Station error, %", "Times faster")
    table("The first experiment", columns, _rows(bench))
    print(f"\nDevito steps {devito(bench).rate / 1e6:.1f} million grid points a second.")


if __name__ == "__main__":
    run_benchmark(report, command_line(__doc__))
