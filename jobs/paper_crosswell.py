"""The paper's figures of crosswell tomography."""

import json
from typing import Any

import h5py
import numpy as np
from measure import INPUTS
from paper_runs import Runs
from scipy.optimize import minimize

from fga_mpi.arrays import Array
from fga_mpi.config.load import load_config
from fga_mpi.config.schema import Config
from fga_mpi.models.geometry import grid_positions
from fga_mpi.models.medium import build_medium
from fga_mpi.plot.canvas import new_figure
from fga_mpi.plot.cuts import Cut, colour_bar, peak
from fga_mpi.plot.imaging import KERNEL_PERCENTILE
from fga_mpi.plot.section import peak_times
from fga_mpi.result import read_gather, read_volumes

# The wave type on each straight leg of a phase, and the depths at which one leg meets the next, m.
LEGS = {
    "P": ("PP", [100]),
    "S": ("SS", [100]),
    "pP": ("PPP", [100, 0]),
    "pS": ("PPS", [100, 0]),
    "S2P": ("SPP", [200, 100]),
    "S2pS": ("SPPS", [200, 100, 0]),
}


def ray_path(config: Config, phase: str) -> tuple[Array, Array]:
    """The x and z of a phase's corners, by Fermat's principle."""
    (start, _, top), (stop, _, bottom) = config.events[0].sources[0].position, config.receivers[0].position
    waves, z = LEGS[phase][0], np.array([top, *LEGS[phase][1], bottom])
    middles = np.outer((z[1:] + z[:-1]) / 2, [0, 0, 1])
    speeds = build_medium(config.model).properties(middles)[range(len(waves)), ["PS".index(wave) for wave in waves]]

    def milliseconds(corners: Array) -> float:
        return 1e3 * np.sum(np.hypot(np.diff([start, *corners, stop]), np.diff(z)) / speeds)

    return np.array([start, *minimize(milliseconds, np.linspace(start, stop, len(z))[1:-1]).x, stop]), z


def _true_model(cut: Cut) -> tuple[Array, Array, tuple[list[Any], list[Any]]]:
    """vp, its change from the starting model in %, and the positions of the sources and receivers."""
    configs = [load_config(INPUTS / f"crosswell_{name}.yaml") for name in ("data", "inversion")]
    points = grid_positions(*cut.axes)[cut.index]
    true, start = (
        build_medium(c.model).properties(points.reshape(-1, 3))[:, 0].reshape(points.shape[:2]) for c in configs
    )
    sites = [event.sources[0].position for event in configs[0].events], [r.position for r in configs[0].receivers]
    return true, 100 * (true / start - 1), sites


def crosswell(runs: Runs) -> Any:
    """The true model."""
    cut = Cut.choose((np.arange(0.0, 151), np.zeros(1), np.arange(0.5, 256)), 0.0)
    vp, change, sites = _true_model(cut)
    figure, (left, right) = cut.figure(2, width=5.5)
    colour_bar(cut.draw(left, vp, (vp.min(), vp.max()), "YlGnBu"), left, "vp (m/s)")
    colour_bar(cut.draw(right, change, (-10, 10), "RdBu"), right, "change from the layers (%)")
    for panel in (left, right):
        cut.mark(panel, *sites)
    figure.set_figwidth(figure.get_figwidth() + 1)
    return figure


