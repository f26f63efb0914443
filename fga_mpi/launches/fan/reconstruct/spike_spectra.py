"""Add spikes to the spectra of receivers.

A record is cut into blocks of travel time, each with a short spectrum of its own, so a spike costs
the same however many periods the record holds.
"""

import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit, single
from fga_mpi.compiled.functions import fade
from fga_mpi.compiled.vectors import Vector, plus, scale
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams import spike_layout as at
from fga_mpi.launches.fan.beams.beam_source import Emitter, along, excitations, seen_axes
from fga_mpi.propagate.layout import Packet
from fga_mpi.propagate.nodes import amplitude
from fga_mpi.propagate.rays import Rays

# The sums of a receiver. The stored phases follow.
WHOLE, NARROW, STRIPED, FIRST_PHASE = 0, 1, 2, 3
# Every other ray, at a quarter of the frequency, aliases as much as all rays do at the full one.
STRIPED_SHARE = 4

# Spikes are first gathered in single precision, in pages of (sum, component, real and imaginary, bin).
# With the page's size known, the compiler can see that its rows do not overlap.
PAGE_BINS = 64
PAGE = FIRST_PHASE * 6 * PAGE_BINS
_GATHERED = 64  # spikes between two additions in double precision


class Blocks(NamedTuple):
    """Bin k is at the angular frequency (k + ½)·spacing."""

    earliest: float  # spikes count in full between these times, and fade out beyond
    latest: float
    fading: float
    start: float  # of the first block; a block's phase is 0 at its start
    length: float
    spacing: float
    depth: float  # a spike is dropped from the frequency at which it has fallen by e^depth
    extrapolation: float  # the result is WHOLE + extrapolation·(WHOLE - NARROW)
    dispersion: Array  # float32 for each bin: turns of phase for each second of t*
    pages: Array  # float32 (block, page, PAGE)
    used: Array  # for each block, whether its pages hold anything


@inline
def _decay(x: float) -> float:
    """exp(-x) to 1e-5."""
    u = min(x, single(24)) * single(-1 / 16)
    y = single(1) + u * (
        single(1) + u * (single(1 / 2) + u * (single(1 / 6) + u * (single(1 / 24) + u * single(1 / 128))))
    )
    y *= y
    y *= y
    y *= y
    return y * y


@inline
def _gather(page: Array, at: int, u: Vector, real: float, imaginary: float) -> None:
    for component in range(3):
        a, b = single(u[component].real), single(u[component].imag)
        page[np.uint64(at + 2 * component * PAGE_BINS)] += a * real - b * imaginary
        page[np.uint64(at + (2 * component + 1) * PAGE_BINS)] += a * imaginary + b * real


