"""The project's own HDF5 inputs: models, perturbations, saved inversions, initial fields and relief."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.readers.materials import PROPERTIES
from fga_mpi.readers.volumes import MAX_AXIS, Loader, Volume, regular_axis


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            yield file
    except (OSError, KeyError) as error:
        raise InputError(f"{path}: cannot be read as HDF5: {error}") from None


def contents(path: Path) -> set[str]:
    """The names at the top of a file, in lower case."""
    with _opened(path) as file:
        return {name.lower() for name in file} | ({"_ncproperties"} if "_NCProperties" in file.attrs else set())


def _load(path: Path, name: str, iteration: int | None = None) -> Array:
    with _opened(path) as file:
        values = file[name][...] if iteration is None else file[name][iteration]
    return values if values.dtype.kind == "f" else values.astype(float)


def _ratio(path: Path, name: str, iteration: int) -> Array:
    start, now = _load(path, name, 0).astype(float), _load(path, name, iteration)
    return np.divide(now - start, start, out=np.zeros_like(start), where=start != 0)  # vs is 0 in a fluid


@dataclass(frozen=True)
class _Group:
    """Datasets by name, in any letter case."""

    path: Path
    group: Any

    def find(self, *names: str) -> Any:
        found = [self.group[key] for name in names for key in self.group if key.lower() == name]
        return found[0] if found and hasattr(found[0], "shape") else None

    def need(self, *names: str) -> Any:
        if (dataset := self.find(*names)) is None:
            raise InputError(f"{self.path}: no dataset '{names[0]}'. It holds: {', '.join(list(self.group)[:20])}.")
        unit = dataset.attrs.get("units", "")
        unit = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
        if unit.lower().startswith(("km", "g/c", "g c", "%", "percent", "ft", "feet")):
            raise InputError(f"{self.path}: {dataset.name} is in {unit}, but this kind of file is in SI units.")
        return dataset

    @property
    def geographic(self) -> bool:
        return self.find("x") is None and self.find("latitude") is not None

    def axes(self, count: int = 3) -> tuple[Array, ...]:
        datasets = [
            self.need(name) for name in (("latitude", "longitude", "depth") if self.geographic else "xyz")[:count]
        ]
        for dataset in datasets:
            if not 0 < (dataset.size or 0) <= MAX_AXIS:
                raise InputError(f"{self.path}: axis {dataset.name} has {dataset.size} nodes, not 1 to {MAX_AXIS}.")
        return tuple(regular_axis(np.atleast_1d(d[()]), d.name.lstrip("/"), self.path) for d in datasets)

    def checked(self, names: Sequence[str], shape: tuple[int, ...]) -> str:
        """The full name of a numeric dataset that has this shape."""
        dataset = self.need(*names)
        if dataset.shape != shape or dataset.dtype.kind not in "fiu":
            raise InputError(
                f"{self.path}: {dataset.name.lstrip('/')} has shape {dataset.shape} and type {dataset.dtype}, but the "
                f"axes call for real numbers of shape {shape}, in the order x, y, z."
            )
        return dataset.name

    def loader(self, names: Sequence[str], shape: tuple[int, ...]) -> Loader:
        return partial(_load, self.path, self.checked(names, shape))


def _shape(axes: Sequence[Array]) -> tuple[int, ...]:
    return tuple(len(axis) for axis in axes)


def read_grid(path: Path, relative: bool) -> Volume:
    """vp, vs, rho and perhaps qp and qs; or, if `relative`, any of dvp, dvs and drho."""
    with _opened(path) as file:
        group = _Group(path, file)
        axes = group.axes()
        if relative:
            spellings = {key: [f"d{key}", f"dln{key}", key] for key in PROPERTIES[:3]}
        else:
            spellings = {key: [key, "density" if key == "rho" else key] for key in PROPERTIES}
        present = {key: names for key, names in spellings.items() if group.find(*names) is not None}
        loaders = {key: group.loader(names, _shape(axes)) for key, names in present.items()}
        if not loaders or not (relative or "vp" in loaders):
            group.need(*spellings["vp"])
        return Volume(path, axes, loaders, group.geographic, "perturbation" if relative else "model")


def read_inversion(path: Path, iteration: int, relative: bool) -> Volume:
    """The model of one iteration in a result; or, if `relative`, its change from the start."""
    with _opened(path) as file:
        group = _Group(path, file["inversion"])
        suffix = "_change" if relative and group.find("vp_change") is not None else ""
        axes, count = group.axes(), (*group.need(f"vp{suffix}").shape, 0)[0]
        if not -count <= iteration < count:
            raise InputError(
                f"{path}: no iteration {iteration}. It holds 0 (the start) to {count - 1}; -1 is the last."
            )
        names = {key: group.checked([key + suffix], (count, *_shape(axes))) for key in ("vp", "vs")}
    load = _ratio if relative and not suffix else _load
    loaders: dict[str, Loader] = {key: partial(load, path, name, iteration % count) for key, name in names.items()}
    if relative:
        return Volume(path, axes, loaders, kind="change")
    note = (
        f"{path} is used as a plain grid, which blurs the interfaces of the inversion's model and lacks its density. "
        "To keep both, write the starting model and add `update` with this file."
    )
    return Volume(path, axes, loaders, notes=(note,))


def read_initial_field(path: Path) -> Volume:
    with _opened(path) as file:
        group = _Group(path, file)
        axes = group.axes()
        loaders = {key: group.loader([key], (3, *_shape(axes))) for key in ("displacement", "velocity")}
        return Volume(path, axes, loaders, group.geographic, "values")


def read_relief(path: Path) -> Volume:
    """One field, "depth" or "elevation", on two axes."""
    with _opened(path) as file:
        group = _Group(path, file)
        axes = group.axes(2)
        key = "elevation" if group.find("elevation") is not None else "depth"
        return Volume(path, axes, {key: group.loader([key], _shape(axes))}, group.geographic, "values")
