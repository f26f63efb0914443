"""The spikes of batches of rays at a set of points, in chunks of bounded size."""

from collections.abc import Iterator

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.rays import Rays
from fga_mpi.reconstruct.beam_tree import scattered_tree
from fga_mpi.reconstruct.spike_layout import SPIKE
from fga_mpi.reconstruct.spikes import Search, find_spikes

_CHUNK = 32768


class SpikeFinder:
    """`axis` is as in `Search`. With `rings`, each point is turned about it to lie due north, from its `bearings`."""

    def __init__(self, medium: Medium, points: Array, axis: Array, rings: bool) -> None:
        self.layers = medium.layer_at(points)
        self.bearings = np.tile([1.0, 0.0], (len(points), 1))
        if rings:
            north, east, down = axis[1:] @ (points - axis[0]).T
            azimuth = np.arctan2(east, north)
            self.bearings = np.column_stack([np.cos(azimuth), np.sin(azimuth)])
            points = axis[0] + np.outer(np.hypot(north, east), axis[1]) + np.outer(down, axis[3])
        self._tables, self._tree = medium.tables, scattered_tree(points, self.layers)
        self._spikes = np.empty((_CHUNK, SPIKE))

    def find(self, search: Search, rays: Rays) -> Iterator[Array]:
        """Each chunk is void once the next is drawn."""
        first, here = 0, np.empty(rays.nodes.shape[1])
        while first < len(rays.segments):
            arrays = rays.packets, rays.segments, rays.nodes
            reached, count = find_spikes(self._tables, search, self._tree, *arrays, first, here, self._spikes)
            if reached == first:
                self._spikes = np.empty((2 * len(self._spikes), SPIKE))
            if count:
                yield self._spikes[:count]
            first = reached
