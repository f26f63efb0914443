"""Result files that hold the exact Stokes solution, for tests of what reads results."""

import h5py
import numpy as np

from fga_mpi.cli import main
from fga_mpi.config.load import load_config
from fga_mpi.io.layout import group_name, lay_out
from fga_mpi.models.geometry import grid_positions
from fga_mpi.sources.stokes import stokes_displacement

VP, VS, RHO = 6000.0, 3500.0, 2700.0
EXPLOSION = {"xx": 1e15, "yy": 1e15, "zz": 1e15, "xy": 0, "xz": 0, "yz": 0}


def source(name="blast", position=(0, 0, 8000), **more):
    """An explosion, unless `more` gives a force, with a moment that rises and falls."""
    mechanism = {} if "force" in more else {"moment": EXPLOSION}
    wavelet = {"kind": "gaussian", "sigma": 0.08, "delay": 0.4}
    return {"name": name, "position": list(position), **mechanism, "wavelet": wavelet} | more


def survey(**changes):
    """An input with a deep explosion under three receivers."""
    return {
        "model": {"free_surface": False, "layers": [{"top": 0, "vp": VP, "vs": VS, "rho": RHO}]},
        "sources": [source()],
        "receivers": [
            {"name": "A", "position": [6000, 0, 0]},
            {"name": "B", "position": [-3000, 4000, 100]},
            {"name": "C", "position": [-5000, -7000, 0]},
        ],
        "seismograms": {"time": {"start": 1, "stop": 5, "count": 401}},
    } | changes


def write_exact(path, document):
    """Write the result of an input with one source to an event, and return its Config. Phase k is 2⁻ᵏ of the whole."""
    config = load_config(document) if isinstance(document, dict) else document
    with h5py.File(path, "w") as file:
        lay_out(file, config)
        for k, event in enumerate(config.events):
            if config.seismograms:
                group, points = file["seismograms"], np.array([receiver.position for receiver in config.receivers])
                traces = stokes_displacement(event.sources[0], VP, VS, RHO, points, config.seismograms.time)
                group[group.attrs["quantity"]][k], group["error"][k], group["hits"][k] = traces, 0.01, 1
                for number in range(len(group.get("phases", ()))):
                    group["by_phase"][k, number] = traces / 2 ** (number + 1)
            for snapshot in config.snapshots:
                points = grid_positions(snapshot.x, snapshot.y, snapshot.z)
                field = np.nan_to_num(stokes_displacement(event.sources[0], VP, VS, RHO, points, snapshot.times))
                for name, share in (("displacement", 1), ("p", 1), ("s", 0)):
                    file["snapshots"][group_name(snapshot.name)][name][k] = share * field.transpose(4, 3, 0, 1, 2)
    return config


def command(*arguments):
    """The exit status of fga-mpi."""
    return main([str(argument) for argument in arguments])
