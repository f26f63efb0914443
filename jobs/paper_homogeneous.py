"""The paper's figures of a point force in a homogeneous medium."""

import sys
from typing import Any

import devito_peer as peer
import numpy as np
from demo import exact_snapshot, stored_input
from measure import JOBS, relative_error
from paper_runs import Runs

from fga_mpi.arrays import Array
from fga_mpi.launches.fbi import initial_wavefield
from fga_mpi.models.geometry import grid_positions
from fga_mpi.models.medium import build_medium
from fga_mpi.plot.cuts import Cut, colour_bar, peak
from fga_mpi.problem.schema import Config


def _run(runs: Runs) -> tuple[Config, Cut, dict[str, Array]]:
    """By the paper's decomposition, at its two times. The fields are (time, 3, x, z)."""
    result = runs.result("homogeneous", "solver.launch=fbi", "snapshots.0.times=[6.93, 13.86]")
    config = stored_input(result)
    snapshot = config.snapshots[0]
    fields = {part: result[f"snapshots/{snapshot.name}/{part}"][0, :, :, :, 0] for part in ("displacement", "p", "s")}
    return config, Cut.choose((snapshot.x, snapshot.y, snapshot.z), 0.0), fields


def _modulus(cut: Cut, panel: Any, field: Array, title: str, top: float | None = None) -> Any:
    modulus = np.linalg.norm(field, axis=0)
    panel.set_title(title)
    return cut.draw(panel, modulus, (0, top or peak(modulus)), "magma_r")


def dynamics(runs: Runs) -> Any:
    """The wavefield that was decomposed, and the same at two later times."""
    config, cut, fields = _run(runs)
    start = initial_wavefield(config.events[0].sources[0], build_medium(config.model), *cut.axes).sum(0)[:, :, 0]
    titles = ["initial wavefield, t = 0", *(f"t = {time:g} s" for time in config.snapshots[0].times)]
    figure, panels = cut.figure(3)
    for panel, field, title in zip(panels, [start, *fields["displacement"]], titles, strict=True):
        colour_bar(_modulus(cut, panel, field, title), panel, "‖u‖ (m)")
    figure.set_figwidth(figure.get_figwidth() + 2)
    figure.suptitle(cut.title)
    return figure


def components(runs: Runs) -> Any:
    _, cut, fields = _run(runs)
    figure, panels = cut.figure(9, width=3.2)
    for column, (part, label) in enumerate((("displacement", ""), ("p", ", P wave"), ("s", ", S wave"))):
        for k, panel in enumerate(panels[column::3]):
            image = _modulus(cut, panel, fields[part][0, [k]], f"$|u_{k + 1}|${label}", peak(fields[part][0]))
        figure.colorbar(image, ax=panels[column::3], location="bottom", label="displacement (m)", pad=0.01, shrink=0.8)
    figure.suptitle(f"t = 6.93 s, {cut.title}")
    return figure


def _finite_differences(runs: Runs, source: Array) -> tuple[Cut, Array, Array]:
    """Devito's field in the box, and the exact one at the same staggered points."""
    path, mesh = runs.folder / "devito.npz", peer.Mesh(1.0)
    runs.make(path, [sys.executable, str(JOBS / "devito_peer.py"), "1", str(path)])
    axis = mesh.spacing * (np.arange(mesh.points) - mesh.points // 2)
    inside = np.abs(axis) <= peer.BOX / 2
    nodes, time = grid_positions(axis[inside], np.zeros(1), axis[inside])[:, 0], np.array([peer.SNAPSHOT_TIME])
    truth = np.array(
        [peer.exact(1.0, nodes + shift, time)[..., k, 0] for k, shift in enumerate(mesh.spacing / 2 * np.eye(3))]
    )
    with np.load(path) as saved:
        field = saved["planes"][:, inside][:, :, inside]
    return Cut.choose((source[0] + axis[inside], source[1:2], source[2] + axis[inside]), 0.0), field, truth


def accuracy(runs: Runs) -> Any:
    """The method and a grid solver, each against the exact solution."""
    config, cut, fields = _run(runs)
    field, truth = fields["displacement"][0], exact_snapshot(config)[0, :, :, 0]
    grid_cut, grid_field, grid_truth = _finite_differences(runs, np.array(config.events[0].sources[0].position))
    top = peak(np.linalg.norm(truth, axis=0))
    figure, panels = cut.figure(5, width=3.6)
    _modulus(cut, panels[0], field, "FGA", top)
    _modulus(grid_cut, panels[1], grid_field, f"finite differences, {peer.Mesh(1.0).spacing:g} m grid", top)
    colour_bar(_modulus(cut, panels[2], truth, "exact", top), panels[2], "‖u‖ (m)")
    solvers = ("the FGA", cut, field, truth), ("finite differences", grid_cut, grid_field, grid_truth)
    for panel, (name, own_cut, found, exact) in zip(panels[3:], solvers, strict=True):
        title = f"error of {name}: {relative_error(found, exact):.2%}\non its own scale"
        image = _modulus(own_cut, panel, found - exact, title)
        colour_bar(image, panel, "‖u − exact‖ (m)")
    figure.set_figwidth(figure.get_figwidth() + 2)
    figure.suptitle(f"t = 6.93 s, {cut.title}")
    return figure
