"""What one beam shows at a receiver: three components of its motion, or of a measure of its gradient.

The symbols are those of `beams/beams.py`. A beam of amplitude a is u = a' exp(iωτ), with τ = T + p·Δ + ½ M |Δ|².

    ∇τ = p + d          its slowness at the receiver, s/m
    d  = E M Δ - n M |Δ|²/(2σ n·p)       E = 1 - n pᵀ/(n·p) adds the part along the plane's normal n that keeps
                                         |∇τ| = 1/c. The last term is the beam's widening, as M goes as 1/σ.
    a' = a + (d (p·a) - p (d·a))/p·p     the amplitude, turned with that slowness: ray theory's additional components
    ∇u = (iω a' ⊗ ∇τ + ∇a') exp(iωτ)     where ∇a' comes from ∇d = M E Eᵀ

An evanescent wave has i·decay for p's part along n. Each wave that an interface raises is a beam of its own.
"""

import math
from typing import NamedTuple

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.vectors import Vector, dot, get, plus, scale, xyz
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.arrival import moved_on_plane
from fga_mpi.launches.fan.beams.beams import Shape, beam_sigma
from fga_mpi.launches.fan.beams.layout import Arrival
from fga_mpi.launches.fan.beams.source import Emitter, along, excitations, seen_axes
from fga_mpi.propagate.layout import Packet, Segment
from fga_mpi.propagate.nodes import amplitude_of


class Sensors(NamedTuple):
    """One mechanism of the source, and three components at each receiver. All is along the source's axes."""

    emitter: Emitter
    shape: Shape
    profile: complex  # Mσ of the beam that the result stands for, once it is extrapolated from two widths
    turning: Array  # (point,): the share of a' - a that counts
    gradient: bool  # if not, the components are those of the motion
    weights: Array  # (point, component, i, j), on ∂u_i/∂x_j. The spectrum holds the factor iω.


@inline
def is_plain(sensors: Sensors, arrival: Arrival) -> bool:
    """Whether the reading is the amplitude a itself."""
    return not sensors.gradient and sensors.turning[arrival.point] == 0


@inline
def _in_axes(v: Vector, axes: tuple[Vector, Vector, Vector]) -> Vector:
    return along(v, axes[0]), along(v, axes[1]), along(v, axes[2])


@inline
def _contract(weights: Array, u: Vector, v: Vector) -> complex:
    return dot(u, (along(v, get(weights[0], 0)), along(v, get(weights[1], 0)), along(v, get(weights[2], 0))))


@inline
def _measure(weights: Array, u: Vector, v: Vector) -> Vector:
    """The three components that the gradient u ⊗ v gives."""
    return _contract(weights[0], u, v), _contract(weights[1], u, v), _contract(weights[2], u, v)


@inline
def _offset(axis: Array, arrival: Arrival, cos: float, sin: float) -> Vector:
    """Δ for the ray at δ, which sees the point turned about the ring's axis."""
    step = plus(scale(cos - 1, get(axis[1], 0)), sin, get(axis[2], 0))
    return plus(xyz(arrival.offset), arrival.radius, moved_on_plane(step, xyz(arrival.slowness), xyz(arrival.plane)))


@inner
def reading(sensors: Sensors, arrival: Arrival, segment: Segment, packet: Packet, cos: float, sin: float) -> Vector:
    """Of the ray at δ."""
    emitter, side = sensors.emitter, math.copysign(1.0, arrival.radius)
    axes = seen_axes(emitter.axis, emitter.bearings[arrival.point], side * cos, side * sin)
    first, second = excitations(packet, emitter.pattern, axes[0], axes[1], axes[2])
    a = plus(scale(first, amplitude_of(arrival.amplitude, 0)), second, amplitude_of(arrival.amplitude, 1))
    if is_plain(sensors, arrival):
        return _in_axes(a, axes)

    n, p = xyz(arrival.plane), scale(1 + 0j, xyz(arrival.slowness))
    if segment.decay > 0:
        p = plus(p, 1j * segment.decay - along(p, n), n)
    m = sensors.profile * (1 / beam_sigma(sensors.shape, segment, arrival.sigma))
    # 1/(n·p), kept finite for a wave that grazes its plane.
    normal, inverse = along(p, n), 1 / dot(p, p).real
    steepness = normal.conjugate() * (1 / (normal.real**2 + normal.imag**2 + tuning.GRAZING_COSINE**2 / inverse))
    offset = _offset(emitter.axis, arrival, cos, sin)
    widening = 0.0 if segment.decay > 0 else dot(offset, offset) / (2 * max(arrival.sigma, segment.sigma))
    d = plus(scale(m, offset), -m * (along(p, offset) + widening) * steepness, n)
    turning = inverse * sensors.turning[arrival.point]
    u = _in_axes(plus(plus(a, turning * dot(p, a), d), -turning * dot(d, a), p), axes)
    if not sensors.gradient:
        return u
    weights, slower = sensors.weights[arrival.point], 1 - sensors.shape.softening * arrival.loss
    total = _measure(weights, u, _in_axes(plus(d, slower, p), axes))
    # ∇a', over iω at the typical frequency. E Eᵀ is the sum of v ⊗ v over the columns v of E.
    size = -1j * m * turning / sensors.shape.omega
    a, p, n_seen = _in_axes(a, axes), _in_axes(p, axes), (dot(n, axes[0]), dot(n, axes[1]), dot(n, axes[2]))
    for k in range(3 if turning else 0):
        e = plus((1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)), -n_seen[k], n_seen)
        v = plus(e, -along(p, e) * steepness, n_seen)
        total = plus(total, size, _measure(weights, plus(scale(dot(p, a), v), -dot(v, a), p), v))
    return total


@inner
def ring_cubic(sensors: Sensors, arrival: Arrival, segment: Segment, packet: Packet) -> tuple[Vector, ...]:
    """The mean plain reading of the rays at ±δ is a cubic in cos δ. Returns its coefficients, from four values."""
    front, back = (
        reading(sensors, arrival, segment, packet, 1.0, 0.0),
        reading(sensors, arrival, segment, packet, -1.0, 0.0),
    )
    fore = aft = (0j, 0j, 0j)
    for sin in (math.sqrt(0.75), -math.sqrt(0.75)):
        fore = plus(fore, 0.25, reading(sensors, arrival, segment, packet, 0.5, sin))
        aft = plus(aft, 0.25, reading(sensors, arrival, segment, packet, -0.5, sin))
    even, odd = scale(0.5, plus(front, 1.0, back)), scale(0.5, plus(front, -1.0, back))
    second = scale(4 / 3, plus(even, -1.0, plus(fore, 1.0, aft)))
    third = scale(4 / 3, plus(odd, -2.0, plus(fore, -1.0, aft)))
    return plus(even, -1.0, second), plus(odd, -1.0, third), second, third
