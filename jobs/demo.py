"""Compare a result of inputs/homogeneous.yaml with the exact Stokes solution, and draw the two.

python jobs/demo.py out/homogeneous.h5
"""

import argparse
import sys
from pathlib import Path

import h5py
import numpy as np
import yaml
from measure import relative_error

import fga_mpi
from fga_mpi.arrays import Array
from fga_mpi.config.load import load_config
from fga_mpi.models.geometry import grid_positions
from fga_mpi.plot.canvas import new_figure, plain, save
from fga_mpi.plot.cuts import Cut, colour_bar
from fga_mpi.problem.schema import Config, PointSource
from fga_mpi.sources.stokes import stokes_displacement


def stored_input(result: fga_mpi.Result) -> Config:
    with h5py.File(result.path) as file:
        return load_config(yaml.safe_load(file.attrs["config"]))


def exact(config: Config, points: Array, times: Array) -> Array:
    """The displacement (..., 3, time); 0 at the source itself, where it is singular."""
    layer, source = config.model.layers[0], config.events[0].sources[0]
    assert isinstance(source, PointSource)
    return np.nan_to_num(stokes_displacement(source, layer.vp[0], layer.vs[0], layer.rho[0], points, times))


def exact_snapshot(config: Config) -> Array:
    """(time, 3, x, y, z), as in a result."""
    snapshot = config.snapshots[0]
    return exact(config, grid_positions(snapshot.x, snapshot.y, snapshot.z), snapshot.times).transpose(4, 3, 0, 1, 2)


def draw(config: Config, field: Array, traces: Array, truth: Array, path: Path) -> None:
    """The snapshot, and beside it the strongest component at each receiver."""
    snapshot, time = config.snapshots[0], config.seismograms.time
    cut = Cut.choose((snapshot.x, snapshot.y, snapshot.z), 0.0)
    figure, ((left, right),) = new_figure(1, 2, (4.6, 3.3))
    modulus = 1e6 * np.linalg.norm(field, axis=0)[cut.index]
    colour_bar(cut.draw(left, modulus, (0, modulus.max()), "magma_r"), left, "displacement, modulus (µm)")
    cut.mark(left, [config.events[0].sources[0].position], [receiver.position for receiver in config.receivers])
    left.set_title(f"P and S waves at {snapshot.times[0]:g} s")
    names = []
    for k, receiver in enumerate(config.receivers):
        component = np.abs(truth[k]).max(1).argmax()
        scale = 0.55 / np.abs(truth).max()
        right.plot(time, scale * truth[k, component] - k, color="0.65", linewidth=3, label="exact" * (k == 0))
        right.plot(time, scale * traces[k, component] - k, color="C3", linewidth=0.9, label="fga-mpi" * (k == 0))
        names.append(f"{plain(receiver.name)}\n{('north', 'east', 'down')[component]}")
    right.set(xlabel="time (s)", xlim=time[[0, -1]], title=f"Seismograms, up to {1e6 * np.abs(truth).max():.3g} µm")
    right.set_yticks(-np.arange(len(names)), names)
    right.legend(loc="upper left", frameon=False, ncols=2)
    save(figure, path)


def main(path: Path) -> None:
    result = fga_mpi.open_result(path)
    config = stored_input(result)
    model, source = config.model, config.events[0].sources[0]
    whole_space = len(model.layers) == 1 and not (model.free_surface or model.anomalies or model.grid or model.radius)
    if not (whole_space and isinstance(source, PointSource) and config.snapshots and config.seismograms):
        raise fga_mpi.InputError(f"{path} is not a result of inputs/homogeneous.yaml.")
    field = result[f"snapshots/{config.snapshots[0].name}/displacement"][0]
    traces = result["seismograms/displacement"][0]
    truth = exact(config, np.array([receiver.position for receiver in config.receivers]), config.seismograms.time)
    print("Relative L2 error against the exact Stokes solution:")
    print(f"  snapshot     {relative_error(field, exact_snapshot(config)):.2%}")
    print(f"  seismograms  {max(map(relative_error, traces, truth)):.2%} at the worst receiver")
    draw(config, field[0], traces, truth, path.with_suffix(".png"))
    print(f"Wrote {path.with_suffix('.png')}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("result", type=Path, nargs="?", default=Path("out/homogeneous.h5"))
    try:
        main(parser.parse_args().result)
    except fga_mpi.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
