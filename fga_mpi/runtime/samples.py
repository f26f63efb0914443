"""Small inputs that between them call every kernel."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

Input = dict[str, Any]

_ROCK = {"top": 0, "vp": 3000, "vs": 1700, "rho": 2300}
_LAYERS = [_ROCK, {"top": 1500, "vp": 4000, "vs": 2300, "rho": 2500}]
_MODELS: dict[str, Input] = {
    "whole space": {"free_surface": False, "layers": [_ROCK]},
    "layers": {"free_surface": False, "layers": _LAYERS},
    "sphere": {"free_surface": False, "layers": _LAYERS, "geometry": "sphere", "radius": 30e3},
    "3-D": {
        "free_surface": False,
        "layers": _LAYERS,
        "anomalies": [{"center": [900, 100, 900], "sigma": 400, "amplitude": 0.01}],
    },
}


def _axis(start: float, stop: float, count: int) -> Input:
    return {"start": start, "stop": stop, "count": count}


def _sample(launch: str, output: str, model: str) -> Input:
    sphere = model == "sphere"
    # As in most runs, plane waves are asked for times by which they have passed, so that single precision will do.
    moment = 1.4 if launch == "planewave" else 0.7
    far = 1.5 if sphere else 800

    def at(x: float, z: float) -> Any:
        return {"latitude": x, "longitude": 0, "depth": z} if sphere else [x, 0, z]

    wavelet = {"kind": "gabor", "frequency": 15, "sigma": 0.08, "delay": 0.2}
    sample: Input = {
        "model": _MODELS[model],
        "sources": [{"name": "S", "position": at(0, 600), "force": [1e9, 0, 1e9], "wavelet": wavelet}],
        "solver": {"launch": launch, "tolerance": 0.1},
    }
    if output == "snapshots":
        horizontal = (
            {"latitude": _axis(far / 2, far, 9), "longitude": 0} if sphere else {"x": _axis(400, far, 9), "y": 0}
        )
        depths = {"depth" if sphere else "z": _axis(1300, 1700, 5)}
        return sample | {"snapshots": [{"name": "S", "times": [moment], **horizontal, **depths}]}
    receivers = [{"name": "A", "position": at(far, 900)}, {"name": "B", "position": at(far, 1700)}]
    return sample | ({"receivers": receivers} | ({"seismograms": {"time": _axis(0, 2, 401)}} if output else {}))


def samples(folder: Path) -> Iterator[tuple[Input, bool]]:
    """Each input, and whether it is typical of its kind of run. They must be run in this order."""

    def into(sample: Input, name: str = "sample") -> Input:
        return sample | {"output": str(folder / f"{name}.h5")}

    for launch, output, model in product(("planewave", "fan", "fbi"), ("seismograms", "snapshots"), _MODELS):
        if (launch, model) != ("planewave", "3-D"):
            yield into(_sample(launch, output, model), f"{launch} {output} {model}"), True
            if launch == "planewave":  # in double precision
                yield into(_sample(launch, output, model) | {"solver": {"launch": launch, "tolerance": 1e-4}}), False
    yield into(_sample("modes", "seismograms", "3-D")), True
    shell = [{"name": "S", "shell": {"depth": 800, "sigma": 80, "wavelength": 150}}]
    yield into(_sample("fbi", "seismograms", "sphere") | {"sources": shell}), False
    imaging = _sample("auto", "", "layers")
    grid = {"x": _axis(100, 700, 7), "y": 0, "z": _axis(500, 1100, 7)}
    yield into(imaging | {"kernels": [{"name": "K", "receiver": "A", "phase": "P", "component": "x", **grid}]}), True
    stages = [{"misfit": misfit, "iterations": 1} for misfit in ("traveltime", "waveform")]
    inversion = {"data": str(folder / "fan seismograms 3-D.h5"), "grid": grid, "stages": stages}
    yield into(imaging | {"inversion": inversion}), True
