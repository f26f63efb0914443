"""A fibre's channels from the strain e at points along it: (1/G) ∫ t·e·t ds over the gauge length G.

The strain is taken at a few points to a wavelength, and the polynomial through them is integrated over each gauge. So
the work does not grow with the number of channels. A panel ends at each corner and interface, where t·e·t jumps.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fga_mpi.arrays import Array
from fga_mpi.config.fibres import laid
from fga_mpi.models.geometry import Course, to_cartesian
from fga_mpi.models.material import Material
from fga_mpi.problem.panels import SURFACE_WAVES, Panel, lay_panels
from fga_mpi.problem.quantities import contraction
from fga_mpi.problem.schema import Receiver

_NEAREST = 0.01  # of a gauge length: a source nearer to the fibre is not resolved


class Probes(NamedTuple):
    """The points at which the strain is needed, and how it makes the channels' traces."""

    points: tuple[Receiver, ...]
    matrix: Any  # sparse, from (point, component) to channel


def gauge_probes(
    channels: Sequence[Receiver], material: Material, sources: Array, omega: float, tolerance: float
) -> Probes:
    """`sources` are Cartesian, (n, 3), and `omega` is the highest angular frequency."""
    points: list[Receiver] = []
    blocks = []
    for _, members in groupby(channels, lambda channel: channel.fibre):
        gauges = _Gauges(list(members), material)
        own, matrix = gauges.probes(list(gauges.panels(sources, omega, tolerance)))
        points += own
        blocks.append(matrix)
    return Probes(tuple(points), sparse.block_diag(blocks, "csr"))


class _Gauges:
    """Those of one fibre. One that would pass an end of the path stops there."""

    def __init__(self, channels: list[Receiver], material: Material) -> None:
        fibre = channels[0].fibre
        assert fibre is not None
        self._channels, self._material, self._gauge = channels, material, fibre.gauge_length
        self._course = Course(material.model.radius, fibre.path)
        self._along = np.array([channel.along for channel in channels])
        self._starts, self._stops = np.clip(
            self._along + [[-self._gauge / 2], [self._gauge / 2]], 0, self._course.length
        )

    def _positions(self, along: Array) -> Array:
        return laid(self._course, self._material.model.layers[0], along)

    def panels(self, sources: Array, omega: float, tolerance: float) -> Iterator[Panel]:
        material, course = self._material, self._course

        def needs(start: float, stop: float) -> tuple[float, float]:
            positions = self._positions(start + (stop - start) * np.array([0.5, 0.01, 0.99]))
            distances = np.linalg.norm(sources - to_cartesian(material.model.radius, positions[0]), axis=1)
            speed = material.slowest_near(positions, omega).min()
            return SURFACE_WAVES * omega / speed, max(distances.min(initial=np.inf), _NEAREST * self._gauge)

        kinks = np.union1d(course.corners, material.crossings(self._positions, course.corners))
        gaps = np.flatnonzero(self._starts[1:] > self._stops[:-1] + self._gauge)
        for start, stop in zip(self._starts[[0, *gaps + 1]], self._stops[[*gaps, -1]], strict=True):
            inner = kinks[(kinks > start) & (kinks < stop)]
            yield from lay_panels([start, *inner, stop], needs, tolerance / 2, whole=False)

    def probes(self, panels: list[Panel]) -> tuple[list[Receiver], sparse.csr_matrix]:
        rows, columns, weights, count = [], [], [], 0
        for panel in panels:
            own = np.arange(
                np.searchsorted(self._stops, panel.start, "right"), np.searchsorted(self._starts, panel.stop)
            )
            starts, stops = self._starts[own], self._stops[own]
            weights.append((panel.weights_between(starts, stops) / (stops - starts)[:, None]).ravel())
            rows.append(own.repeat(panel.order))
            columns.append(np.tile(count + np.arange(panel.order), len(own)))
            count += panel.order
        means = sparse.csr_matrix(
            (np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))), (len(self._along), count)
        )
        nodes = np.concatenate([panel.nodes for panel in panels])
        tangents = self._course.tangents(nodes)
        axial = contraction(tangents[:, :, None] * tangents[:, None])
        nearest = [self._channels[k] for k in np.searchsorted((self._along[1:] + self._along[:-1]) / 2, nodes)]
        points = [
            Receiver(channel.name, (x, y, z), where=channel.where)
            for channel, (x, y, z) in zip(nearest, self._positions(nodes).tolist(), strict=True)
        ]
        return points, means @ sparse.csr_matrix((axial.ravel(), np.arange(6 * count), 6 * np.arange(count + 1)))
