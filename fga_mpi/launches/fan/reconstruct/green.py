"""The Green's tensor beam by beam, for those who want more of the field than a seismogram."""

import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.compiled.functions import fade
from fga_mpi.compiled.vectors import get, plus, put, scale, xyz
from fga_mpi.launches.fan.beams.arrival import ring_times
from fga_mpi.launches.fan.beams.beams import cut_off
from fga_mpi.launches.fan.beams.source import Emitter, seen_axes, turned
from fga_mpi.propagate.nodes import amplitude_of
from fga_mpi.propagate.rays import Rays


class GreenTerms(NamedTuple):
    """G(x, ω) = ω Σ green·exp(iω time)·loss(tstar), with one row for each arrival of a beam at a point."""

    point: Array
    history: Array  # equal for the rays of one branch
    evanescent: Array
    time: Array  # complex
    tstar: Array
    sigma: Array  # ∫ c² dt
    slowness0: Array  # (n, 3), at the source
    slowness: Array
    green: Array  # complex (n, 3, 3): Cartesian displacement by Cartesian force


@jit
def _unfold(emitter: Emitter, rays: Rays, arrivals: Array, end: tuple[float, float], out: tuple[Array, ...]) -> int:
    """Count the rays that pass, and fill in as many as there is room for."""
    (rows, times, slownesses, green), axis, bearings, count = out, emitter.axis, emitter.bearings, 0
    for i in range(len(arrivals)):
        arrival = arrivals[i]
        azimuths, side = max(arrival.azimuths, 1), math.copysign(1.0, arrival.radius)
        packet = rays.packets[rays.segments[arrival.segment].packet]
        for j in range(azimuths):
            angle = 2 * math.pi * ((j + 1) // 2) / azimuths * (1 - 2 * (j & 1))
            cos, sin = math.cos(angle), math.sin(angle)
            time, taper = ring_times(arrival, cos)
            if taper >= arrival.cutoff:
                break
            weight = cut_off(taper, arrival.cutoff) * fade((time - end[0]) / end[1])
            if weight > 0 and count < len(rows):
                rows[count], times[count] = i, complex(time, taper + arrival.delay)
                seen = seen_axes(axis, bearings[arrival.point], side * cos, side * sin)
                start = packet.slowness[0].real, packet.slowness[1].real, packet.slowness[2].real
                put(slownesses[0, count], 0, turned(start, seen, axis))
                put(slownesses[1, count], 0, turned(xyz(arrival.slowness), seen, axis))
                for excitation in range(2):
                    u = scale(weight, turned(amplitude_of(arrival.amplitude, excitation), seen, axis))
                    force = turned(amplitude_of(packet.polarisation, excitation), seen, axis)
                    for k in range(3):
                        put(green[count, k], 0, plus(get(green[count, k], 0), u[k], force))
            count += weight > 0
    return count


def unfold_rings(emitter: Emitter, rays: Rays, arrivals: Array, end: tuple[float, float]) -> GreenTerms:
    """Each ray of a ring in its own azimuth. `end` is the last time that counts in full, and how long fading takes."""
    count, room = len(arrivals), -1
    while count > room:
        rows, times, room = np.empty(count, np.int64), np.empty(count, complex), count
        slownesses, green = np.empty((2, count, 3)), np.zeros((count, 3, 3), complex)
        count = _unfold(emitter, rays, arrivals, end, (rows, times, slownesses, green))
    rows = rows[:count]
    segment = arrivals["segment"][rows]
    return GreenTerms(
        point=arrivals["point"][rows],
        history=rays.segments["history"][segment],
        evanescent=rays.segments["decay"][segment] > 0,
        time=times[:count],
        tstar=arrivals["tstar"][rows],
        sigma=arrivals["sigma"][rows],
        slowness0=slownesses[0, :count],
        slowness=slownesses[1, :count],
        green=green[:count],
    )