def signals(runs: Runs) -> Any:
    """The ninth source at the top station: six phases, and their sum."""
    result = runs.result("crosswell_shot")
    whole = read_gather(result, result.events[0], "NED")
    figure, panels = new_figure(2, 1, (9, 2.6), sharex=True, sharey=True)
    for (panel,), k in zip(panels, (0, 2), strict=True):
        panel.plot(whole.time, 1e6 * whole.ned[0, k], color="0.75", linewidth=3, label="sum")
        for phase in result.phases:
            alone = read_gather(result, result.events[0], "NED", phase)
            panel.plot(
                alone.time,
                1e6 * np.where(np.abs(alone.time - peak_times(alone)) < 0.008, alone.ned[0, k], np.nan),
                linewidth=1,
                label=phase,
            )
        panel.set(ylabel=f"{'x' if k == 0 else 'z'} displacement (µm)", xlim=(0.08, 0.24))
    panels[1, 0].set_xlabel("time (s)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=7, frameon=False)
    return figure


def _slices_in_space(panel: Any, axes: tuple[Array, ...], values: Array, colours: Any) -> None:
    """Three cuts across the ray, which show the hollow Fresnel zone."""
    x, y, z = axes
    across, down = np.meshgrid(y, z, indexing="ij")
    for k in (len(x) // 4, len(x) // 2, 3 * len(x) // 4):
        faces = colours.to_rgba(values[k])
        panel.plot_surface(x[k] + 0 * across, across, down, facecolors=faces, shade=False, rstride=1, cstride=1)
    panel.set(xlabel="x (m)", ylabel="y (m)", zlabel="depth (m)", xlim=x[[0, -1]], zlim=z[[-1, 0]])
    panel.set_box_aspect((np.ptp(x), 2 * np.ptp(y), np.ptp(z)))
    panel.view_init(12, -35)
    panel.locator_params(nbins=4)


def kernels(runs: Runs) -> Any:
    """Each kernel for a common change of vp and vs, with the rays of its phases."""
    result, config = runs.result("crosswell_kernels"), load_config(INPUTS / "crosswell_kernels.yaml")
    with h5py.File(result.path) as file:
        volumes = {volume.name: volume for volume in read_volumes(result, file, ()).values()}
        cut = Cut.choose(volumes[config.kernels[0].name].axes, 0.0, "y=0")
        figure, (spare, *panels) = cut.figure(1 + len(config.kernels), width=5.2)
        for panel, kernel in zip(panels, config.kernels, strict=True):
            values = volumes[kernel.name].read("vp") + volumes[kernel.name].read("vs")
            top = peak(values[cut.index], KERNEL_PERCENTILE)
            image = cut.draw(panel, values[cut.index], (-top, top), "RdBu")
            colour_bar(image, panel, "sensitivity (s/m³)")
            for phase in kernel.phases:
                panel.plot(*ray_path(config, phase), "k--", linewidth=1.2)
            cut.mark(panel, *volumes[kernel.name].sites())
            panel.set_title(" and ".join(kernel.phases))
            if panel is panels[0]:
                space = figure.add_subplot(
                    spare.get_subplotspec(), projection="3d", title=f"{kernel.phases[0]}, across the ray"
                )
                _slices_in_space(space, cut.axes, values, image)
    spare.remove()
    figure.set_figwidth(figure.get_figwidth() + 2)
    return figure


def inversion(runs: Runs) -> Any:
    """Two traveltime iterations and one of waveforms, beside the truth."""
    data = runs.result("crosswell_data").path
    result = runs.result("crosswell_inversion", f"inversion.data={json.dumps(str(data))}")
    stages = load_config(INPUTS / "crosswell_inversion.yaml").inversion.stages
    cut = Cut.choose(tuple(result[f"inversion/{axis}"] for axis in "xyz"), 0.0)
    _, truth, sites = _true_model(cut)
    changes = [*100 * result["inversion/vp_change"][1:, :, 0], truth]
    titles = [f"iteration {k}: {stages[stage - 1].misfit}" for k, stage in enumerate(result["inversion/stage"], 1)]
    figure, panels = cut.figure(len(changes), 4, 4.8)
    for panel, change, title in zip(panels, changes, [*titles, "true model"], strict=True):
        image = cut.draw(panel, change, (-10, 10), "RdBu")
        cut.mark(panel, *sites)
        panel.set_title(title)
    colour_bar(image, panels, "change of vp from the start (%)")
    return figure
