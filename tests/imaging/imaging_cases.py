"""Small experiments for the imaging tests."""

from dataclasses import replace

import h5py
import numpy as np

from fga_mpi.config.load import load_config
from fga_mpi.imaging.kernels import compute_kernels
from fga_mpi.models.medium import build_medium
from fga_mpi.process.log import Log
from fga_mpi.process.parallel import Ranks
from fga_mpi.sources.stokes import stokes_displacement

ROCK = {"top": 0, "vp": 2000, "vs": 1155, "rho": 2100}
PULSE = {"kind": "ricker", "frequency": 150}
TIME = {"start": 0, "stop": 0.22, "count": 441}


def axis(start, stop, count):
    return {"start": start, "stop": stop, "count": count}


def whole_space(**changes):
    return {"free_surface": False, "layers": [ROCK], **changes}


def one_pair(model=None, **source):
    """A source and a receiver 200 m apart."""
    source = source or {"force": [1e6, 0, 1e6]}
    return {
        "model": model or whole_space(),
        "sources": [{"name": "S", "position": [0, 0, 50], "wavelet": PULSE, **source}],
        "receivers": [{"name": "R", "position": [200, 0, 50]}],
        "seismograms": {"time": TIME},
    }


def two_wells(model=None, sources=2, receivers=4):
    depths = np.linspace(20, 100, sources).tolist()
    return {
        "model": model or whole_space(),
        "sources": [
            {"name": f"S{k}", "position": [0, 0, z], "force": [1e6, 0, 1e6], "wavelet": PULSE}
            for k, z in enumerate(depths)
        ],
        "receivers": [{"name": "R", "line": {"start": [150, 0, 0], "stop": [150, 0, 120], "count": receivers}}],
        "seismograms": {"time": TIME},
    }


def kernel_of(document, **kernel):
    config = load_config({**document, "kernels": [{"component": "x", **kernel}]})
    return compute_kernels(config, build_medium(config.model), Ranks(), Log(False))[0]


def write_exact_data(path, document, speed=1.0, time=None, change=lambda source: source):
    """Stokes's seismograms in a whole space whose speeds are `speed` times those of ROCK."""
    config = load_config(document)
    time = config.seismograms.time if time is None else time
    points = np.array([receiver.position for receiver in config.receivers])
    rock = speed * ROCK["vp"], speed * ROCK["vs"], ROCK["rho"]
    traces = [stokes_displacement(change(event.sources[0]), *rock, points, time) for event in config.events]
    with h5py.File(path, "w") as file:
        file["seismograms/displacement"], file["seismograms/time"] = traces, time
        file["seismograms/events"] = [event.name for event in config.events]
        file["seismograms/receivers"] = [receiver.name for receiver in config.receivers]
    return str(path)


def scaled(factor):
    return lambda source: replace(source, force=factor * source.force)
