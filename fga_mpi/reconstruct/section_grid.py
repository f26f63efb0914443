"""Snapshots from the fan: each point of the grid sums the beams that pass it, as a receiver would."""

import math

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.config.schema import Snapshot
from fga_mpi.decompose.fan import Fan, Targets
from fga_mpi.decompose.fan_band import Signal
from fga_mpi.models.geometry import grid_positions, local_frames, to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.rays import Rays
from fga_mpi.reconstruct.beam_pulse import Pulse
from fga_mpi.reconstruct.beam_tree import grid_tree
from fga_mpi.reconstruct.section_layout import SECTION
from fga_mpi.reconstruct.section_sum import CHECKED, LEAF, Canvas
from fga_mpi.reconstruct.sections import add_beams

# The pilot's points along the longest axis of a grid.
_PILOT_POINTS = 10


def grid_targets(medium: Medium, snapshots: tuple[Snapshot, ...]) -> Targets:
    """A few points that stand for the grids. Depth is sampled finely at first, so that no layer is missed."""
    points, slack = [], 0.0
    for snapshot in snapshots:
        axes = [axis[np.linspace(0, len(axis) - 1, min(len(axis), 4 * _PILOT_POINTS)).astype(int)] for axis in (snapshot.x, snapshot.y)]
        fine = to_cartesian(medium.radius, grid_positions(axes[0], axes[1], snapshot.z)).reshape(-1, 3)
        layers, cell = medium.layer_at(fine), max(float(np.ptp(fine, axis=0).max()) / _PILOT_POINTS, 1e-3)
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
        self._fan, self._source, self._snapshot = fan, signal.pattern * pulse.size, snapshot
        points = to_cartesian(medium.radius, positions).reshape(-1, 3)
        layers = medium.layer_at(points)
        tree = grid_tree(points, layers, positions.shape[:3], LEAF)
        leaves = np.repeat(np.arange(len(tree.starts) - 1) + len(tree.spheres) // 2, np.diff(tree.starts))
        offsets = np.ascontiguousarray((tree.points - tree.spheres[leaves, :3]).T, np.float32)
        heights, last = np.zeros((2, len(leaves)), np.float32), len(medium.model.layers) - 1
        if last or medium.model.free_surface:
            for side, height in enumerate(heights):
                height[:] = np.abs(medium.below(np.minimum(layers[tree.order] + side, last), tree.points))
        self._checked = leaves % CHECKED == 0
        shape = (len(snapshot.times), len(leaves), 3)
        sums = np.zeros((2, *shape), np.float32), np.zeros((2 * fan.solver.error_estimate, *shape), np.float32)
        tree = tree._replace(points=np.zeros((0, 3)))
        times = np.array(snapshot.times, float)
        self._canvas = Canvas(tree, pulse, times, offsets, heights, *sums, np.zeros(3 * LEAF, np.float32))

    def add(self, rays: Rays) -> None:
        fan, change = self._fan, 1.2 * math.sqrt(min(self._fan.solver.tolerance, 0.05))
        where = fan.medium.tables, fan.shape, self._canvas, self._source, fan.axis, change
        add_beams(*where, rays.packets, rays.segments, rays.nodes, np.empty(rays.nodes.shape[1]), np.empty((4, SECTION)))

    def drain(self, fields: Array, checks: Array) -> None:
        fan, canvas, snapshot = self._fan, self._canvas, self._snapshot
        order = canvas.tree.order
        # Half of the rays alias by the fourth root of what all of them do.
        halving = math.exp(-0.75 * fan.band.sampling / (0.7 * fan.band.high) / fan.sparseness**2)
        thinning = math.sqrt(len(order) / max(self._checked.sum(), 1))
        frames = None
        if fan.medium.radius:
            positions = grid_positions(snapshot.x, snapshot.y, snapshot.z).reshape(-1, 3)[order]
            frames = local_frames(fan.medium.radius, positions).astype(np.float32)
        for sums, out, factors in ((canvas.fields, fields, (1, 1)), (canvas.checks, checks, (thinning, thinning * halving))):
            for part, time in np.ndindex(sums.shape[:2]):
                vectors = sums[part, time] if frames is None else np.einsum("nij,nj->ni", frames, sums[part, time])
                out[part, time].reshape(3, -1)[:, order] = factors[part] * vectors.T
            sums[...] = 0
