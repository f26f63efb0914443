"""The Gaussian beam about a ray, on a plane that the ray crosses.

On that plane the beam's complex time is T + p·Δ + ½ ΔᵀMΔ, and its weight is i √det(P - MQ) / √cos,
with Q and P the derivatives of position and slowness along the plane by the launch slowness.
A 2 × 2 matrix is a tuple, row by row.
"""

import math
from typing import NamedTuple

from fga_mpi.arrays import Array
from fga_mpi.compiled import inline, inner
from fga_mpi.propagate.layout import (
    BEAMS,
    N_RHO,
    N_STATE,
    S_AMPLITUDE,
    S_DECAY,
    S_INTERFACE,
    S_NORMAL,
    S_SIGMA,
    Y_COLUMNS,
    Y_P,
    Y_ROUGHNESS,
    Y_SIGMA,
)
from fga_mpi.propagate.nodes import Matrix, amplitude, frame
from fga_mpi.vectors import Vector, cross, dot, get, norm, plus, scale, unit

# The second sum, which estimates the error, has Im M times this.
NARROWER = 2.0


class Shape(NamedTuple):
    """How beams are shaped and cut."""

    mode: int
    width: float  # m²: where the model is smooth, Im M = 1/(m²σ)
    cutoff: float  # the imaginary time at which a beam has faded out
    omega: float  # the typical angular frequency
    high: float  # the highest
    sampling: float  # rays alias by exp(-sampling/ω)
    depth: float  # what is e^depth weaker than the direct wave does not matter
    stiffness: float  # the weight of `width` against the model's roughness
    tilt: float
    height: float
    k: tuple


class Beam(NamedTuple):
    u1: Vector  # the plane's axes
    u2: Vector
    curvature: Matrix  # Re M
    focus: Matrix  # Im M
    q: Matrix
    p: Matrix
    factor: float  # 1/√(ρ c cos)


@inline
def product(a: Matrix, b: Matrix) -> Matrix:
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


@inline
def added(a: Matrix, k: complex, b: Matrix) -> Matrix:
    """a + k b."""
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2], a[3] + k * b[3]


@inline
def transposed(a: Matrix) -> Matrix:
    return a[0], a[2], a[1], a[3]


@inline
def determinant(a: Matrix) -> float:
    return a[0] * a[3] - a[1] * a[2]


@inline
def half_form(a: Matrix, x: float, y: float) -> float:
    return 0.5 * (a[0] * x * x + a[3] * y * y) + a[1] * x * y


@inline
def fade(fraction: float) -> float:
    """A smooth fall from 1 at 0 to 0 at 1."""
    u = min(max(fraction, 0.0), 1.0)
    return 1 - u * u * (3 - 2 * u)


@inline
def plain_focus(shape: Shape, segment: Array, sigma: float) -> float:
    """Im M in a smooth model. Before the segment's birth σ is kept from reaching 0."""
    born = segment[S_SIGMA]
    return 1 / (shape.width * (sigma if sigma >= born else born * born / (2 * born - sigma)) + 1e-30)


@inline
def plane_normal(shape: Shape, p: Vector, normal: Vector, height: float) -> Vector:
    """The plane on which to take a beam that left an interface with this normal, `height` away.

    Parallel to the interface, the sum is the plane-wave integral that the coefficients belong to.
    That plane fails for a ray that grazes it, so away from the interface it leans across such rays.
    """
    far = (height * shape.omega / shape.height) ** 2 * dot(p, p)
    return plus(scale(shape.tilt * far / (1 + far) + 1e-9, p), dot(normal, p), normal)


@inner
def _along_plane(node: Array, column: int, force: Vector, normal: Vector, u1: Vector, u2: Vector) -> tuple[Matrix, Matrix]:
    """Q and P of two columns, for neighbouring rays moved onto the plane."""
    p, at = get(node, N_STATE + Y_P), N_STATE + Y_COLUMNS + 6 * column
    velocity = scale(1 / dot(p, p), p)
    rate = -1 / dot(normal, velocity)
    first, second = rate * dot(normal, get(node, at)), rate * dot(normal, get(node, at + 6))
    x1, p1 = plus(get(node, at), first, velocity), plus(get(node, at + 3), first, force)
    x2, p2 = plus(get(node, at + 6), second, velocity), plus(get(node, at + 9), second, force)
    return (dot(u1, x1), dot(u1, x2), dot(u2, x1), dot(u2, x2)), (dot(u1, p1), dot(u1, p2), dot(u2, p1), dot(u2, p2))


@inner
def _roughness(node: Array, a: Matrix, b: Matrix, c: Matrix, d: Matrix) -> Matrix:
    """(a b) C (c d)ᵀ, for the 4 × 4 roughness C that the ray has gathered."""
    r = node[N_STATE + Y_ROUGHNESS :]
    slow, mixed, place = (r[0], r[1], r[1], r[4]), (r[2], r[3], r[5], r[6]), (r[7], r[8], r[8], r[9])
    left = added(product(a, slow), 1.0, product(b, transposed(mixed)))
    right = added(product(a, mixed), 1.0, product(b, place))
    return added(product(left, transposed(c)), 1.0, product(right, transposed(d)))


