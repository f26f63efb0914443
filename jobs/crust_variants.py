"""A 3-D crust with less structure, turned, at a higher frequency and with more stations.

    python jobs/crust_variants.py CASE [--variants weak turned higher around]

CASE is a folder whose input.yaml has layers with a `perturbation` that is uniform along y, one moment tensor at
x = y = 0, and stations on the surface.
"""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import yaml
from measure import USAGE_COLUMNS, Array, Bench, command_line, run_benchmark, table
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation
from tilted_crusts import ELEMENTS

TURN = Rotation.from_euler("z", 37, degrees=True).as_matrix()
Document = dict[str, Any]


def _station(x: float, y: float) -> Document:
    return {"position": {"x": float(x), "y": float(y), "z": "surface"}}


def _perturb(bench: Bench, document: Document, factor: float, turn: Array | None = None) -> None:
    with h5py.File(document["model"]["perturbation"]) as old, h5py.File(bench.scratch / "changed.h5", "w") as new:
        x, y = old["x"][...], old["y"][...] if turn is None else old["x"][...]
        along = np.add.outer(x, 0 * y) if turn is None else np.add.outer(turn[0, 0] * x, turn[1, 0] * y)
        new.update(x=x, y=y, z=old["z"][...])
        for name in {"dvp", "dvs", "drho"} & set(old):
            new[name] = factor * CubicSpline(x, old[name][:, 0])(np.clip(along, x[0], x[-1]))
    document["model"]["perturbation"] = str(bench.scratch / "changed.h5")


def _vary(bench: Bench, document: Document, variant: str) -> Document:
    document = copy.deepcopy(document)
    source, places = document["sources"][0], [own["position"] for own in document["receivers"]]
    if variant == "weak":
        _perturb(bench, document, 1e-3)
    elif variant == "flat":
        del document["model"]["perturbation"]
    elif variant == "turned":
        _perturb(bench, document, 1.0, TURN)
        moment = np.zeros((3, 3))
        for name, value in source["moment"].items():
            moment[ELEMENTS[name]] = moment[ELEMENTS[name][::-1]] = value
        source["moment"] = {name: float((TURN @ moment @ TURN.T)[index]) for name, index in ELEMENTS.items()}
        document["receivers"] = [_station(*TURN[:2, :2] @ [place["x"], place["y"]]) for place in places]
    elif variant == "higher":
        source["wavelet"]["frequency"] *= 4
        document["seismograms"]["time"]["count"] *= 4
    elif variant == "around":
        random, distances = np.random.default_rng(1), [np.hypot(place["x"], place["y"]) for place in places]
        ring = random.uniform(min(distances), max(distances), 100) * np.exp(2j * np.pi * random.random(100))
        document["receivers"] = [_station(place.real, place.imag) for place in ring]
    return document


def _rows(bench: Bench) -> Iterator[tuple[object, ...]]:
    document = yaml.safe_load((bench.options.case / "input.yaml").read_text(encoding="utf-8"))
    document["model"]["perturbation"] = str((bench.options.case / document["model"]["perturbation"]).resolve())
    bench.solve(bench.write(_vary(bench, document, "flat")))
    expected, first = {"weak": bench.read("seismograms/displacement")[0]}, None
    for variant in ("as it is", *bench.options.variants):
        usage = bench.solve(bench.write(_vary(bench, document, variant)))
        found, first, worst = bench.read("seismograms/displacement")[0], first or usage, None
        expected.setdefault("turned", TURN @ found)
        if variant in expected:
            off, whole = (np.linalg.norm(own, axis=(1, 2)) for own in (found - expected[variant], expected[variant]))
            worst = 100 * float(np.max(off / whole))
        estimate = 100 * float(np.median(bench.read("seismograms/error")))
        yield variant, *usage.cells, usage.cpu / first.cpu, estimate, worst


def report(bench: Bench) -> None:
    columns = "Variant", *USAGE_COLUMNS, "Time ×", "Median estimate, %", "Worst receiver, %"
    table("Variants of a crust", columns, _rows(bench))


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--variants", nargs="+", default=["weak", "turned", "around", "higher"])
    run_benchmark(report, parser)