@inner
def _add_one(blocks: Blocks, time: float, miss: float, spike: Array, u: Vector, weights: Vector, pages: Array) -> None:
    """Add one ray's pass to a block's pages. `weights` are for the three sums."""
    # The phase is kept in 2⁻³² turns, where overflow takes the whole turns away without rounding.
    ticks = np.int32(np.int64(blocks.spacing * time / (4 * math.pi) * 2.0**32))
    tstar, imaginary_time = single(spike[at.I_TSTAR]), miss + spike[at.I_DELAY] + spike[at.I_TSTAR] / 2
    rate, more = single(blocks.spacing * imaginary_time / 2), single(blocks.spacing * (tuning.NARROWER - 1) * miss / 2)
    bins = int(min(blocks.depth / (blocks.spacing * imaginary_time + 1e-9), len(blocks.dispersion) - 1)) // 8 * 8 + 8
    whole, narrow, striped = scale(weights[0].real, u), scale(weights[1], u), scale(weights[2].real, u)
    for low in range(0, bins, PAGE_BINS):
        page, lead = pages[low // PAGE_BINS], blocks.dispersion[low:]
        for k in range(min(bins - low, PAGE_BINS)):
            odd = np.int32(2 * (low + k) + 1)
            turn = single(np.int32(odd * ticks)) * single(2.0**-32) - tstar * lead[k]
            x = (turn - np.floor(turn + single(0.5))) * single(math.pi)
            xx = x * x
            sin = x * (
                single(0.9999966) + xx * (single(-0.16664824) + xx * (single(0.00830629) - xx * single(0.00018363)))
            )
            cos = single(0.9999933) + xx * (single(-0.49991244) + xx * (single(0.04148769) - xx * single(0.00127121)))
            size, less = _decay(rate * single(odd)), _decay(more * single(odd))
            real, imaginary = size * (cos * cos - sin * sin), size * single(2) * sin * cos
            _gather(page, 6 * PAGE_BINS * WHOLE + k, whole, real, imaginary)
            _gather(page, 6 * PAGE_BINS * NARROW + k, narrow, less * real, less * imaginary)
            _gather(page, 6 * PAGE_BINS * STRIPED + k, striped, real, imaginary)


@inner
def _flush(blocks: Blocks, phases: int, spectra: Array) -> None:
    """Move the pages into one point's spectra (block, sum, 6, bin)."""
    pages, used = blocks.pages, blocks.used
    for block in range(len(used)):
        for low in range(0, spectra.shape[3] if used[block] else 0, PAGE_BINS):
            page, count = pages[block, low // PAGE_BINS], min(spectra.shape[3] - low, PAGE_BINS)
            for target in range(spectra.shape[1]):
                if target >= FIRST_PHASE and not phases >> (target - FIRST_PHASE) & 1:
                    continue
                own, other = (target, 0.0) if target < FIRST_PHASE else (WHOLE, blocks.extrapolation)
                for part in range(6):
                    out, first = spectra[block, target, part, low:], page[(6 * own + part) * PAGE_BINS :]
                    second = page[(6 * NARROW + part) * PAGE_BINS :]
                    for k in range(count):
                        out[k] += first[k] + other * (first[k] - second[k])
            for k in range(PAGE):
                page[k] = 0
        used[block] = False


@inner
def _displacement(spike: Array, packet: Packet, emitter: Emitter, cos: float, sin: float) -> Vector:
    """The vector of the ray at δ, along the source's north, east and down."""
    bearing, side = emitter.bearings[int(spike[at.I_POINT])], spike[at.I_SIDE]
    north, east, down = seen_axes(emitter.axis, bearing, side * cos, side * sin)
    first, second = excitations(packet, emitter.pattern, north, east, down)
    u = plus(scale(first, amplitude(spike, at.I_AMPLITUDE, 0)), second, amplitude(spike, at.I_AMPLITUDE, 1))
    return along(u, north), along(u, east), along(u, down)


@inner
def _ring_cubic(spike: Array, packet: Packet, emitter: Emitter) -> tuple[Vector, ...]:
    """The sum of the rays at ±δ is a cubic in cos δ. Returns its coefficients."""
    front = _displacement(spike, packet, emitter, 1.0, 0.0)
    if spike[at.I_AZIMUTHS] == 0:
        return scale(2.0, front), (0j, 0j, 0j), (0j, 0j, 0j), (0j, 0j, 0j)
    back, fore, aft = _displacement(spike, packet, emitter, -1.0, 0.0), (0j, 0j, 0j), (0j, 0j, 0j)
    for sin in (math.sqrt(0.75), -math.sqrt(0.75)):
        fore = plus(fore, 0.5, _displacement(spike, packet, emitter, 0.5, sin))
        aft = plus(aft, 0.5, _displacement(spike, packet, emitter, -0.5, sin))
    even, odd = plus(front, 1.0, back), plus(front, -1.0, back)
    second = scale(4 / 3, plus(even, -1.0, plus(fore, 1.0, aft)))
    third = scale(4 / 3, plus(odd, -2.0, plus(fore, -1.0, aft)))
    return plus(even, -1.0, second), plus(odd, -1.0, third), second, third


@jit
def add_spikes(blocks: Blocks, emitter: Emitter, rays: Rays, spikes: Array, order: Array, spectra: Array) -> None:
    """Add the spikes in `order`, which keeps those of one point and the same phases together."""
    packets, segments, pages, used, gathered = rays.packets, rays.segments, blocks.pages, blocks.used, 0
    for index in range(len(order)):
        spike = spikes[order[index]]
        point, packet = int(spike[at.I_POINT]), packets[segments[int(spike[at.I_SEGMENT])].packet]
        c0, c1, c2, c3 = _ring_cubic(spike, packet, emitter)
        half, ratio = int(spike[at.I_AZIMUTHS]) // 2, complex(spike[at.I_NARROW], spike[at.I_NARROW + 1])
        step = math.cos(math.pi / half) if half else 1.0
        cos, before = 1.0, step
        for j in range(half + 1):
            time, miss = (
                spike[at.I_TIME] + spike[at.I_TIME_RATE] * (1 - cos),
                spike[at.I_MISS] + spike[at.I_MISS_RATE] * (1 - cos),
            )
            if miss >= spike[at.I_CUTOFF]:
                break
            window = fade(max(blocks.earliest - time, time - blocks.latest) / blocks.fading) * (
                1 if 0 < j < half else 0.5
            )
            if window > 0:
                block = min(max(int((time - blocks.start) / blocks.length), 0), len(used) - 1)
                whole = window * fade(2 * miss / spike[at.I_CUTOFF] - 1)
                u = plus(c0, cos, plus(c1, cos, plus(c2, cos, c3)))
                since = time - blocks.start - block * blocks.length
                _add_one(blocks, since, miss, spike, u, (whole, ratio * whole, packet.parity * whole), pages[block])
                used[block] = True
            cos, before = 2 * step * cos - before, cos
        gathered += 1
        following = spikes[order[min(index + 1, len(order) - 1)]]
        same = following[at.I_POINT] == point and following[at.I_PHASES] == spike[at.I_PHASES]
        if not same or index + 1 == len(order) or gathered >= _GATHERED:
            _flush(blocks, int(spike[at.I_PHASES]), spectra[point])
            gathered = 0