@inner
def _fitted(shape: Shape, node: Array, plain: float, q1: Matrix, p1: Matrix, q2: Matrix, p2: Matrix) -> tuple[Matrix, Matrix]:
    """The M that keeps the beam narrowest where the model is rough (Klimeš, 1989).

    It minimises the beam's squared width, weighted by the speed's curvature and summed along the ray.
    """
    zero, one = (0.0, 0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 1.0)
    # By symplecticity, (-P₁, P₂) and (Q₁, -Q₂) launch a unit shift and a unit turn on this plane.
    p1, q2 = added(zero, -1.0, p1), added(zero, -1.0, q2)
    shift = added(_roughness(node, p1, p2, p1, p2), shape.stiffness * plain, one)
    turn = added(_roughness(node, q1, q2, q1, q2), shape.stiffness / plain, one)
    both = _roughness(node, q1, q2, p1, p2)
    inverse = added(zero, 1 / determinant(turn), (turn[3], -turn[1], -turn[2], turn[0]))
    x = product(inverse, both)
    x = (-x[0], -(x[1] + x[2]) / 2, -(x[1] + x[2]) / 2, -x[3])
    cross_term = product(x, both)
    rest = added(added(added(shift, 1.0, cross_term), 1.0, transposed(cross_term)), 1.0, product(x, product(turn, x)))
    # Im M is the geometric mean of `inverse` and `rest`.
    a, b = math.sqrt(determinant(inverse)), math.sqrt(determinant(rest))
    mean = added(added(zero, 1 / a, inverse), 1 / b, rest)
    y = added(zero, math.sqrt(a * b / determinant(mean)), mean)
    if not (y[0] > 0 and determinant(y) > 0):
        return zero, added(zero, plain, one)
    sg = node[N_STATE + Y_SIGMA]
    return added(added(zero, shape.k[0], x), shape.k[2] / sg, one), added(added(zero, shape.k[1], y), shape.k[3] / sg, one)


@inner
def beam_on_plane(shape: Shape, segment: Array, node: Array, force: Vector, normal: Vector) -> Beam:
    """The beam at a node, on the plane with this unit normal. `force` is dp/dt there."""
    t, e1, _ = frame(node)
    cos = dot(t, normal)
    # Any axes will do. These turn as little as the ray's own.
    u1 = unit(plus(e1, -dot(e1, normal) / cos, t))
    u2 = cross(normal, u1)
    q, p = _along_plane(node, 0, force, normal, u1, u2)
    plain = plain_focus(shape, segment, node[N_STATE + Y_SIGMA])
    curvature, focus = (0.0, 0.0, 0.0, 0.0), (plain, 0.0, 0.0, plain)
    if shape.mode == BEAMS:
        q1, p1 = _along_plane(node, 2, force, normal, u1, u2)
        curvature, focus = _fitted(shape, node, plain, q1, p1, q, p)
    return Beam(u1, u2, curvature, focus, q, p, math.sqrt(norm(get(node, N_STATE + Y_P)) / (node[N_RHO] * abs(cos))))


@inner
def beam_weight(beam: Beam, narrower: float, caustics: int) -> complex:
    """i √det(P - MQ) / √(ρ c cos), with Im M times `narrower`.

    det(PQ⁻¹ - M) has its root in one half plane, so only the caustics, where det Q turns, need counting.
    """
    rest = added(added(beam.p, -1.0, product(beam.curvature, beam.q)), -1j * narrower, product(beam.focus, beam.q))
    z = determinant(rest) * (-1.0 if determinant(beam.q) >= 0 else 1.0)
    big = math.sqrt((math.sqrt(z.real**2 + z.imag**2) + abs(z.real)) / 2) + 1e-300
    small = abs(z.imag) / (2 * big)
    root = complex(big, math.copysign(small, z.imag)) if z.real >= 0 else complex(small, math.copysign(big, z.imag))
    if caustics & 1:
        root *= -1j
    return root * (-beam.factor if caustics & 2 else beam.factor)


@inline
def polarisation(segment: Array, node: Array, excitation: int) -> Vector:
    """The Cartesian amplitude of one excitation."""
    a = amplitude(segment, S_AMPLITUDE, excitation)
    if segment[S_DECAY] > 0:
        return a
    t, e1, e2 = frame(node)
    return plus(plus(scale(a[0], t), a[1], e1), a[2], e2)


@inner
def strength_of(segment: Array, node: Array) -> float:
    """A segment's displacement over its packet's, spreading apart."""
    power = 0.0
    for i in range(S_AMPLITUDE, S_AMPLITUDE + 12):
        power += segment[i] ** 2
    if segment[S_INTERFACE] >= 0 and segment[S_DECAY] == 0:
        power /= max(abs(dot(unit(get(node, N_STATE + Y_P)), get(segment, S_NORMAL))), 0.02)
    return math.sqrt(power)


@inline
def care_for(shape: Shape, strength: float) -> float:
    """The share of the cutoff and of the sampling that an arrival needs. A weak one may lose more of itself."""
    return min(max(1 + math.log(strength + 1e-30) / shape.depth, 0.25), 1.0)


@inner
def beam_radius(shape: Shape, segment: Array, node: Array) -> float:
    """How far from a node its beam reaches."""
    focus = plain_focus(shape, segment, node[N_STATE + Y_SIGMA])
    if shape.mode == BEAMS and node[N_STATE + Y_SIGMA] > 0:
        force = get(node, (len(node) + N_STATE) // 2 + Y_P)
        y = beam_on_plane(shape, segment, node, force, unit(get(node, N_STATE + Y_P))).focus
        focus = 0.8 * ((y[0] + y[3]) / 2 - math.sqrt(((y[0] - y[3]) / 2) ** 2 + y[1] ** 2))
    return math.sqrt(2 * shape.cutoff / focus)
