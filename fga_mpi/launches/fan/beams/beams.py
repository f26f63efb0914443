"""The Gaussian beam about a ray, on a plane that the ray crosses.

The fan is a Gaussian beam summation (Červený, Popov and Pšenčík, 1982). A ray crosses the plane at the
time T, with the slowness p. At an offset Δ within the plane its beam is

    i √det(P - MQ) / √(ρ c cos) · exp(iω (T + p·Δ + ½ M |Δ|²))

    Q, P    the 2 × 2 derivatives of position and of slowness along the plane by the take-off slowness: m²/s, and 1
    σ       ∫ c² dt along the ray, m²/s. In a uniform medium Q is σ times the identity.
    M       the beam's complex curvature, s/m². It is `Shape.profile`/σ.
    ρ, c    the density and the wave's speed there
    cos     that of the ray's angle to the plane's normal

The weight is the one for which the sum over rays has ray theory as its stationary-phase value, whatever M is.
"""

import math
from typing import NamedTuple

from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.functions import fade
from fga_mpi.compiled.vectors import Vector, cross, dot, norm, plus, scale, unit, xyz
from fga_mpi.launches.fan import tuning
from fga_mpi.models.evaluate import gradient, level
from fga_mpi.models.layout import Tables
from fga_mpi.propagate.layout import Node, Segment
from fga_mpi.propagate.nodes import (
    Matrix,
    amplitude_of,
    frame,
    squared_size,
)


class Shape(NamedTuple):
    """How beams are shaped and cut."""

    profile: complex  # Mσ, with σ = ∫ c² dt
    direct: float  # the factor on σ for a ray that has met no interface
    cutoff: float  # the imaginary time at which a beam has faded out, s
    omega: float  # the typical angular frequency
    high: float  # the highest
    sampling: float  # rays alias by exp(-sampling/ω)
    depth: float  # what is e^depth weaker than the direct wave does not matter
    softening: complex  # the relative change of a speed at the typical frequency, for 1/Q = 1


class Beam(NamedTuple):
    m: complex
    q: Matrix
    p: Matrix
    factor: float  # 1/√(ρ c cos)


@inline
def determinant(a: Matrix) -> float:
    return a[0] * a[3] - a[1] * a[2]


@inline
def cut_off(imaginary_time: float, cutoff: float) -> float:
    """How much a beam counts: in full to half of the cutoff, and not at all from the cutoff on."""
    return fade(2 * imaginary_time / cutoff - 1)


@inline
def evanescent_share(radians: float) -> float:
    """How much an evanescent wave counts, this many radians from its interface."""
    return fade(radians / tuning.EVANESCENT_RADIANS - 1)


@inline
def beam_sigma(shape: Shape, segment: Segment, sigma: float) -> float:
    """σ as it sets a beam's width. Before the segment's birth at σ_b it is σ_b²/(2σ_b - σ), which never reaches 0."""
    born = segment.sigma
    if segment.interface < 0:
        return shape.direct * sigma + 1e-30
    return (sigma if sigma >= born else born * born / (2 * born - sigma)) + 1e-30


@inline
def beam_radius(shape: Shape, segment: Segment, sigma: float) -> float:
    """How far from its ray a beam reaches, in m: the |Δ| at which ½ Im M |Δ|² is the cutoff."""
    return math.sqrt(2 * shape.cutoff * beam_sigma(shape, segment, sigma) / shape.profile.imag)


@inline
def birth_side(tables: Tables, segment: Segment, point: Vector) -> tuple[Vector, float]:
    """The unit normal, into its layer, of the interface at which a segment was born, and a point's height along it."""
    surface = level(tables, segment.interface, point)
    inward = (1.0 if segment.interface == segment.layer else -1.0) / max(norm(gradient(surface)), 1e-9)
    return scale(inward, gradient(surface)), surface[0] * inward


@inline
def plane_normal(segment: Segment, p: Vector, normal: Vector, tilt: float) -> Vector:
    """The plane on which to take a beam, given `birth_side`'s normal. Not of unit length.

    Parallel to the interface, the sum is the plane-wave integral that the coefficients belong to.
    That plane fails for a ray that has turned, so it leans across the ray as that does, and by `tilt` more.
    """
    if segment.interface < 0:
        return p
    t = unit(p)
    cos = dot(normal, t)
    turned = tuning.TILT_OF_TURNED * (cos - segment.cosine) ** 2
    return plus(scale(tilt + turned + 1e-12, t), cos, normal)


@inline
def unturned_share(segment: Segment, node: Node) -> float:
    """How much a beam counts at a node before its segment's birth.

    Followed backward, a ray that bends may turn and cross its interface a second time. That crossing is no arrival.
    """
    if segment.interface < 0 or node.time >= segment.born:
        return 1.0
    cos = dot(unit(xyz(node.p)), xyz(segment.normal))
    return fade(1 - cos / (tuning.UNTURNED * segment.cosine + 1e-30))


