"""A frozen packet at any time on its ray: where it is, and its complex vector amplitude."""

import cmath
import math

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled import inline, inner
from fga_mpi.models.layout import ON_INTERFACE
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.layout import (
    N_BRANCH,
    N_RHO,
    N_STATE,
    N_TIME,
    S_AMPLITUDE,
    S_DECAY,
    Y_COLUMNS,
    Y_E1,
    Y_P,
)
from fga_mpi.vectors import Vector, cross, dot, get, norm, plus, scale

# The exact field does not depend on the width of the packets that rebuild it. The check of that uses
# this multiple of w², and the difference is scaled up to the size of the error itself.
OTHER_VARIANCE = 1.25
CHECK_SCALE = 3.0

# A site is a point of an output: its layer, and its distances from that layer's top and bottom.
SITE_LAYER, SITE_TOP, SITE_BOTTOM = range(3)


def sites(medium: Medium, points: Array) -> Array:
    """The sites (n, 3) of Cartesian points. On an interface the distance from it is exactly 0."""
    layers, last = medium.layer_at(points), len(medium.model.layers) - 1
    top, bottom = medium.below(layers, points), -medium.below(np.minimum(layers + 1, last), points)
    return np.column_stack([layers, np.where(np.abs(top) <= ON_INTERFACE, 0.0, np.abs(top)), np.abs(bottom)])


@inner
def node_at(nodes: Array, at: int, single: bool, time: float, out: Array) -> None:
    """A whole node at `time`: between nodes[at] and the next, or going straight on from a single one."""
    a, size = nodes[at], (nodes.shape[1] - N_STATE) // 2
    if single:
        for i in range(len(a)):
            out[i] = a[i]
        for i in range(N_STATE, N_STATE + size):
            out[i] += (time - a[N_TIME]) * a[i + size]
        return
    b = nodes[at + 1]
    h = b[N_TIME] - a[N_TIME]
    s = (time - a[N_TIME]) / h
    across, lead, trail = s * s * (3 - 2 * s), h * s * (1 - s) ** 2, h * s * s * (s - 1)
    rise, leave, arrive = 6 * s * (1 - s) / h, (1 - s) * (1 - 3 * s), s * (3 * s - 2)
    for i in range(N_STATE, N_STATE + size):
        out[i] = a[i] + across * (b[i] - a[i]) + lead * a[i + size] + trail * b[i + size]
        out[i + size] = rise * (b[i] - a[i]) + leave * a[i + size] + arrive * b[i + size]
    for i in range(N_STATE):
        out[i] = a[i] + s * (b[i] - a[i])


@inline
def rate_of(node: Array, column: int) -> Vector:
    return get(node, (len(node) + N_STATE) // 2 + column)


@inner
def _z_column(node: Array, at: int, alpha: float, variance: float) -> Vector:
    dx, dp = plus(get(node, at), -1j, get(node, at + 18)), plus(get(node, at + 3), -1j, get(node, at + 21))
    return plus(scale(0.5 / variance, dx), 0.5j * alpha, dp)


@inner
def determinant(node: Array, alpha: float, variance: float, with_rate: bool) -> tuple[complex, complex]:
    """det Z for packets that rebuild the field with variance·w², and the rate of its logarithm."""
    at = N_STATE + Y_COLUMNS
    x, y = _z_column(node, at, alpha, variance), _z_column(node, at + 6, alpha, variance)
    z = _z_column(node, at + 12, alpha, variance)
    value, rate = dot(x, cross(y, z)), 0j
    if with_rate:
        at += (len(node) - N_STATE) // 2
        rate = dot(_z_column(node, at, alpha, variance), cross(y, z))
        rate += dot(_z_column(node, at + 6, alpha, variance), cross(z, x))
        rate += dot(_z_column(node, at + 12, alpha, variance), cross(x, y))
    return value, rate / value


@inner
def prefactor(node: Array, det: complex) -> complex:
    """√(det Z/ρ), on the branch that the tracer followed. That leaves out the sign of the reflections."""
    turn = math.atan2(det.imag, det.real) - node[N_BRANCH]
    turn -= math.pi * math.floor(turn / math.pi + 0.5)
    return cmath.rect(math.sqrt(abs(det) / node[N_RHO]), 0.5 * (node[N_BRANCH] + turn))


@inner
def polarisation(segment: Array, node: Array) -> tuple[Vector, Vector]:
    """The segment's amplitude as a Cartesian vector, and the rate at which that turns with the ray."""
    at = S_AMPLITUDE
    a = complex(segment[at], segment[at + 1])
    b, c = complex(segment[at + 4], segment[at + 5]), complex(segment[at + 8], segment[at + 9])
    if segment[S_DECAY] > 0:
        return (a, b, c), (0j, 0j, 0j)
    p, e1 = get(node, N_STATE + Y_P), get(node, N_STATE + Y_E1)
    t = scale(1 / norm(p), p)
    vector = plus(plus(scale(a, t), b, e1), c, cross(t, e1))
    spin = scale(1 / norm(p), cross(t, rate_of(node, Y_P)))
    return vector, cross(spin, vector)
