"""A point force in a smooth 3-D model by finite differences: Devito, staggered grid, order 16, float32, one thread.

    python jobs/devito_3d.py INPUT.yaml POINTS MARGIN RESULT.npz

POINTS to the mean S wavelength at the wavelet's peak frequency set the grid. The box holds the source and the
receivers, and MARGIN wavelengths more to the sides of their paths along which the model varies. A perfectly matched
layer lies around it. A sponge would need four times the points, since it drains the waves that run along it.

Devito gets what helps it at no cost: a stencil fitted to the wavelet's band, updates in place, the longest stable time
step with its dispersion removed exactly, and no step after the record's end.
"""

import itertools
import math
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.config.load import load_config
from fga_mpi.models.geometry import grid_positions
from fga_mpi.models.medium import build_medium
from fga_mpi.problem.schema import Config

_ORDER = 16  # over some thirty wavelengths, a lower one costs more in points than it saves in the stencil
_BAND = 2.45  # of the peak frequency: the stencil is fitted up to here
# For paths of N wavelengths, the matched layer has this many nodes, and e-folds of a P wave that crosses it, times √N.
# In a uniform medium its echoes are then under 1%.
_LAYER_NODES, _LAYER_FOLDS = 1.8, 1.45
_RADIUS = 6  # nodes of the windowed sinc that places the source and the receivers
_BLOCK = 8  # nodes along x and y of Devito's cache blocks
_SPELLS = 20  # the steps are timed in as many spells


@dataclass(frozen=True, eq=False)
class Box:
    axes: list[Array]  # m
    damping: list[Array]  # 1/s, along each axis: (on the nodes and half a spacing beyond them, node)
    weights: Array  # of the differences across 1, 3, 5, ... spacings
    step: float  # s
    steps: int

    @property
    def spacing(self) -> float:
        return float(self.axes[0][1] - self.axes[0][0])

    @property
    def updates(self) -> float:
        return float(math.prod(map(len, self.axes))) * self.steps


def _places(config: Config) -> Array:
    return np.array([config.events[0].sources[0].position, *(receiver.position for receiver in config.receivers)])


