"""A model made ready for rays: smooth within each layer, and sharp between them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from fga_mpi.arrays import Array
from fga_mpi.compiled.lanes import LANES
from fga_mpi.models import layout
from fga_mpi.models.evaluate import fields_at
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.layout import Tables
from fga_mpi.models.profiles import cubic_pieces
from fga_mpi.models.splines import fit_spline, spline_part, spline_row, spline_shape, steepest_slope
from fga_mpi.problem.schema import Grid, Layer, Model

Share = Callable[[int, Callable[[Array], None]], Array]

FIELDS = ("vp", "vs", "rho", "qp", "qs")


@dataclass(frozen=True, eq=False)
class Medium:
    """Points are Cartesian, (n, 3), and layers count from 0."""

    model: Model
    tables: Tables

    @property
    def radius(self) -> float:
        return self.model.radius

    @property
    def smooth_3d(self) -> bool:
        """Whether grids or anomalies change the speeds within layers."""
        return bool(self.model.grid or self.model.perturbations or self.model.anomalies)

    @property
    def layered(self) -> bool:
        """Whether there is any interface."""
        return len(self.model.layers) > 1 or self.model.free_surface

    @property
    def bends(self) -> bool:
        """Whether any ray or interface is curved."""
        layers = self.tables.layers
        return bool(self.radius or not layers["uniform"].all() or (layers["relief"] >= 0).any())

    @cached_property
    def axisymmetric(self) -> bool:
        """Whether the model depends on depth alone."""
        tables = self.tables
        return not (
            tables.layers["slope"].any()
            or tables.splines["scale"][:, :2].any()
            or tables.anomalies["scale"][:, :2].any()
        )

    def uniform(self, layer: int) -> bool:
        return bool(self.tables.layers["uniform"][layer])

    def jets(self, index: int, points: ArrayLike, layers: ArrayLike, size: int = 10) -> Array:
        """A property (-1: the depth below the layer's top), its gradient and its Hessian, cut to (n, size)."""
        points = np.array(points, float, order="C").reshape(-1, 3)
        out = np.empty((len(points), size))
        fields_at(self.tables, np.full(len(points), np.maximum(layers, 0), np.int64), index, points, out)
        return out

    def below(self, layer: ArrayLike, points: ArrayLike) -> Array:
        """The signed distance below a layer's top; to first order, if that is curved."""
        level = self.jets(-1, points, layer, 4)
        return level[:, 0] / np.maximum(np.linalg.norm(level[:, 1:], axis=1), 1.0)

    def tops(self, positions: Array) -> Array:
        """The depths (..., layer) of the layers' tops under positions (..., 2 or 3)."""
        places = np.zeros((math.prod(positions.shape[:-1]), 3))
        places[:, :2] = positions[..., :2].reshape(-1, 2)
        points = to_cartesian(self.radius, places)
        levels = np.hstack([self.jets(-1, points, layer, 1) for layer in range(len(self.model.layers))])
        return -levels.reshape(*positions.shape[:-1], -1)

    def layer_at(self, points: ArrayLike) -> Array:
        """The layer of each point: the lower one on an interface, and -1 above a free surface."""
        points = np.asarray(points, float).reshape(-1, 3)
        low = np.full(len(points), -1 if self.model.free_surface else 0)
        high = np.full(len(points), len(self.model.layers))
        while (high - low > 1).any():
            middle = (low + high + 1) // 2 - (high - low == 1)
            under = self.jets(-1, points, middle, 1)[:, 0] >= -layout.ON_INTERFACE
            low, high = np.where(under, middle, low), np.where(under | (middle == low), high, middle)
        return low

    def properties(self, points: ArrayLike, layers: ArrayLike | None = None) -> Array:
        """vp, vs and rho, (n, 3), in the given layers as if they had no bounds."""
        layers = self.layer_at(points) if layers is None else layers
        return np.hstack([self.jets(index, points, layers, 1) for index in range(3)])

    @cached_property
    def fastest(self) -> float:
        """A bound on vp, over the depths that the model lists."""
        return max(float(layer.vp.max()) for layer in self.model.layers) * self._factor(layout.VP, np.max)

    @cached_property
    def slowest(self) -> float:
        """A bound on the speed of the slowest wave, over the depths that the model lists."""
        speeds = np.concatenate([layer.vs if layer.vs.any() else layer.vp for layer in self.model.layers])
        return float(speeds.min()) * (self._factor(layout.VS, np.min) or self._factor(layout.VP, np.min))

    @cached_property
    def lossiest(self) -> float:
        """A bound on 1/Q, over the depths that the model lists."""
        most = np.max([_columns(self.model, layer).max(axis=0) for layer in self.model.layers], axis=0)
        return max(float(most[index]) * self._factor(index, np.max) for index in (layout.LOSS, layout.LOSS + 1))

    def coefficients(self, spline: int, index: int) -> Array | None:
        """One property's B-spline coefficients, (x, y, z), if that spline has it."""
        row = self.tables.splines[spline]
        if row["offsets"][index] < 0 or row["layer"] == layout.NO_LAYER:
            return None
        return spline_part(self.tables.coefficients, row, index)

    def _factor(self, index: int, extreme: Callable[..., float]) -> float:
        grids = (self.coefficients(spline, index) for spline in range(len(self.tables.splines)))
        factor = np.prod([float(extreme(grid)) for grid in grids if grid is not None])
        return float(factor * extreme([1.0] + [1 + anomaly.amplitude for anomaly in self.model.anomalies]))


def build_medium(model: Model, share: Share | None = None) -> Medium:
    """`share(count, fill)` returns float32 values that `fill` has set, and may hold them once for many ranks."""
    grids = [grid for grid in (model.grid, *model.perturbations) if grid]
    splines, reliefs, size = [], {}, 0
    for grid in grids:
        splines.append(spline_row((grid.x, grid.y, grid.z), layout.EVERY_LAYER if grid.layer is None else grid.layer))
        for name in _fields(model, grid):
            splines[-1]["offsets"][FIELDS.index(name)] = size
            size += int(np.prod(spline_shape(splines[-1])))
    for number, layer in enumerate(model.layers):
        if layer.relief:
            reliefs[number] = len(splines)
            splines.append(spline_row((layer.relief.x, layer.relief.y), layout.NO_LAYER))
            splines[-1]["offsets"][0] = size
            size += int(np.prod(spline_shape(splines[-1])))

    def fill(coefficients: Array) -> None:
        coefficients[size:], part = 0, partial(spline_part, coefficients)
        for grid, row in zip(grids, splines, strict=False):
            for name in _fields(model, grid):
                values = _factors(grid.read(name), name, grid is model.grid)
                fit_spline(values, part(row, FIELDS.index(name)), _smoothing(model, grid, row), positive=True)
        for number, layer in enumerate(model.layers):
            if layer.relief:
                fit_spline(layer.relief.depth[..., None], part(splines[reliefs[number]], 0), (0, 0, 0), positive=False)

    coefficients = (share or _unshared)(size + LANES, fill) if size else np.zeros(0, np.float32)
    layers, pieces = _layer_tables(model, reliefs)
    for number, row in reliefs.items():
        layers["steepest"][number] += steepest_slope(splines[row], spline_part(coefficients, splines[row], 0))
    arrays = layers, pieces, np.array(splines, layout.SPLINE), _anomaly_table(model), coefficients
    return Medium(model, Tables(*arrays, float(model.radius), bool(model.free_surface), bool(model.attenuation)))


def _unshared(count: int, fill: Callable[[Array], None]) -> Array:
    coefficients = np.empty(count, np.float32)
    fill(coefficients)
    return coefficients


def _fields(model: Model, grid: Grid) -> list[str]:
    return [name for name in grid.fields if model.attenuation or name in FIELDS[: layout.LOSS]]


def _inverse(quality: Array) -> Array:
    return np.divide(1.0, quality, out=np.zeros(quality.shape), where=quality > 0)


def _factors(values: Array, name: str, absolute: bool) -> Array:
    values = values if absolute else 1 + values
    return _inverse(values) if name in FIELDS[layout.LOSS :] else values


def _smoothing(model: Model, grid: Grid, row: Array) -> list[float]:
    """`model.smooth` in nodes along each axis."""
    metres = np.ones(3)
    if model.radius:
        metres[:2] = np.radians(model.radius) * np.array([1, np.cos(np.radians(grid.x.mean()))])
    return list(model.smooth * row["scale"] / metres)


def _columns(model: Model, layer: Layer) -> Array:
    """The properties at the layer's depths. Where the grid gives Q, the layer's factor on 1/Q is 1."""
    columns = [layer.vp, layer.vs, layer.rho]
    for name, quality in (("qp", layer.qp), ("qs", layer.qs)):
        if model.grid and name in _fields(model, model.grid):
            quality = np.ones(len(layer.depths))
        columns.append(_inverse(quality) if model.attenuation and quality is not None else 0 * layer.vp)
    return np.stack(columns, -1).astype(float)


def _layer_tables(model: Model, reliefs: dict[int, int]) -> tuple[Array, Array]:
    table, pieces, count = np.zeros(len(model.layers), layout.LAYER), [], 0
    owners = {part.layer for part in (model.grid, *model.perturbations, *model.anomalies) if part}
    for number, (layer, row) in enumerate(zip(model.layers, table, strict=True)):
        columns = _columns(model, layer)
        own, finest = cubic_pieces(np.asarray(layer.depths, float), columns)
        pieces.append(own)
        row["top"], row["slope"] = layer.top, layer.slope
        row["relief"], row["finest"] = reliefs.get(number, -1), finest
        row["first"], row["last"] = count, count + len(own)
        row["uniform"] = (columns == columns[0]).all() and not owners & {None, number}
        row["fluid"], row["steepest"] = not layer.vs.any(), math.hypot(*layer.slope)
        count += len(own)
    return table, np.concatenate(pieces)


def _anomaly_table(model: Model) -> Array:
    table = np.zeros(len(model.anomalies), layout.ANOMALY)
    for anomaly, row in zip(model.anomalies, table, strict=True):
        row["center"] = to_cartesian(model.radius, [c or 0.0 for c in anomaly.center])
        row["scale"] = [0.0 if c is None else 1 / anomaly.sigma for c in anomaly.center]
        row["amplitude"] = anomaly.amplitude
        row["layer"] = layout.EVERY_LAYER if anomaly.layer is None else anomaly.layer
    return table
