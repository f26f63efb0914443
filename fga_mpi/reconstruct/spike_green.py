"""Spikes of the Green's tensor, for those who want more of the field than a seismogram."""

from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled import inline, jit
from fga_mpi.decompose.fan_layout import F_POLARISATION, F_SLOWNESS
from fga_mpi.propagate import layout
from fga_mpi.propagate.nodes import amplitude
from fga_mpi.propagate.rays import Rays
from fga_mpi.reconstruct import spike_layout as at
from fga_mpi.reconstruct.spike_spectra import seen_axes
from fga_mpi.vectors import Vector, dot, get, plus, put, scale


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


@inline
def _turned(v: Vector, seen: tuple[Vector, Vector, Vector], axis: Array) -> Vector:
    total = plus(scale(dot(v, seen[0]), get(axis[1], 0)), dot(v, seen[1]), get(axis[2], 0))
    return plus(total, dot(v, seen[2]), get(axis[3], 0))


@jit
def _unfold(axis: Array, bearings: Array, packets: Array, owners: Array, spikes: Array, slownesses: Array, green: Array) -> None:
    row = 0
    for i in range(len(spikes)):
        spike, packet = spikes[i], packets[owners[i]]
        for image in range(1 + int(spike[at.I_MIRRORED])):
            seen = seen_axes(spike, axis, bearings[int(spike[at.I_POINT])], image)
            start = packet[F_SLOWNESS], packet[F_SLOWNESS + 2], packet[F_SLOWNESS + 4]
            put(slownesses[0, row], 0, _turned(start, seen, axis))
            put(slownesses[1, row], 0, _turned(get(spike, at.I_SLOWNESS), seen, axis))
            for excitation in range(2):
                u = _turned(amplitude(spike, at.I_AMPLITUDE, excitation), seen, axis)
                force = _turned(amplitude(packet, F_POLARISATION, excitation), seen, axis)
                for k in range(3):
                    put(green[row, k], 0, plus(get(green[row, k], 0), u[k], force))
            row += 1


def unfold_spikes(axis: Array, bearings: Array, rays: Rays, spikes: Array) -> Spikes:
    """Each ray of a ring in its own azimuth, mirror images included."""
    images, segment = 1 + spikes[:, at.I_MIRRORED].astype(int), spikes[:, at.I_SEGMENT].astype(int)
    owners = rays.segments[segment, layout.S_PACKET].astype(np.int64)
    slownesses, green = np.empty((2, images.sum(), 3)), np.zeros((images.sum(), 3, 3), complex)
    _unfold(axis, bearings, rays.packets, owners, spikes, slownesses, green)
    segment = np.repeat(segment, images)

    def own(column: int) -> Array:
        return np.repeat(spikes[:, column], images)

    def of_segment(column: int) -> Array:
        return rays.segments[:, column].astype(np.int64)[segment]

    return Spikes(
        point=own(at.I_POINT).astype(np.int64),
        wave0=rays.packets[np.repeat(owners, images), layout.K_WAVE].astype(np.int64),
        wave=of_segment(layout.S_WAVE_TYPE),
        history=of_segment(layout.S_HISTORY),
        phases=own(at.I_PHASES).astype(np.int64),
        interface=of_segment(layout.S_INTERFACE),
        evanescent=rays.segments[segment, layout.S_DECAY] > 0,
        time=own(at.I_TIME) + 1j * own(at.I_IMAGINARY),
        tstar=own(at.I_TSTAR),
        sigma=own(at.I_SIGMA),
        slowness0=slownesses[0],
        slowness=slownesses[1],
        green=green,
    )
