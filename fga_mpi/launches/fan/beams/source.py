"""How a source excites a ray, and how the traced ray of a ring stands for the others.

`axis` is the source's position over its north, east and down, (4, 3).
"""

from typing import Any, NamedTuple

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner
from fga_mpi.compiled.vectors import Vector, dot, get, plus, scale, xyz
from fga_mpi.propagate.layout import Packet
from fga_mpi.propagate.nodes import amplitude_of


class Emitter(NamedTuple):
    pattern: Array  # (4, 3): the force over the moment tensor
    axis: Array
    bearings: Array  # the cosine and sine of each point's azimuth, for rings at receivers


@inner
def excitations(packet: Packet, source: Array, north: Vector, east: Vector, down: Vector) -> tuple[complex, complex]:
    """N·F + N·𝐌·p for a ray's two polarisations N and its slowness p at take-off, in N.

    `source` is the force F over the moment tensor 𝐌, (4, 3), along the given axes. The spectrum holds 𝐌's factor -iω.
    """
    p = xyz(packet.slowness)
    p = along(p, north), along(p, east), along(p, down)
    total = (0j, 0j, 0j)
    for k, direction in enumerate((north, east, down)):
        size = source[0, k] + along(p, get(source[1 + k], 0))
        total = plus(total, 1.0, (_times(size, direction[0]), _times(size, direction[1]), _times(size, direction[2])))
    return dot(amplitude_of(packet.polarisation, 0), total), dot(amplitude_of(packet.polarisation, 1), total)


@inline
def _times(z: complex, k: float) -> complex:
    """numba would make k complex first."""
    return complex(z.real * k, z.imag * k)


@inline
def along(v: Vector, direction: Vector) -> complex:
    return _times(v[0], direction[0]) + _times(v[1], direction[1]) + _times(v[2], direction[2])


@inline
def seen_axes(axis: Array, bearing: Any, cos: float, sin: float) -> tuple[Vector, Vector, Vector]:
    """The source's north, east and down as seen by the ray of a ring that lies δ short of a point's bearing."""
    north, east = get(axis[1], 0), get(axis[2], 0)
    cos, sin = bearing[0] * cos + bearing[1] * sin, bearing[1] * cos - bearing[0] * sin
    return plus(scale(cos, north), -sin, east), plus(scale(sin, north), cos, east), get(axis[3], 0)


@inline
def turned(v: Vector, seen: tuple[Vector, Vector, Vector], axis: Array) -> Vector:
    """A vector of the traced ray, as it is for the ray that sees the source's axes so."""
    total = plus(scale(dot(v, seen[0]), get(axis[1], 0)), dot(v, seen[1]), get(axis[2], 0))
    return plus(total, dot(v, seen[2]), get(axis[3], 0))
