"""A ray between its nodes: the state, and the branch of the amplitude's root."""

import math

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.vectors import Vector, cross, dot, plus, scale, unit, xyz
from fga_mpi.propagate.determinant import determinant, z_terms
from fga_mpi.propagate.layout import Node

Matrix = tuple[float, float, float, float]  # 2 × 2, row by row


@inner
def copy_node(source: Node, target: Node) -> None:
    target.time, target.rho, target.branch = source.time, source.rho, source.branch
    for i in range(len(source.state)):
        target.state[i], target.rate[i] = source.state[i], source.rate[i]


@inline
def hermite_weights(a: Node, b: Node, time: float) -> Vector:
    """The weights of (b - a), of a's rate and of b's, in the cubic through two nodes."""
    h = b.time - a.time
    s = (time - a.time) / h
    return s * s * (3 - 2 * s), h * s * (1 - s) ** 2, h * s * s * (s - 1)


@inline
def _cubic(weights: Vector, start: Vector, end: Vector, start_rate: Vector, end_rate: Vector) -> Vector:
    value = plus(start, weights[0], plus(end, -1.0, start))
    return plus(plus(value, weights[1], start_rate), weights[2], end_rate)


@inline
def hermite_ray(a: Node, b: Node, time: float) -> tuple[Vector, Vector]:
    """x and p between two nodes."""
    weights = hermite_weights(a, b, time)
    x = _cubic(weights, xyz(a.x), xyz(b.x), xyz(a.velocity), xyz(b.velocity))
    return x, _cubic(weights, xyz(a.p), xyz(b.p), xyz(a.force), xyz(b.force))


@inline
def hermite_force(a: Node, b: Node, time: float) -> Vector:
    """dp/dt between two nodes."""
    h = b.time - a.time
    s = (time - a.time) / h
    across = scale(6 * s * (1 - s) / h, plus(xyz(b.p), -1.0, xyz(a.p)))
    return plus(plus(across, (1 - s) * (1 - 3 * s), xyz(a.force)), s * (3 * s - 2), xyz(b.force))


@inner
def interpolate(a: Node, b: Node, time: float, out: Node) -> None:
    """Make `out` the node at `time`, but for its rate. Its branch is a's."""
    across, lead, trail = hermite_weights(a, b, time)
    for i in range(len(a.state)):
        out.state[i] = a.state[i] + across * (b.state[i] - a.state[i]) + lead * a.rate[i] + trail * b.rate[i]
    out.time, out.branch = time, a.branch
    out.rho = a.rho + (b.rho - a.rho) * (time - a.time) / (b.time - a.time)


@inline
def frame(node: Node) -> tuple[Vector, Vector, Vector]:
    """The orthonormal t, e1 and e2."""
    t, e1 = unit(xyz(node.p)), xyz(node.e1)
    e1 = unit(plus(e1, -dot(e1, t), t))
    return t, e1, cross(t, e1)


@inline
def amplitude_of(amplitudes: Array, excitation: int) -> Vector:
    """One column of a complex (3, 2) field."""
    return amplitudes[0, excitation], amplitudes[1, excitation], amplitudes[2, excitation]


@inline
def set_amplitude(amplitudes: Array, excitation: int, value: Vector) -> None:
    amplitudes[0, excitation], amplitudes[1, excitation], amplitudes[2, excitation] = value


@inline
def squared_size(amplitudes: Array) -> float:
    total = 0.0
    for k in range(3):
        for excitation in range(2):
            total += amplitudes[k, excitation].real ** 2 + amplitudes[k, excitation].imag ** 2
    return total


@inner
def frozen_turn(node: Node, alpha: float, reflections: int, branch: float) -> float:
    """The angle, within ±π, from `branch` to the argument of a FROZEN node's ±det Z."""
    z = determinant(z_terms(node.dx, node.dp, alpha), 1.0)
    turn = math.atan2(z.imag, z.real) + math.pi * reflections - branch
    return turn - 2 * math.pi * math.floor(turn / (2 * math.pi) + 0.5)


@inline
def _spreading(node: Node) -> Matrix:
    """Q, the ray's shift across itself by its launch slowness. At the source, where it is 0, its rate."""
    _, e1, e2 = frame(node)
    first, second = xyz(node.dx[0]), xyz(node.dx[1])
    if dot(first, first) + dot(second, second) == 0:
        first, second = xyz(node.dp[0]), xyz(node.dp[1])
    return dot(e1, first), dot(e1, second), dot(e2, first), dot(e2, second)


@inner
def caustics_between(a: Node, b: Node) -> int:
    """How many caustics lie between two nearby nodes: the negative eigenvalues of Q(a)⁻¹ Q(b)."""
    u, v = _spreading(a), _spreading(b)
    det_u, det_v = u[0] * u[3] - u[1] * u[2], v[0] * v[3] - v[1] * v[2]
    if (det_u < 0) != (det_v < 0):
        return 1
    return 2 if (u[3] * v[0] - u[1] * v[2] - u[2] * v[1] + u[0] * v[3]) * det_u < 0 else 0
