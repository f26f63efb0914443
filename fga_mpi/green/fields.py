"""A station's wavefield at any point of a region: the fan's branches between lattice nodes, and Stokes's near it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.compiled.functions import fade
from fga_mpi.green.arrivals import Arrivals, stokes_reach
from fga_mpi.green.direct import direct_waves
from fga_mpi.green.paths import history, is_direct
from fga_mpi.green.region import Chunk, Region
from fga_mpi.green.waves import Waves, combine
from fga_mpi.models.layout import LOSS
from fga_mpi.propagate.attenuation import dispersion

# The direct waves pass from Stokes's solution to the fan's between these distances, in lattice spacings.
_NEAR, _FAR = 1.2, 2.2


class _Nodes(NamedTuple):
    points: Array  # (x, y, z, 3)
    time: Array  # (node, branch)
    tstar: Array
    sigma: Array
    size: Array
    slowness: Array
    motion: Array  # (node, branch, excitation, 3)


@dataclass(frozen=True)
class Detail:
    """The dominant angular frequency, the terms of the near field to keep, and where to cut off its singularity."""

    omega: float
    terms: int
    closest: float


class Field:
    """The waves from Cartesian forces (k, 3) or moment tensors (k, 3, 3) at a Cartesian `point`."""

    def __init__(self, region: Region, point: Array, arrivals: dict[int, Arrivals], excitations: Array) -> None:
        self.region, self.point, self.excitations = region, point, excitations
        self.layer = int(region.medium.layer_at(point)[0])
        self._stokes_reach = stokes_reach(region.medium, point)
        self.tstar = max((float(table.tstar.max(initial=0)) for table in arrivals.values()), default=0.0)
        self._history = {layer: table.history for layer, table in arrivals.items()}
        self._nodes = {layer: self._excite(region.nodes[layer], table) for layer, table in arrivals.items()}

    def _excite(self, points: Array, table: Arrivals) -> _Nodes:
        if self.excitations.ndim == 3:
            motion = np.einsum("nbij,ejk,nbk->nbei", table.green, self.excitations, table.slowness0)
            scale = np.linalg.norm(table.slowness0, axis=-1)
        else:
            motion, scale = np.einsum("nbij,ej->nbei", table.green, self.excitations), 1.0
        size = table.size * scale * np.linalg.norm(self.excitations[0])
        motion = np.ascontiguousarray(_sharpened(motion, table, points.shape[:3]), np.complex64)
        return _Nodes(points, table.time, table.tstar, table.sigma, size, table.slowness, motion)

    def waves(self, chunk: Chunk, detail: Detail) -> Waves:
        count, excitations = len(chunk.points), len(self.excitations)
        parts = [Waves.zeros(count, len(self._history.get(chunk.layer, ())), excitations)]
        if parts[0].time.size:
            parts[0].history[:] = self._history[chunk.layer]
            _interpolate(self._nodes[chunk.layer], chunk.points, chunk.cells, detail.closest, parts[0])
        if chunk.layer == self.layer and self._stokes_reach != "nowhere":
            share = self._exact_share(chunk)
            _scale(parts[0], is_direct(parts[0].history), 1 - share)
            if share.any():
                parts.append(self._stokes(chunk, share, detail))
                parts[1].history[:] = history(0, ()), history(1, ())
        waves, model = combine(parts), self.region.medium.model
        if model.attenuation:
            _disperse(waves, float(dispersion(detail.omega, model.reference_frequency)) / detail.omega)
        return waves

    def _exact_share(self, chunk: Chunk) -> Array:
        if self._stokes_reach == "everywhere":
            return np.ones(len(chunk.points))
        distance = np.linalg.norm(chunk.points - self.point, axis=1) / self.region.spacing
        return fade((distance - _NEAR) / (_FAR - _NEAR))

    def _stokes(self, chunk: Chunk, share: Array, detail: Detail) -> Waves:
        """The direct waves, through the mean properties along the straight line to each point."""
        near, medium = np.flatnonzero(share), self.region.medium
        offsets, properties = chunk.points[near] - self.point, chunk.properties[near]
        if not medium.uniform(self.layer):
            start, middle = (
                medium.properties(self.point, self.layer),
                medium.properties(self.point + offsets / 2, self.layer),
            )
            with np.errstate(divide="ignore"):
                properties = 6 / (1 / start + 4 / middle + 1 / properties)
        found = direct_waves(offsets, properties, self.excitations, detail.closest, detail.terms)
        for wave in range(2) if medium.model.attenuation else ():
            found.tstar[:, wave] = found.time[:, wave] * medium.jets(LOSS + wave, self.point, self.layer, 1)[0, 0]
        if share.min() == 1:
            return found
        waves = Waves.zeros(len(share), 2, len(self.excitations), detail.terms)
        for whole, part in zip(waves[:6], found[:6], strict=True):
            whole[near] = part
        _scale(waves, np.ones(2, bool), share)
        return waves


def _sharpened(motion: Array, table: Arrivals, shape: tuple[int, ...]) -> Array:
    """Take a twelfth of the second differences off, which linear interpolation would add on average."""
    present = (table.size > 0).reshape(*shape, -1, 1, 1)
    time = np.where(present, table.time.reshape(present.shape), 1.0)
    values = time * motion.reshape(*shape, *motion.shape[1:])
    for axis in np.flatnonzero(np.array(shape) > 2).tolist():
        whole = np.lib.stride_tricks.sliding_window_view(present, 3, axis).all(-1)
        ends = [(int(k == axis),) * 2 for k in range(values.ndim)]
        values = values - np.pad(np.diff(values, 2, axis) * whole, ends, "edge") / 12
    return (values / time).reshape(motion.shape)


def _disperse(waves: Waves, lead: float) -> None:
    """Bring the waves from the model's reference frequency to one at which they are `lead` times t* earlier."""
    ratio = 1 - lead * waves.tstar / np.maximum(waves.time, 1e-300)
    waves.time[:] *= ratio
    waves.sigma[:] /= ratio
    waves.amplitude[:] *= np.repeat(ratio, np.diff(waves.first), 1)[..., None, None].astype(np.float32)


