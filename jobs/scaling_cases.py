"""The inputs of the scaling benchmark: one for each launch, and an inversion."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml
from first_experiment import six_slices
from measure import INPUTS, Bench


def _fbi(bench: Bench) -> Path:
    return bench.write(six_slices(), "fbi")


def _earthquake(stations: int) -> dict[str, Any]:
    document = yaml.safe_load((INPUTS / "earthquake.yaml").read_text(encoding="utf-8"))
    for axis in "xy":
        document["receivers"][0]["grid"][axis]["count"] = stations
    document["model"]["perturbation"]["file"] = str(INPUTS / document["model"]["perturbation"]["file"])
    return document


def _fan(bench: Bench) -> Path:
    """The example's earthquake in its 3-D crust, on 400 stations."""
    document = _earthquake(20)
    document["solver"]["launch"] = "fan"
    return bench.write(document, "fan")


def _planewave(bench: Bench) -> Path:
    """The same in the crust's layers alone, with the whole wavefield, on 100 stations."""
    document = _earthquake(10)
    del document["model"]["perturbation"]
    return bench.write(document | {"solver": {"launch": "planewave"}}, "planewave")


def _modes(bench: Bench) -> Path:
    """The same in its 3-D crust at 0.7 Hz, with the whole wavefield, on 4 stations."""
    document = _earthquake(2)
    document["sources"][0]["wavelet"]["frequency"] = 0.7
    return bench.write(document | {"solver": {"launch": "modes"}}, "modes")


def _inversion(bench: Bench) -> Path:
    """The first iteration of the paper's crosswell tomography, with a quarter of its receivers."""
    bench.solve(INPUTS / "crosswell_data.yaml", max(bench.options.ranks), ["receivers.0.line.count=8"])
    document = yaml.safe_load((INPUTS / "crosswell_inversion.yaml").read_text(encoding="utf-8"))
    document["receivers"][0]["line"]["count"] = 8
    document["solver"] = {"tolerance": 0.05}
    data = bench.result.rename(bench.scratch / "data.h5")
    document["inversion"] |= {"data": str(data), "stages": [{"misfit": "traveltime", "iterations": 1}]}
    return bench.write(document, "inversion")


CASES: dict[str, Callable[[Bench], Path]] = {
    "fbi": _fbi,
    "fan": _fan,
    "planewave": _planewave,
    "modes": _modes,
    "inversion": _inversion,
}
# Settings that make a launch's case about 30 s of work. With less, the shares of 64 ranks drown in the clock's noise.
LONGER = {
    "fbi": ["solver.tolerance=0.001"],
    "fan": ["sources.0.wavelet.frequency=40"],
    "planewave": ["sources.0.wavelet.frequency=14"],
    "modes": ["sources.0.wavelet.frequency=1.5"],
}
