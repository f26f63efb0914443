"""Spikes of the Green's tensor, for those who want more of the field than a seismogram."""

import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.compiled.functions import fade
from fga_mpi.compiled.vectors import get, plus, put, scale
from fga_mpi.launches.fan.beams import spike_layout as at
from fga_mpi.launches.fan.beams.beam_source import Emitter, seen_axes, turned
from fga_mpi.propagate.nodes import amplitude, amplitude_of
from fga_mpi.propagate.rays import Rays


class Spikes(NamedTuple):
    """G(x, ω) = ω Σ green·exp(iω time)·loss(tstar), with one row for each pass of a ray by a point."""

    point: Array
    wave0: Array  # at the ray's start
    wave: Array
    history: Array  # equal for the rays of one branch
    phases: Array
    interface: Array  # at which the segment was born; -1 at the ray's start
    evanescent: Array
    time: Array  # complex
    tstar: Array
    sigma: Array  # ∫ c² dt
    slowness0: Array  # (n, 3), at the source
    slowness: Array
    green: Array  # complex (n, 3, 3): Cartesian displacement by Cartesian force


@jit
def _unfold(emitter: Emitter, rays: Rays, spikes: Array, end: tuple[float, float], out: tuple[Array, ...]) -> int:
    """Count the rays that pass, and fill in as many as there is room for."""
    (rows, times, slownesses, green), axis, bearings, count = out, emitter.axis, emitter.bearings, 0
    for i in range(len(spikes)):
        spike, azimuths = spikes[i], max(int(spikes[i, at.I_AZIMUTHS]), 1)
        packet = rays.packets[rays.segments[int(spike[at.I_SEGMENT])].packet]
        for j in range(azimuths):
            angle = 2 * math.pi * ((j + 1) // 2) / azimuths * (1 - 2 * (j & 1))
            cos, sin = math.cos(angle), math.sin(angle)
            time, miss = (
                spike[at.I_TIME] + spike[at.I_TIME_RATE] * (1 - cos),
                spike[at.I_MISS] + spike[at.I_MISS_RATE] * (1 - cos),
            )
            if miss >= spike[at.I_CUTOFF]:
                break
            weight = fade(2 * miss / spike[at.I_CUTOFF] - 1) * fade((time - end[0]) / end[1])
            if weight > 0 and count < len(rows):
                rows[count], times[count] = i, complex(time, miss + spike[at.I_DELAY])
                seen = seen_axes(axis, bearings[int(spike[at.I_POINT])], spike[at.I_SIDE] * cos, spike[at.I_SIDE] * sin)
                start = packet.slowness[0].real, packet.slowness[1].real, packet.slowness[2].real
                put(slownesses[0, count], 0, turned(start, seen, axis))
                put(slownesses[1, count], 0, turned(get(spike, at.I_SLOWNESS), seen, axis))
                for excitation in range(2):
                    u = scale(weight, turned(amplitude(spike, at.I_AMPLITUDE, excitation), seen, axis))
                    force = turned(amplitude_of(packet.polarisation, excitation), seen, axis)
                    for k in range(3):
                        put(green[count, k], 0, plus(get(green[count, k], 0), u[k], force))
            count += weight > 0
    return count


def unfold_spikes(emitter: Emitter, rays: Rays, spikes: Array, end: tuple[float, float]) -> Spikes:
    """Each ray of a ring in its own azimuth. `end` is the last time that counts in full, and how long fading takes."""
    segment = spikes[:, at.I_SEGMENT].astype(np.int64)
    owners = rays.segments["packet"][segment]
    count, room = len(spikes), -1
    while count > room:
        rows, times, room = np.empty(count, np.int64), np.empty(count, complex), count
        slownesses, green = np.empty((2, count, 3)), np.zeros((count, 3, 3), complex)
        count = _unfold(emitter, rays, spikes, end, (rows, times, slownesses, green))
    rows = rows[:count]
    segment = segment[rows]
    return Spikes(
        point=spikes[rows, at.I_POINT].astype(np.int64),
        wave0=rays.packets["wave"][owners[rows]],
        wave=rays.segments["wave"][segment],
        history=rays.segments["history"][segment],
        phases=spikes[rows, at.I_PHASES].astype(np.int64),
        interface=rays.segments["interface"][segment],
        evanescent=rays.segments["decay"][segment] > 0,
        time=times[:count],
        tstar=spikes[rows, at.I_TSTAR],
        sigma=spikes[rows, at.I_SIGMA],
        slowness0=slownesses[0, :count],
        slowness=slownesses[1, :count],
        green=green[:count],
    )
