"""Snapshots from the fan: each point of the grid sums the beams that pass it, as a receiver would."""

import math

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.point_tree import grid_tree
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.layout import SECTION
from fga_mpi.launches.fan.beams.pulse import Pulse
from fga_mpi.launches.fan.beams.source import Emitter
from fga_mpi.launches.fan.decompose.fan import Fan, Targets
from fga_mpi.launches.fan.reconstruct.section_sum import LEAF, WORK, Canvas
from fga_mpi.launches.fan.reconstruct.sections import add_beams
from fga_mpi.models.geometry import grid_positions, local_frames, to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Snapshot
from fga_mpi.propagate.layout import RAY_NODE
from fga_mpi.propagate.rays import Rays
from fga_mpi.sources.band import Signal


def grid_targets(medium: Medium, snapshots: tuple[Snapshot, ...]) -> Targets:
    """A few points that stand for the grids. Depth is sampled finely at first, so that no layer is missed."""
    points, slack = [], 0.0
    for snapshot in snapshots:
        axes = [
            axis[np.linspace(0, len(axis) - 1, min(len(axis), 4 * tuning.PILOT_POINTS)).astype(int)]
            for axis in (snapshot.x, snapshot.y)
        ]
        fine = to_cartesian(medium.radius, grid_positions(axes[0], axes[1], snapshot.z)).reshape(-1, 3)
        layers, cell = medium.layer_at(fine), max(float(np.ptp(fine, axis=0).max()) / tuning.PILOT_POINTS, 1e-3)
        cells = ((fine - fine.min(axis=0)) / cell).astype(int) @ [1, 16, 256] + 4096 * layers
        _, groups, counts = np.unique(cells, return_inverse=True, return_counts=True)
        # The middle one of each cell's points, which unlike their mean is surely in their layer.
        chosen = np.argsort(groups, kind="stable")[np.cumsum(counts) - 1 - counts // 2]
        points.append(fine[chosen[layers[chosen] >= 0]])
        slack = max(slack, cell)
    return Targets(np.vstack(points), slack)


class GridSum:
    """The running field of one snapshot."""

    def __init__(self, fan: Fan, signal: Signal, pulse: Pulse, snapshot: Snapshot) -> None:
        medium, positions = fan.medium, grid_positions(snapshot.x, snapshot.y, snapshot.z)
        self._fan, self._snapshot = fan, snapshot
        self._emitter = Emitter(signal.pattern * pulse.size, fan.axis, np.zeros((0, 2)))
        points = to_cartesian(medium.radius, positions).reshape(-1, 3)
        layers = medium.layer_at(points)
        tree = grid_tree(points, layers, positions.shape[:3], LEAF)
        slots = tree.starts[:-1, None] + np.arange(LEAF)
        self._filled, self._order = slots < tree.starts[1:, None], tree.order
        slots, count = np.minimum(slots, tree.starts[1:, None] - 1), len(slots)
        offsets = tree.points[slots] - tree.spheres[len(tree.spheres) // 2 :][:count, None, :3]
        offsets = np.ascontiguousarray(offsets.transpose(0, 2, 1), np.float32).reshape(count, 3 * LEAF)
        heights, last = np.zeros((2, count, LEAF), np.float32), len(medium.model.layers) - 1
        if medium.layered:
            for side, height in enumerate(heights):
                height[:] = np.abs(medium.below(np.minimum(layers[tree.order] + side, last), tree.points))[slots]
        times = np.array(snapshot.times, float)
        fields = np.zeros((2, len(times), count, 3 * LEAF), np.float32)
        checked = math.ceil(count / tuning.CHECKED_LEAVES)
        checks = np.zeros((2 * fan.solver.error_estimate, len(times), checked, 3 * LEAF), np.float32)
        room = np.zeros(WORK, np.float32), np.zeros(LEAF, np.int32), np.zeros(1, RAY_NODE)
        self._canvas = Canvas(tree.spheres, pulse, times, offsets, heights, fields, checks, *room, np.zeros(4, SECTION))

    def add(self, rays: Rays) -> None:
        fan, change = self._fan, tuning.SECTION_CHANGE * math.sqrt(min(self._fan.solver.tolerance, 0.05))
        add_beams(fan.medium.tables, fan.shape, self._canvas, self._emitter, rays, change)

    def drain(self, fields: Array, checks: Array) -> None:
        fan, canvas = self._fan, self._canvas
        # Half of the rays alias by the fourth root of what all of them do, so this takes the one to the other.
        halving = math.exp(-0.75 * fan.band.sampling / (tuning.ALIASED_FREQUENCY * fan.band.high) / fan.sparseness**2)
        thinning = math.sqrt(len(self._order) / max(self._filled[:: tuning.CHECKED_LEAVES].sum(), 1))
        self._move(canvas.fields, 1, fields)
        self._move(canvas.checks, tuning.CHECKED_LEAVES, checks)
        checks[0] *= thinning
        checks[1] *= thinning * halving

    def _move(self, sums: Array, stride: int, out: Array) -> None:
        """From the leaves 0, stride, 2·stride... to the grid, in local components."""
        snapshot, radius, filled = self._snapshot, self._fan.medium.radius, self._filled[::stride]
        order = self._order[np.repeat(np.arange(len(self._filled)) % stride == 0, self._filled.sum(axis=1))]
        if radius:
            frames = local_frames(radius, grid_positions(snapshot.x, snapshot.y, snapshot.z).reshape(-1, 3)[order])
        for part, time in np.ndindex(sums.shape[:2]):
            vectors = sums[part, time].reshape(-1, 3, LEAF).transpose(0, 2, 1)[filled]
            out[part, time].reshape(3, -1)[:, order] = np.einsum("nij,nj->in", frames, vectors) if radius else vectors.T
        sums[...] = 0
