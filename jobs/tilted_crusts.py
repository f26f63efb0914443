"""The true and the estimated error in random 3-D models whose exact seismograms are known.

    python jobs/tilted_crusts.py [--seeds 1 2 3 ...] [--launch auto]

Each is a random layered crust with its source and receivers, tilted as a whole by up to 7°. That makes it 3-D to the
solver, while plane waves give its exact traces before the tilt.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from measure import Array, Bench, command_line, run_benchmark, table
from scipy.spatial.transform import Rotation

ELEMENTS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}


def draw(seed: int, *, tilt: bool) -> tuple[dict[str, Any], Array]:
    """An input, and the matrix that has turned it."""
    random = np.random.default_rng(seed)
    bearing, angle = random.uniform(0, 2 * np.pi), np.radians(random.uniform(1, 7))
    turn = Rotation.from_rotvec(tilt * angle * np.array([np.cos(bearing), np.sin(bearing), 0])).as_matrix()
    count, lossy, reach = random.integers(2, 5), random.random() < 0.5, random.uniform(15e3, 35e3)
    tops = np.append(0, np.cumsum(np.sort(np.exp(random.uniform(np.log(500), np.log(12e3), count - 1)))))
    speeds, (x, y, z) = (
        np.sort(np.append(random.uniform(1800, 3000), random.uniform(2800, 4500, count - 1))),
        turn[:, 2],
    )
    layers = [
        {
            "top": top / z,
            "slope": [-x / z, -y / z],
            "vp": vs * random.uniform(1.65, 1.9),
            "vs": vs,
            "rho": 1500 + 0.36 * vs,
        }
        | ({"qp": vs / 10, "qs": vs / 20} if lossy else {})
        for top, vs in zip(tops, speeds, strict=True)
    ]
    depth, frequency = random.uniform(0.03, 0.4) * reach, random.uniform(0.6, 1.2) * 25e3 / reach
    moment, force = random.normal(size=(3, 3)), turn @ random.normal(size=3)
    moment = turn @ (moment + moment.T) @ turn.T
    source = {"position": list(turn @ [0, 0, depth]), "wavelet": {"kind": "ricker", "frequency": frequency}}
    source |= (
        {"force": list(1e10 * force)}
        if random.random() < 0.25
        else {"moment": {name: 1e14 * moment[index] for name, index in ELEMENTS.items()}}
    )
    ranges, azimuths = random.uniform(0.1, 1, 8) * reach, random.uniform(0, 2 * np.pi) + random.uniform(0, 1.2, 8)
    depths = random.uniform(0, depth, 8) * (np.arange(8) > 5)
    places = np.column_stack([ranges * np.cos(azimuths), ranges * np.sin(azimuths), depths]) @ turn.T
    end = reach / 2500 + 4 / frequency
    return {
        "model": {"layers": layers, "attenuation": bool(lossy)},
        "sources": [source],
        "receivers": [
            {"position": {"x": x, "y": y, "z": z if buried else "surface"}}
            for (x, y, z), buried in zip(places, depths, strict=True)
        ],
        "seismograms": {"time": {"start": 0, "stop": end, "count": round(12 * end * frequency)}},
    }, turn


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(own) for key, own in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else np.array(value).item()


def _rows(bench: Bench, errors: list[Array], ratios: list[Array]) -> Iterator[tuple[object, ...]]:
    for seed in bench.options.seeds:
        bench.solve(
            bench.write(_plain(draw(seed, tilt=False)[0])), 1, ["solver.launch=planewave", "solver.tolerance=0.003"]
        )
        document, turn = draw(seed, tilt=True)
        exact = turn @ bench.read("seismograms/displacement")[0]
        usage = bench.solve(bench.write(_plain(document)), 1, [f"solver.launch={bench.options.launch}"])
        found = bench.read("seismograms/displacement")[0]
        errors.append(100 * np.linalg.norm(found - exact, axis=(1, 2)) / np.linalg.norm(exact, axis=(1, 2)))
        ratios.append(100 * bench.read("seismograms/error")[0] / errors[-1])
        tilt, spread = np.degrees(np.arccos(turn[2, 2])), f"{ratios[-1].min():.2f} to {ratios[-1].max():.2f}"
        yield seed, float(tilt), float(np.median(errors[-1])), float(errors[-1].max()), spread, usage.cpu


def report(bench: Bench) -> None:
    errors: list[Array] = []
    ratios: list[Array] = []
    columns = "Seed", "Tilt, °", "Median error, %", "Worst receiver, %", "Estimate over true error", "CPU, s"
    table("Tilted crusts", columns, _rows(bench, errors, ratios))
    print(
        f"\nOver {np.size(errors)} traces the median error is {np.median(errors):.1f}% and the worst"
        f" {np.max(errors):.0f}%. The estimate is {np.min(ratios):.2f} to {np.max(ratios):.1f} times the error,"
        f" with a median of {np.median(ratios):.1f}."
    )


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=range(113, 129))
    parser.add_argument("--launch", default="auto")
    run_benchmark(report, parser)
