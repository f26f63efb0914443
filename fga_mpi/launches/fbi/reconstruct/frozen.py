"""A frozen packet at any time on its ray: where it is, and its complex vector amplitude."""

import math

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.functions import cos_sin
from fga_mpi.compiled.vectors import Vector, cross, dot, norm, plus, scale, xyz
from fga_mpi.models.layout import ON_INTERFACE
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.equations import drift
from fga_mpi.propagate.layout import FROZEN, Node, Packet, Segment
from fga_mpi.propagate.nodes import (
    amplitude_of,
    interpolate,
)

# The exact field does not depend on the width of the packets that rebuild it. The check of that uses
# this multiple of w².
OTHER_VARIANCE = 1.25

Matrix = tuple[Vector, Vector, Vector]
IDENTITY = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
# No packet is stretched by more than this.
LONGEST = 4.0
_ROUND = 1 / LONGEST**2

# A site is a point of an output: its layer, and its distances from that layer's top and bottom.
SITE_LAYER, SITE_TOP, SITE_BOTTOM = range(3)


def check_scale(medium: Medium) -> float:
    """What turns the difference between the two widths into the size of the error.

    It is larger with interfaces or lenses, where half of the error comes from the width at launch, which stays.
    """
    return 4.0 if medium.layered or medium.smooth_3d else 2.5


def sites(medium: Medium, points: Array) -> Array:
    """The sites (n, 3) of Cartesian points. On an interface the distance from it is exactly 0."""
    layers, last = medium.layer_at(points), len(medium.model.layers) - 1
    top, bottom = medium.below(layers, points), -medium.below(np.minimum(layers + 1, last), points)
    return np.column_stack([layers, np.where(np.abs(top) <= ON_INTERFACE, 0.0, np.abs(top)), np.abs(bottom)])


@inner
def node_at(nodes: Array, at: int, single: bool, time: float, out: Node) -> None:
    """A whole node at `time`: between nodes[at] and the next, or going straight on from a single one."""
    a = nodes[at]
    if single:
        drift(a, time - a.time, out)
        return
    b = nodes[at + 1]
    h = b.time - a.time
    s = (time - a.time) / h
    interpolate(a, b, time, out)
    rise, leave, arrive = 6 * s * (1 - s) / h, (1 - s) * (1 - 3 * s), s * (3 * s - 2)
    for i in range(len(a.rate)):
        out.rate[i] = rise * (b.state[i] - a.state[i]) + leave * a.rate[i] + arrive * b.rate[i]
    out.branch = a.branch + s * (b.branch - a.branch)


@inline
def times(matrix: Matrix, v: Vector) -> Vector:
    return dot(matrix[0], v), dot(matrix[1], v), dot(matrix[2], v)


@inner
def metric(packet: Packet, segment: Segment, node: Node) -> Matrix:
    """Γ, for a packet that has the envelope exp(-d·Γd/2w²). In a uniform medium it is the identity.

    Any Γ is right to leading order. This one gives the packet the spread of wave vectors that its
    rays have, so it is stretched and squeezed as the lattice is. A round packet would leave gaps
    where S turns into P, and would reach far into a layer that its ray only grazes.
    """
    if packet.stays_round and segment.interface < 0:
        return IDENTITY
    x, y, z = (_ROUND, 0.0, 0.0), (0.0, _ROUND, 0.0), (0.0, 0.0, _ROUND)
    weight = (1 - _ROUND) * packet.alpha**2
    for column in range(FROZEN):
        dp = xyz(node.dp[column])
        x, y, z = plus(x, weight * dp[0], dp), plus(y, weight * dp[1], dp), plus(z, weight * dp[2], dp)
    return x, y, z


@inner
def _z_column(dx: Array, dp: Array, j: int, alpha: float, gamma: Matrix, variance: float) -> Vector:
    shift = plus(times(gamma, xyz(dx[j])), -1j, times(gamma, xyz(dx[j + 3])))
    return plus(scale(0.5 / variance, shift), 0.5j * alpha, plus(xyz(dp[j]), -1j, xyz(dp[j + 3])))