@inline
def beam_on_plane(shape: Shape, segment: Segment, node: Node, force: Vector, normal: Vector) -> Beam:
    """The beam at a node, on the plane with the unit normal n. `force` is dp/dt there.

    The tracer gives a neighbouring ray's δx and δp at the same time. That ray has the length s = -n·δx / n·t to go to
    the plane, where it has δx + s t and δp + s |p| dp/dt. Their parts along the plane are a column of Q and of P.
    """
    t, e1, _ = frame(node)
    cos, slowness = dot(t, normal), norm(xyz(node.p))
    # Any axes on the plane will do.
    u1 = unit(plus(e1, -dot(e1, normal) / cos, t))
    u2 = cross(normal, u1)
    first, second = -dot(normal, xyz(node.dx[0])) / cos, -dot(normal, xyz(node.dx[1])) / cos
    x1, p1 = plus(xyz(node.dx[0]), first, t), plus(xyz(node.dp[0]), first * slowness, force)
    x2, p2 = plus(xyz(node.dx[1]), second, t), plus(xyz(node.dp[1]), second * slowness, force)
    q = dot(u1, x1), dot(u1, x2), dot(u2, x1), dot(u2, x2)
    p = dot(u1, p1), dot(u1, p2), dot(u2, p1), dot(u2, p2)
    m = shape.profile * (1 / beam_sigma(shape, segment, node.sigma))
    return Beam(m, q, p, math.sqrt(slowness / (node.rho * abs(cos))))


@inline
def _root(beam: Beam, m: complex) -> complex:
    """The principal root of -det(P - MQ), with the sign of det Q taken out."""
    q, p = beam.q, beam.p
    mixed = p[0] * q[3] + p[3] * q[0] - p[1] * q[2] - p[2] * q[1]
    z = (determinant(p) + m * (m * determinant(q) - mixed)) * (-1.0 if determinant(q) >= 0 else 1.0)
    big = math.sqrt((math.sqrt(z.real**2 + z.imag**2) + abs(z.real)) / 2) + 1e-150
    small = abs(z.imag) / (2 * big)
    return complex(big, math.copysign(small, z.imag)) if z.real >= 0 else complex(small, math.copysign(big, z.imag))


@inline
def beam_weights(beam: Beam, caustics: int) -> tuple[complex, complex]:
    """i √det(P - MQ) / √(ρ c cos), and that of the narrower beam over it.

    det(PQ⁻¹ - M) has its root in one half plane, so only the caustics, where det Q turns, need counting.
    """
    root, narrow = _root(beam, beam.m), _root(beam, complex(beam.m.real, tuning.NARROWER * beam.m.imag))
    ratio = narrow * root.conjugate() * (1 / (root.real**2 + root.imag**2))
    return (-1j * root if caustics & 1 else root) * (-beam.factor if caustics & 2 else beam.factor), ratio


@inline
def softened(shape: Shape, node: Node, before: Node) -> complex:
    """The factor on a weight from the speeds that attenuation changes, c (1 + ε/Q), with ε the softening.

    The weight goes as 1/√c here, and as 1/σ from the spreading on the way. That makes exp(-ε (1/2Q + t*/T)).
    """
    z = shape.softening * (before.loss / 2 + node.tstar / (node.time + 1e-30))
    return 1 - z * (1 - 0.5 * z)


@inline
def lossy_times(shape: Shape, node: Node) -> tuple[float, float]:
    """A node's time and t* in s, with the terms in 1/Q² at the typical frequency, which matter over many periods.

    The complex time is ∫ dt/(1 + ε/Q) = T - ε t* + ε² ∫ dt/Q², with the softening ε = r - i/2. The last term, put
    into the form of the first two, takes (r² + ¼) ∫ dt/Q² off T and 2r ∫ dt/Q² off t*.
    """
    second, change = node.tstar2, shape.softening.real
    return node.time - (change**2 + 0.25) * second, max(node.tstar - 2 * change * second, 0.0)


@inline
def polarisation(segment: Segment, node: Node, excitation: int) -> Vector:
    """The Cartesian amplitude of one excitation."""
    a = amplitude_of(segment.amplitude, excitation)
    if segment.decay > 0:
        return a
    t, e1, e2 = frame(node)
    return plus(plus(scale(a[0], t), a[1], e1), a[2], e2)


@inner
def strength_of(segment: Segment) -> float:
    """A segment's displacement over its packet's, spreading apart. A flux-normalised amplitude lacks 1/√cos."""
    power = squared_size(segment.amplitude)
    if segment.interface >= 0 and segment.decay == 0:
        power /= max(segment.cosine, tuning.LEAST_COSINE)
    return math.sqrt(power)


@inline
def significance_of(shape: Shape, strength: float) -> float:
    """The share of the cutoff and of the sampling that an arrival needs: 1 + ln(strength)/depth.

    Both errors fall exponentially with that share, so each arrival errs by about the same part of the direct wave.
    """
    return min(max(1 + math.log(strength + 1e-30) / shape.depth, tuning.LEAST_SIGNIFICANCE), 1.0)