def _weights(points: float) -> Array:
    """The c_n that best give kh = 2 Σ c_n sin((n + ½) kh), weighted by the spectrum of a Ricker wavelet."""
    frequency = np.linspace(0.02, _BAND, 200)
    kh = 2 * np.pi * frequency / points
    spectrum = frequency**2 * np.exp(-(frequency**2)) * (kh < 3)
    terms = 2 * np.sin(np.outer(kh, np.arange(_ORDER // 2) + 0.5))
    return np.linalg.lstsq(terms * spectrum[:, None], kh * spectrum, rcond=None)[0]


def lay_box(config: Config, points: float, margin: float, scale: float = 1.0) -> Box:
    """At `scale` times the input's frequency, the margin keeps its share of a Fresnel zone."""
    medium, places = build_medium(config.model), _places(config)
    paths = places[1:] - places[0]
    lengths = np.linalg.norm(paths, axis=1, keepdims=True)
    on_paths = (places[0] + np.linspace(0, 1, 50)[:, None, None] * paths).reshape(-1, 3)
    properties = medium.properties(on_paths)
    vp, vs = properties[:, :2].mean(0)
    wavelength = vs / config.events[0].sources[0].wavelet.frequency / scale
    spacing, root = wavelength / points, math.sqrt(lengths.max() / wavelength)
    layer, axes, damping = _LAYER_NODES * root * spacing, [], []
    for i, sideways in enumerate(1 - ((paths / lengths) ** 2).max(0)):
        varies = not np.allclose(medium.properties(on_paths + wavelength * np.eye(3)[i]), properties)
        beyond = varies * sideways * margin * math.sqrt(scale) * wavelength
        low, high = places[:, i].min() - beyond, places[:, i].max() + beyond
        axes.append(np.arange(low - layer, high + layer + spacing / 2, spacing))
        both = axes[-1] + [[0], [spacing / 2]]
        folds = max(_LAYER_FOLDS * root * sideways, 3)
        damping.append(5 * folds * vp / layer * ((both - np.clip(both, low, high)) / layer) ** 4)
    fastest = medium.properties(grid_positions(*(axis[::3] for axis in axes)))[:, 0].max()
    weights = _weights(points)
    step = 0.99 * spacing / (math.sqrt(3) * np.abs(weights).sum() * fastest)
    return Box(axes, damping, weights, step, math.ceil(config.seismograms.time[-1] / step))


def _warp(box: Box) -> tuple[Array, Array, Array]:
    """Frequencies of the leapfrog steps, the true ones that they stand for, and the transform of a record at them."""
    omega = np.pi / (box.steps * box.step) * (np.arange(box.steps // 2) + 0.5)
    true = 2 / box.step * np.sin(omega * box.step / 2)
    return omega, true, np.exp(1j * np.outer(omega, box.step * np.arange(box.steps)))


class _Scheme:
    """Velocity and stress, with lengths in spacings and times in steps. The velocity stands for the displacement.

    v_i lies half a spacing beyond the nodes along axis i, and the stress s_ij along both i and j if they differ.
    """

    def __init__(self, config: Config, box: Box) -> None:
        import devito as dv

        self.dv, self.box, self.count = dv, box, itertools.count()
        self.order = np.argsort([len(axis) for axis in box.axes])  # the longest axis is the vectorised one
        shape = tuple(len(box.axes[i]) for i in self.order)
        self.grid = dv.Grid(shape=shape, extent=tuple(count - 1.0 for count in shape), dtype=np.float32)
        self.along = [self.grid.dimensions[at] for at in np.argsort(self.order)]
        vp, vs, rho = build_medium(config.model).properties(grid_positions(*box.axes), 0).T
        unit = rho * (box.step / box.spacing) ** 2
        self.lam, self.mu, self.light = map(self._constant, (unit * (vp**2 - 2 * vs**2), unit * vs**2, 1 / rho))
        self.kept = [[self._profile(np.exp(-box.step * rate), i) for rate in box.damping[i]] for i in range(3)]
        self.v = [self._field() for _ in range(3)]
        self.stress = {pair: self._field() for pair in itertools.combinations_with_replacement(range(3), 2)}
        self.equations: list[Any] = []

    def _name(self) -> str:
        return f"f{next(self.count)}"

    def _field(self, halo: int = _ORDER // 2) -> Any:
        options = {"grid": self.grid, "space_order": halo, "time_order": 1, "save": self.dv.Buffer(1)}
        return self.dv.TimeFunction(name=self._name(), **options)

    def _constant(self, values: Array) -> Any:
        function = self.dv.Function(name=self._name(), grid=self.grid, space_order=1)
        values = values.reshape([len(axis) for axis in self.box.axes]).transpose(self.order)
        function.data_with_halo[:] = np.pad(values, 1, "edge")
        return function

    def _profile(self, values: Array, i: int) -> Any:
        function = self.dv.Function(name=self._name(), dimensions=(self.along[i],), shape=values.shape, space_order=0)
        function.data[:] = values
        return function

    def _shifted(self, field: Any, i: int, nodes: int) -> Any:
        return field.subs(self.along[i], self.along[i] + nodes * self.along[i].spacing)

    def _between(self, constant: Any, i: int) -> Any:
        return 0.5 * (constant + self._shifted(constant, i, 1))

    def _slope(self, field: Any, i: int, beyond: bool) -> Any:
        """The derivative half a spacing beyond a field's nodes, or before them, stretched in the matched layer."""
        plain, stretched = (self.dv.types.Symbol(name=self._name(), dtype=np.float32) for _ in range(2))
        differences = (
            float(weight) * (self._shifted(field, i, n + beyond) - self._shifted(field, i, beyond - n - 1))
            for n, weight in enumerate(self.box.weights)
        )
        memory = self._field(halo=0)
        self._set(plain, sum(differences))
        self._set(stretched, self.kept[i][beyond] * (plain + memory))
        self._set(memory.forward, stretched - plain)
        return stretched

    def _set(self, target: Any, value: Any) -> None:
        self.equations.append(self.dv.Eq(target, value, implicit_dims=(self.grid.time_dim, *self.grid.dimensions)))

    def step_velocity(self) -> None:
        for i, v in enumerate(self.v):
            pull = sum(self._slope(self.stress[min(i, j), max(i, j)], j, i == j) for j in range(3))
            self._set(v.forward, v + self._between(self.light, i) * pull)

    def step_stress(self) -> None:
        v = [component.forward for component in self.v]
        stretches = [self._slope(v[i], i, False) for i in range(3)]
        for (i, j), stress in self.stress.items():
            if i == j:
                change = self.lam * sum(stretches) + 2 * self.mu * stretches[i]
            else:
                shear = self._slope(v[i], j, True) + self._slope(v[j], i, True)
                change = self._between(self._between(self.mu, i), j) * shear
            self._set(stress.forward, stress + change)

    def points(self, places: Array, i: int) -> Any:
        """Some places among the nodes of v_i."""
        nodes = (places - [axis[0] for axis in self.box.axes]) / self.box.spacing - np.eye(3)[i] / 2
        at = np.round(nodes[:, self.order], 3) + 1e-4  # off the nodes, where Devito's two roundings may differ
        options = {"npoint": len(at), "nt": self.box.steps, "coordinates": at, "interpolation": "sinc", "r": _RADIUS}
        return self.dv.SparseTimeFunction(name=self._name(), grid=self.grid, **options)


def _operator(config: Config, box: Box) -> tuple[Any, list[Any]]:
    """The time loop, and the record of each component."""
    scheme, source, places = _Scheme(config, box), config.events[0].sources[0], _places(config)
    omega, true, transform = _warp(box)
    integral = source.wavelet.spectrum(true) / (-1j * true) * np.exp(-0.5j * box.step * omega)
    density = build_medium(config.model).properties(places[:1])[0, 2]
    push = (integral @ transform.conj()).real / (box.steps * density * box.spacing**3)
    records = [scheme.points(places[1:], i) for i in range(3)]
    scheme.equations += [record.interpolate(expr=v) for record, v in zip(records, scheme.v, strict=True)]
    scheme.step_velocity()
    for i in np.flatnonzero(source.force):
        force = scheme.points(places[:1], i)
        force.data[:, 0] = push * source.force[i]
        scheme.equations += force.inject(field=scheme.v[i].forward, expr=force)
    scheme.step_stress()
    return scheme.dv.Operator(scheme.equations, subs=scheme.grid.spacing_map), records


def solve(config: Config, box: Box, path: Path) -> None:
    """Save the displacement (receiver, 3, time), and the CPU time of the steps at the pace of their fastest spell."""
    os.environ.update(DEVITO_LANGUAGE="openmp", DEVITO_ARCH="gcc", DEVITO_LOGGING="ERROR", OMP_NUM_THREADS="1")
    operator, records = _operator(config, box)
    assert operator.cfunction  # compiled here, outside the timed steps
    blocks = {each.name: _BLOCK for each in operator.parameters if each.name.endswith("blk0_size")}
    stepping = math.inf
    for spell in np.array_split(np.arange(box.steps), _SPELLS):
        start = time.process_time()
        operator.apply(time_m=int(spell[0]), time_M=int(spell[-1]), **blocks)
        stepping = min(stepping, (time.process_time() - start) * box.steps / len(spell))
    omega, true, transform = _warp(box)
    spectra = np.einsum("wt,ctr->rcw", transform, np.array([record.data for record in records], float))
    back = np.cos(omega * box.step / 2)[:, None] * np.exp(-1j * np.outer(true, config.seismograms.time))
    np.savez(path, traces=(spectra @ back).real / box.steps, stepping=stepping)


if __name__ == "__main__":
    loaded = load_config(sys.argv[1])
    solve(loaded, lay_box(loaded, *map(float, sys.argv[2:4])), Path(sys.argv[4]))
