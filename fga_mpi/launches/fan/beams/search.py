"""Find where the beams of a batch of rays pass a set of points."""

import math
from collections.abc import Iterator

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, jit
from fga_mpi.compiled.point_tree import START, PointTree, Region, gap_squared, next_leaf, scattered_tree
from fga_mpi.compiled.vectors import Vector, dot, get, norm, plus, xyz
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.arrival import Search, fill_arrival, head_wave_share
from fga_mpi.launches.fan.beams.beams import beam_radius, significance_of, strength_of
from fga_mpi.launches.fan.beams.layout import ARRIVAL
from fga_mpi.models.layout import Tables
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.layout import RAY_NODE, Node, Packet, Segment
from fga_mpi.propagate.rays import Rays

_CHUNK = 12288


@inline
def _reach(search: Search, packet: Packet, segment: Segment, node: Node, significance: float) -> float:
    """How far from a node a point may count."""
    reach = beam_radius(search.shape, segment, node.sigma) * math.sqrt(significance)
    if packet.critical > 0:
        reach /= math.sqrt(head_wave_share(search.shape, packet, node.sigma))
    if search.pilot_step > 0:
        spread = norm(xyz(node.dx[0])) + norm(xyz(node.dx[1]))
        reach += search.slack + search.pilot_step * spread
    return reach


@inline
def _on_side(search: Search, point: Vector, side: float) -> Vector:
    return plus(point, (side - 1) * dot(plus(point, -1.0, search.source), search.north), search.north)


@jit
def _find(tables: Tables, search: Search, tree: PointTree, rays: Rays, room: Array, arrivals: Array) -> tuple[int, int]:
    """Fill `arrivals`, with `room` for one node. Returns the first segment that did not fit, and the count."""
    packets, segments, nodes = rays.packets, rays.segments, rays.nodes
    count, leaves, here = 0, len(tree.spheres) // 2, room[0]
    for row in range(len(segments)):
        segment, done = segments[row], count
        packet, layer = packets[segment.packet], segment.layer
        low, high = segment.first, segment.last - 1
        strength = strength_of(segment)
        significance = significance_of(search.shape, strength)
        behind = _reach(search, packet, segment, nodes[low], significance)
        if segment.decay > 0:
            behind += min(search.shape.cutoff / segment.decay, tuning.EVANESCENT_REACH * behind)
        # A straight ray is one stretch, except that past the antipode a ring is on the far side of its axis.
        hop = max(high - low, 1) if tables.layers[layer].uniform and tables.radius == 0 else 1
        for i in range(low, max(high, low + 1), hop):
            a, b = nodes[i], nodes[min(i + hop, high)]
            ahead = _reach(search, packet, segment, b, significance)
            reach, behind = max(behind, ahead), ahead
            start, end, side = xyz(a.x), xyz(b.x), 1.0
            if packet.azimuths > 0 and tables.radius > 0 and dot(plus(start, 1.0, end), search.north) < 0:
                side = -1.0
            start = _on_side(search, start, side)
            chord = plus(_on_side(search, end, side), -1.0, start)
            region = Region(start, chord, reach, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
            leaf = next_leaf(tree.spheres, START, layer, region)
            while leaf:
                for k in range(tree.starts[leaf - leaves], tree.starts[leaf - leaves + 1]):
                    point = get(tree.points[k], 0)
                    if k % packet.parts != packet.part or gap_squared(point, start, chord) > reach * reach:
                        continue
                    if count == len(arrivals):
                        return row, done
                    arrival = arrivals[count]
                    arrival.point, arrival.segment = tree.order[k], row
                    arrival.cutoff = significance * search.shape.cutoff
                    point = _on_side(search, point, side)
                    if fill_arrival(tables, search, packet, segment, a, b, point, here, arrival):
                        arrival.strength *= strength if search.pilot_step > 0 else 0.0
                        count += 1
                leaf = next_leaf(tree.spheres, leaf, layer, region)
    return len(segments), count


class ArrivalFinder:
    """`axis` is the source over its north, east and down. For `rings`, each point is turned to lie due north."""

    def __init__(self, medium: Medium, points: Array, axis: Array, rings: bool) -> None:
        layers = medium.layer_at(points)
        self.bearings = np.tile([1.0, 0.0], (len(points), 1))  # cosine and sine
        if rings:
            north, east, down = axis[1:] @ (points - axis[0]).T
            azimuth = np.arctan2(east, north)
            self.bearings = np.column_stack([np.cos(azimuth), np.sin(azimuth)])
            points = axis[0] + np.outer(np.hypot(north, east), axis[1]) + np.outer(down, axis[3])
        self._tables, self._tree = medium.tables, scattered_tree(points, layers)
        self._arrivals = np.zeros(_CHUNK, ARRIVAL)

    def find(self, search: Search, rays: Rays) -> Iterator[Array]:
        """The arrivals in chunks of bounded size. Each is void once the next is drawn."""
        first, room = 0, np.empty(1, RAY_NODE)
        while first < len(rays.segments):
            rest = rays._replace(segments=rays.segments[first:])
            taken, count = _find(self._tables, search, self._tree, rest, room, self._arrivals)
            if count:
                self._arrivals["segment"][:count] += first
                yield self._arrivals[:count]
            if not taken:
                self._arrivals = np.zeros(2 * len(self._arrivals), ARRIVAL)
            first += taken
