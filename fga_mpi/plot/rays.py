"""Rays, for pictures."""

from collections.abc import Iterator

import numpy as np

from fga_mpi.arrays import Array, Vector
from fga_mpi.models.geometry import local_frames, to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Solver
from fga_mpi.propagate import layout as at
from fga_mpi.propagate.rays import Tracer

_POINTS = 60
# Rays are traced as finely as for a wave of this many periods along them.
_PERIODS = 50


def ray_packets(medium: Medium, start: Array, wave: int, directions: Array, across: Array) -> Array:
    """Rays from a Cartesian point, in unit `directions` (n, 3). S has a share along `across` and one normal to it."""
    packets = np.zeros(len(directions), at.PACKET)
    packets["x"], packets["direction"], packets["e1"] = start, directions, across
    packets["wave"], packets["layer"] = wave, max(medium.layer_at(start)[0], 0)
    packets["energy"], packets["floor"] = 1, 1e-6
    packets["amplitude"] = [[0, 0], [1, 0], [0, 1]] if wave else [[1, 0], [0, 0], [0, 0]]
    return packets


def in_plane(medium: Medium, source: Vector, azimuth: float, angles: Array) -> tuple[Array, Array]:
    """The directions at `angles` from straight down in the vertical plane of `azimuth`, and that plane's normal."""
    north, east, down = local_frames(medium.radius, source)
    ahead = np.cos(azimuth) * north + np.sin(azimuth) * east
    return np.outer(np.sin(angles), ahead) + np.outer(np.cos(angles), down), np.cross(down, ahead)


def direct_rays(
    medium: Medium, source: Vector, azimuth: float, wave: int, until: float, angles: Array
) -> Iterator[Array]:
    """The Cartesian points (n, 3) of each leg of the rays that neither reflect nor convert.

    They leave the source in the vertical plane of `azimuth`, at `angles` from straight down; both are in radians.
    """
    from scipy.interpolate import CubicHermiteSpline

    tracer = Tracer(medium, at.RAYS, Solver(max_reflections=0), until, 2 * np.pi * _PERIODS / until)
    tips = {(packet, 0.0) for packet in range(len(angles))}
    start = to_cartesian(medium.radius, source)
    for rays in tracer.trace(ray_packets(medium, start, wave, *in_plane(medium, source, azimuth, angles))):
        for segment in sorted(rays.segments, key=lambda segment: segment["born"]):
            packet, born, ends = int(segment["packet"]), segment["born"], min(segment["ends"], until)
            nodes = rays.nodes[segment["first"] : segment["last"]]
            nodes = nodes[np.unique(nodes["time"], return_index=True)[1]]
            direct = segment["wave"] == wave and not segment["reflections"]
            if direct and (packet, born) in tips and len(nodes) > 1:
                tips.add((packet, ends))
                path = CubicHermiteSpline(nodes["time"], nodes["x"], nodes["velocity"])
                yield path(np.linspace(born, ends, _POINTS))