def _scale(waves: Waves, branches: Array, factor: Array) -> None:
    waves.size[:, branches] *= factor[:, None] > 0
    waves.amplitude[:, np.repeat(branches, np.diff(waves.first))] *= factor[:, None, None, None].astype(np.float32)


@jit
def _interpolate(nodes: _Nodes, points: Array, cells: Array, closest: float, waves: Waves) -> None:
    """Interpolate T², T p and T × amplitude, which are smooth or even exact for a spherical wave.

    Half of each node's slope corrects linear interpolation of T² exactly for quadratics. Where a branch
    is missing at some corners its amplitude fades, and its time is extrapolated from the others.
    """
    shape = nodes.points.shape
    corners, weights, offsets = np.empty(8, np.int64), np.empty(8), np.empty((8, 3))
    slope, mean = np.empty(3), np.empty(3)
    for point in range(len(points)):
        count = 0
        for corner in range(8):
            weight, node = 1.0, 0
            for axis in range(3):
                low = min(int(cells[point, axis]), shape[axis] - 1)
                side = (corner >> axis) & 1
                weight *= cells[point, axis] - low if side else 1 - cells[point, axis] + low
                node = node * shape[axis] + min(low + side, shape[axis] - 1)
            if weight > 0:
                corners[count], weights[count] = node, weight
                i, j, k = node // (shape[1] * shape[2]), node // shape[2] % shape[1], node % shape[2]
                for axis in range(3):
                    offsets[count, axis] = points[point, axis] - nodes.points[i, j, k, axis]
                count += 1
        for b in range(nodes.time.shape[1]):
            total = square = tstar = sigma = size = steepest = 0.0
            for axis in range(3):
                slope[axis] = mean[axis] = 0.0
            for corner in range(count):
                node, weight = corners[corner], weights[corner]
                if nodes.size[node, b] > 0:
                    time = nodes.time[node, b]
                    total += weight
                    square += weight * time * time
                    size += weight * time * nodes.size[node, b]
                    tstar += weight * nodes.tstar[node, b] / time
                    sigma += weight * nodes.sigma[node, b] / time
                    for axis in range(3):
                        part = weight * time * nodes.slowness[node, b, axis]
                        square += part * offsets[corner, axis]
                        slope[axis] += part
                        steepest = max(steepest, nodes.slowness[node, b, axis] ** 2)
                        mean[axis] += weight * offsets[corner, axis]
            if total == 0:
                continue
            square = (square + (slope[0] * mean[0] + slope[1] * mean[1] + slope[2] * mean[2]) / total) / total
            if square <= 0:
                continue
            time = np.sqrt(square)
            spread = max(time, closest * np.sqrt(steepest))
            waves.time[point, b], waves.size[point, b] = time, size / spread
            waves.tstar[point, b], waves.sigma[point, b] = tstar * time / total, sigma * time / total
            px, py, pz = slope[0] / (total * time), slope[1] / (total * time), slope[2] / (total * time)
            waves.slowness[point, b, 0], waves.slowness[point, b, 1], waves.slowness[point, b, 2] = px, py, pz
            for e in range(nodes.motion.shape[2]):
                ux = uy = uz = 0j
                for corner in range(count):
                    node = corners[corner]
                    weight = weights[corner] * nodes.time[node, b] / spread
                    ux += weight * nodes.motion[node, b, e, 0]
                    uy += weight * nodes.motion[node, b, e, 1]
                    uz += weight * nodes.motion[node, b, e, 2]
                half = np.sqrt(0.5)
                shear = half * (py * uz + pz * uy), half * (px * uz + pz * ux), half * (px * uy + py * ux)
                for k, value in enumerate((ux, uy, uz, px * ux, py * uy, pz * uz, shear[0], shear[1], shear[2])):
                    waves.amplitude[point, b, e, k] = value
