"""Kernels, and the history of an inversion."""

from typing import Any

import numpy as np

from fga_mpi.export.volumes import Volume
from fga_mpi.plot.canvas import plain
from fga_mpi.plot.cuts import Cut, colour_bar, peak

_MODELS = 6
# A kernel is singular at its source and receiver, which would take all the colour.
KERNEL_PERCENTILE = 98.0


def kernel_figure(volume: Volume, cut: Cut) -> Any:
    """The kernels for vp, vs and rho, on one colour scale."""
    slices = {field: volume.read(field, 0, cut.index) for field in volume.fields}
    top = max(peak(values, KERNEL_PERCENTILE) for values in slices.values())
    label = f"sensitivity ({volume.group['vp'].attrs['units'].replace('^3', '³').replace('^2', '²')})"
    figure, panels = cut.figure(len(slices))
    for panel, (field, values) in zip(panels, slices.items(), strict=True):
        image = cut.draw(panel, values, (-top, top), "RdBu", label)
        cut.mark(panel, *volume.sites())
        panel.set_title(f"to ln {field}")
    colour_bar(image, panels, label)
    facts = [plain(str(volume.group.attrs[key]), 30) for key in ("misfit", "event", "receiver")]
    figure.suptitle("Kernel {}: {} misfit, {} to {}; {}".format(plain(volume.name, 30), *facts, cut.title))
    return figure


def strongest_cut(volume: Volume, cut: Cut) -> Cut:
    """The cut parallel to this one on which the last model differs most from the start."""
    change = sum(volume.read(f"{field}_change", -1) ** 2 for field in ("vp", "vs"))
    sizes = np.sum(change, tuple(k for k in range(3) if k != cut.normal))
    return Cut(cut.axes, cut.radius, cut.normal, int(sizes.argmax())) if sizes.any() else cut


def inversion_figure(volume: Volume, cut: Cut) -> Any:
    """The change of speed after up to six iterations, and the misfit before and after each."""
    count = len(volume.frames) - 1
    models = np.unique(np.linspace(min(count, 1), count, _MODELS).round()).astype(int).tolist()
    last = {field: volume.read(f"{field}_change", count) for field in ("vp", "vs")}
    tied = np.allclose(last["vp"], last["vs"], atol=1e-9)
    fields = ["vp"] if tied else [field for field, change in last.items() if change.any()]
    shown = [(field, model) for field in fields for model in models]
    changes = [100 * volume.read(f"{field}_change", model, cut.index) for field, model in shown]
    top = peak(changes)
    figure, (*panels, history) = cut.figure(len(shown) + 1, 4, 4.0)
    label = "change from the start (%)"
    for panel, (field, model), change in zip(panels, shown, changes, strict=True):
        image = cut.draw(panel, change, (-top, top), "RdBu", label)
        cut.mark(panel, *volume.sites())
        panel.set_title(f"{'vp and vs' if tied else field}, iteration {model}")
    colour_bar(image, panels[-1], label)
    _misfits(history, volume.group)
    history.set_box_aspect(cut.shape)
    figure.suptitle(f"Inversion: {cut.title}")
    return figure


def _misfits(panel: Any, group: Any) -> None:
    """Stages measure in different units, so each is drawn relative to its own first misfit."""
    stages, before, after = group["stage"][()], group["misfit"][()], group["misfit_after"][()]
    for stage in np.unique(stages):
        own = np.flatnonzero(stages == stage)
        steps = np.column_stack([own, own + 1]).ravel()
        misfits = np.column_stack([before[own], after[own]]).ravel() / (before[own[0]] or 1.0)
        panel.plot(steps, misfits, "o-", markersize=4, label=f"stage {stage}")
    panel.set(xlabel="iteration", ylabel="misfit, relative to its stage's first", ylim=(0, None), title="misfit")
    panel.locator_params("x", integer=True)
    if len(stages):
        panel.legend(frameon=False, loc="best")
