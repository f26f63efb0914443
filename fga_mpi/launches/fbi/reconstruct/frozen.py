"""A frozen packet at any time on its ray: its shape, and its complex vector amplitude.

A packet adds 2 Re(a N exp(iκ·d - d·Γd/2w²)) at the offset d from its centre, with a = √(det Z/ρ). For Γ = I this is
the amplitude of Hateley, Chai, Tong and Yang, in closed form. N is `polarisation`, and holds the launch's √ρ.
"""

import math

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.functions import cos_sin
from fga_mpi.compiled.vectors import Vector, cross, dot, norm, plus, scale, xyz
from fga_mpi.models.layout import ON_INTERFACE
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.determinant import Matrix, Terms
from fga_mpi.propagate.equations import drift
from fga_mpi.propagate.layout import FROZEN, Node, Packet, Segment
from fga_mpi.propagate.nodes import amplitude_of, interpolate

# The exact field does not depend on the width of the packets that rebuild it. The check of that uses
# this multiple of w².
OTHER_VARIANCE = 1.25

IDENTITY = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
# No packet is stretched by more than this.
LONGEST = 4.0
_ROUND = 1 / LONGEST**2

# A point of an output, with its distances in m from the top and the bottom of its layer.
SITE = np.dtype([("x", "f8", 3), ("layer", "i8"), ("top", "f8"), ("bottom", "f8")])


def check_scale(medium: Medium) -> float:
    """What turns the difference between the two widths into the size of the error.

    It is larger with interfaces or lenses, where half of the error comes from the width at launch, which stays.
    Near a critical angle the error also falls more slowly with the width.
    """
    return 7.0 if medium.layered else 4.0 if medium.smooth_3d else 2.5


def sites(medium: Medium, points: Array) -> Array:
    """The sites of Cartesian points (n, 3). On an interface the distance from it is exactly 0."""
    found, layers, last = np.empty(len(points), SITE), medium.layer_at(points), len(medium.model.layers) - 1
    top, bottom = np.abs(medium.below(layers, points)), np.abs(medium.below(np.minimum(layers + 1, last), points))
    found["x"], found["layer"], found["top"], found["bottom"] = points, layers, top * (top > ON_INTERFACE), bottom
    return found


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
    """Γ = I/L² + (1 - 1/L²) α² Σ δp δpᵀ, over the six launch parameters, with L = LONGEST and α = ωw².

    Any Γ is right to leading order, and in a uniform medium this one is I. It gives the packet the spread of wave
    vectors that its rays have, so it is stretched and squeezed as the lattice is. A round packet would leave gaps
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


@inline
def stretched(terms: Terms, gamma: Matrix) -> Terms:
    """ΓX and K."""
    return (times(gamma, terms[0][0]), times(gamma, terms[0][1]), times(gamma, terms[0][2])), terms[1]


@inline
def root_of_ratio(a: complex, b: complex) -> complex:
    """The principal √(a/b), without the guards against overflow that make cmath slow."""
    z, inverse = a * b.conjugate(), 1 / (b.real * b.real + b.imag * b.imag)
    x, y = z.real * inverse, z.imag * inverse
    large = math.sqrt(0.5 * (math.sqrt(x * x + y * y) + abs(x))) + 1e-150
    small = 0.5 * y / large
    return complex(large, small) if x >= 0 else complex(abs(small), math.copysign(large, y))


@inner
def prefactor(node: Node, det: complex) -> complex:
    """A round packet's √(det Z/ρ), on the branch that the tracer followed.

    The branch leaves out the sign of the reflections. Another metric's root is the one nearest to this.
    """
    root, (cos, sin) = root_of_ratio(det, complex(node.rho)), cos_sin(node.branch / (4 * math.pi))
    off = root * complex(cos, -sin)  # of the four roots of ±det Z, take the one nearest to half the branch's angle
    if abs(off.imag) > abs(off.real):
        return root * complex(0.0, -math.copysign(1.0, off.imag))
    return root * math.copysign(1.0, off.real)


@inline
def mean_loss(node: Node) -> float:
    """The mean of 1/Q on the ray so far."""
    return min(max(node.tstar / node.time, 0.0), 0.2) if node.time > 0 else 0.0


@inline
def polarisation(segment: Segment, node: Node) -> Vector:
    """The segment's amplitude as a Cartesian vector."""
    a, b, c = amplitude_of(segment.amplitude, 0)
    if segment.decay > 0:
        return a, b, c
    p, e1 = xyz(node.p), xyz(node.e1)
    t = scale(1 / norm(p), p)
    return plus(plus(scale(a, t), b, e1), c, cross(t, e1))