@inner
def _z(dx: Array, dp: Array, alpha: float, gamma: Matrix, variance: float) -> Matrix:
    x, y = _z_column(dx, dp, 0, alpha, gamma, variance), _z_column(dx, dp, 1, alpha, gamma, variance)
    return x, y, _z_column(dx, dp, 2, alpha, gamma, variance)


@inner
def determinant(node: Node, alpha: float, gamma: Matrix, variance: float, later: float) -> complex:
    """det Z a little `later`, for packets that rebuild the field with the metric Γ/variance."""
    x, y, z = _z(node.dx, node.dp, alpha, gamma, variance)
    if later != 0:
        rates = _z(node.dx_rate, node.dp_rate, alpha, gamma, variance)
        x, y, z = plus(x, later, rates[0]), plus(y, later, rates[1]), plus(z, later, rates[2])
    return dot(x, cross(y, z))


@inner
def determinant_rate(node: Node, alpha: float, gamma: Matrix, variance: float) -> complex:
    x, y, z = _z(node.dx, node.dp, alpha, gamma, variance)
    rates = _z(node.dx_rate, node.dp_rate, alpha, gamma, variance)
    return dot(rates[0], cross(y, z)) + dot(rates[1], cross(z, x)) + dot(rates[2], cross(x, y))


@inner
def root_of_ratio(a: complex, b: complex) -> complex:
    """The principal √(a/b), without the guards against overflow that make cmath slow."""
    z, inverse = a * b.conjugate(), 1 / (b.real * b.real + b.imag * b.imag)
    x, y = z.real * inverse, z.imag * inverse
    large = math.sqrt(0.5 * (math.sqrt(x * x + y * y) + abs(x))) + 1e-150
    small = 0.5 * y / large
    return complex(large, small) if x >= 0 else complex(abs(small), math.copysign(large, y))


@inner
def prefactor(node: Node, alpha: float) -> tuple[complex, complex]:
    """A round packet's √(det Z/ρ), on the branch that the tracer followed, and its det Z.

    The branch leaves out the sign of the reflections. Another metric's root is the one nearest to this.
    """
    det = determinant(node, alpha, IDENTITY, 1.0, 0.0)
    root, (cos, sin) = root_of_ratio(det, complex(node.rho)), cos_sin(node.branch / (4 * math.pi))
    off = root * complex(cos, -sin)  # of the four roots of ±det Z, take the one nearest to half the branch's angle
    if abs(off.imag) > abs(off.real):
        return root * complex(0.0, -math.copysign(1.0, off.imag)), det
    return root * math.copysign(1.0, off.real), det


@inner
def losses(packet: Packet, node: Node) -> tuple[float, float]:
    """t* = ∫ dt/Q in s, and the mean ℓ of 1/Q on the ray.

    With the complex speed c(1 + s(ω)/Q), the spectrum gains the factor exp(-iω t* s/(1 + sℓ)). That is exact
    for a uniform Q, and to first order in 1/Q for any.
    """
    tstar, time = node.tstar, node.time
    return tstar + packet.tstar, min(max(tstar / time, 0.0), 0.2) if time > 0 else 0.0


@inner
def polarisation(segment: Segment, node: Node) -> tuple[Vector, Vector]:
    """The segment's amplitude as a Cartesian vector, and the rate at which that turns with the ray."""
    a, b, c = amplitude_of(segment.amplitude, 0)
    if segment.decay > 0:
        return (a, b, c), (0j, 0j, 0j)
    p, e1 = xyz(node.p), xyz(node.e1)
    t = scale(1 / norm(p), p)
    vector = plus(plus(scale(a, t), b, e1), c, cross(t, e1))
    spin = scale(1 / norm(p), cross(t, xyz(node.force)))
    return vector, cross(spin, vector)
