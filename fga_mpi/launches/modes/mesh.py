"""Spectral elements in depth, for one frequency.

A place in depth is a level: the number of its layer plus its fraction of that layer's thickness. So one mesh serves
every column of a model whose interfaces rise and sink. An absorbing element closes each open end.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import tuning


@functools.cache
def _lobatto(degree: int) -> tuple[Array, Array, Array]:
    """Gauss-Lobatto points and weights on [-1, 1], and the Legendre series of each point's Lagrange polynomial."""
    last = legendre.Legendre.basis(degree)
    points = np.concatenate([[-1.0], np.sort(last.deriv().roots().real), [1.0]])
    return points, 2 / (degree * (degree + 1) * last(points) ** 2), np.linalg.inv(legendre.legvander(points, degree))


def _lagrange(degree: int, at: Array) -> tuple[Array, Array]:
    """The values and slopes of the Lagrange polynomials, (place, polynomial)."""
    series = _lobatto(degree)[2]
    return legendre.legvander(at, degree) @ series, legendre.legvander(at, degree - 1) @ legendre.legder(series)


@dataclass(frozen=True)
class Element:
    layer: int
    start: float  # fractions of the layer; an absorber has both at the layer's end
    stop: float
    degree: int
    node: int  # its first


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes carry the unknowns. Points are the nodes of each element in turn, so a shared node is two points."""

    elements: list[Element]
    layer: Array  # of each point
    fraction: Array  # of that layer
    node: Array  # of each point
    weight: Array  # of the quadrature, over the element's own coordinate
    slope: Array  # (point, node): the derivative by that coordinate
    share: Array  # d(fraction)/d(coordinate); 0 in an absorber
    absorbing: Array  # d(complex depth)/d(coordinate) in an absorber, in m; else 0

    @functools.cached_property
    def points_of_nodes(self) -> tuple[Array, Array]:
        """The first point of each node, and the second of those that two elements share."""
        new = np.diff(self.node, prepend=-1) > 0
        return np.flatnonzero(new), np.flatnonzero(~new)

    def jacobian(self, thickness: Array) -> Array:
        """dz/d(coordinate) at each point, in a column of layers this thick."""
        return self.share * thickness[self.layer] + self.absorbing

    def probe(self, layer: int, fraction: float) -> tuple[Array, Array]:
        """The rows that take nodal values to the value at a level, and to its derivative by the fraction."""
        own = [e for e in self.elements if e.layer == layer and e.stop > e.start]
        element = own[min(max(int(fraction * len(own)), 0), len(own) - 1)]
        half = (element.stop - element.start) / 2
        rows = np.zeros((2, self.slope.shape[1]))
        values, slopes = _lagrange(element.degree, np.array([(fraction - element.start) / half - 1]))
        rows[:, element.node : element.node + element.degree + 1] = values[0], slopes[0] / half
        return rows[0], rows[1]


def lay_mesh(radians: Array, top_wavelength: float, bottom_wavelength: float) -> Mesh:
    """The mesh for layers that a vertical S wave crosses in `radians`. The wavelengths are P's; 0 is a free surface."""
    spans = [(0, 0.0, 0.0, tuning.ABSORBER_DEGREE)] if top_wavelength else []
    for layer, phase in enumerate(radians):
        count = math.ceil(phase / tuning.ELEMENT_RADIANS)
        degree = math.ceil(phase / count * tuning.DEGREE_PER_RADIAN) + tuning.SPARE_DEGREE
        spans += [(layer, k / count, (k + 1) / count, degree) for k in range(count)]
    spans.append((len(radians) - 1, 1.0, 1.0, tuning.ABSORBER_DEGREE))
    firsts = np.cumsum([0] + [span[3] for span in spans])
    elements = [Element(*span, int(first)) for span, first in zip(spans, firsts, strict=False)]

    columns, slope = [], np.zeros((firsts[-1] + len(elements), firsts[-1] + 1))
    for number, e in enumerate(elements):
        points, weights, _ = _lobatto(e.degree)
        nodes, half, absorbing = e.node + np.arange(e.degree + 1), (e.stop - e.start) / 2, 0j * points
        slope[np.ix_(nodes + number, nodes)] = _lagrange(e.degree, points)[1]
        if not half:
            inward, wavelength = (
                ((1 + points) / 2, bottom_wavelength) if e.start else ((1 - points) / 2, top_wavelength)
            )
            absorbing = wavelength * tuning.ABSORBER_THICKNESS * (0.25 + 2.25 * inward**2) / 2
        fractions = e.start + half * (points + 1)
        columns.append((np.full(len(nodes), e.layer), fractions, nodes, weights, half + 0 * points, absorbing))
    layers, fraction, node, weight, share, absorbing = map(np.concatenate, zip(*columns, strict=True))
    return Mesh(elements, layers, fraction, node, weight, slope, share, absorbing)


def node_count(radians: Array, free_surface: bool) -> Array:
    """About how many nodes `lay_mesh` takes for radians (..., layer)."""
    degrees = radians * tuning.DEGREE_PER_RADIAN + np.ceil(radians / tuning.ELEMENT_RADIANS) * (
        tuning.SPARE_DEGREE + 0.5
    )
    return degrees.sum(axis=-1) + (2 - free_surface) * tuning.ABSORBER_DEGREE + 1
