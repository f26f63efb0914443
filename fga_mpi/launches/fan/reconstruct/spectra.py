"""Add arrivals to the spectra of receivers.

A record is cut into blocks of travel time, each with a short spectrum of its own, so an arrival costs
the same however many periods the record holds.
"""

import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import inline, inner, jit, single
from fga_mpi.compiled.functions import cos_sin, exp_minus, fade
from fga_mpi.compiled.vectors import Vector, plus, scale
from fga_mpi.launches.fan import tuning
from fga_mpi.launches.fan.beams.arrival import ring_times
from fga_mpi.launches.fan.beams.beams import cut_off
from fga_mpi.launches.fan.beams.layout import Arrival
from fga_mpi.launches.fan.reconstruct.readings import Sensors, is_plain, reading, ring_cubic
from fga_mpi.propagate.rays import Rays

# The sums of a receiver. The stored phases follow.
WHOLE, NARROW, ALTERNATING, FIRST_PHASE = 0, 1, 2, 3
# Every other ray, at a quarter of the frequency, aliases as much as all rays do at the full one.
ALTERNATING_SHARE = 4

# Arrivals are first gathered in single precision, in pages of (sum, component, real and imaginary, bin).
# With the page's size known, the compiler can see that its rows do not overlap.
PAGE_BINS = 64
PAGE = FIRST_PHASE * 6 * PAGE_BINS
_GATHERED = 64  # arrivals between two additions in double precision


class Blocks(NamedTuple):
    """Bin k is at the angular frequency (k + ½)·spacing."""

    earliest: float  # arrivals count in full between these times, and fade out beyond
    latest: float
    fading: float
    start: float  # of the first block; a block's phase is 0 at its start
    length: float
    spacing: float
    depth: float  # an arrival is dropped from the frequency at which it has fallen by e^depth
    extrapolation: float  # the result is WHOLE + extrapolation·(WHOLE - NARROW)
    dispersion: Array  # float32 for each bin: turns of phase for each second of t*
    pages: Array  # float32 (block, page, PAGE)
    used: Array  # for each block, whether its pages hold anything


@inline
def _gather(page: Array, at: int, u: Vector, real: float, imaginary: float) -> None:
    for component in range(3):
        a, b = single(u[component].real), single(u[component].imag)
        page[np.uint64(at + 2 * component * PAGE_BINS)] += a * real - b * imaginary
        page[np.uint64(at + (2 * component + 1) * PAGE_BINS)] += a * imaginary + b * real


@inner
def _add_one(
    blocks: Blocks, time: float, taper: float, arrival: Arrival, u: Vector, weights: Vector, pages: Array
) -> None:
    """Add u exp(iω time - ω (taper + delay + t*/2)), with its dispersion, to a block's pages.

    `weights` are for the three sums. The narrower beam's taper is NARROWER times as large.
    """
    # The phase is kept in 2⁻³² turns, where overflow takes the whole turns away without rounding.
    ticks = np.int32(np.int64(blocks.spacing * time / (4 * math.pi) * 2.0**32))
    tstar, imaginary_time = single(arrival.tstar), taper + arrival.delay + arrival.tstar / 2
    rate, more = single(blocks.spacing * imaginary_time / 2), single(blocks.spacing * (tuning.NARROWER - 1) * taper / 2)
    bins = int(min(blocks.depth / (blocks.spacing * imaginary_time + 1e-9), len(blocks.dispersion) - 1)) // 8 * 8 + 8
    whole, narrow, alternating = scale(weights[0].real, u), scale(weights[1], u), scale(weights[2].real, u)
    for low in range(0, bins, PAGE_BINS):
        page, lead = pages[low // PAGE_BINS], blocks.dispersion[low:]
        for k in range(min(bins - low, PAGE_BINS)):
            odd = np.int32(2 * (low + k) + 1)
            cos, sin = cos_sin(single(np.int32(odd * ticks)) * single(2.0**-32) - tstar * lead[k])
            size, less = exp_minus(rate * single(odd)), exp_minus(more * single(odd))
            real, imaginary = size * cos, size * sin
            _gather(page, 6 * PAGE_BINS * WHOLE + k, whole, real, imaginary)
            _gather(page, 6 * PAGE_BINS * NARROW + k, narrow, less * real, less * imaginary)
            _gather(page, 6 * PAGE_BINS * ALTERNATING + k, alternating, real, imaginary)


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


@jit
def add_arrivals(blocks: Blocks, sensors: Sensors, rays: Rays, arrivals: Array, order: Array, spectra: Array) -> None:
    """Add the arrivals in `order`, which keeps those of one point and the same phases together."""
    pages, used, gathered = blocks.pages, blocks.used, 0
    for index in range(len(order)):
        arrival = arrivals[order[index]]
        segment = rays.segments[arrival.segment]
        packet, half = rays.packets[segment.packet], arrival.azimuths // 2
        by_cubic = half > 0 and is_plain(sensors, arrival)
        c0 = c1 = c2 = c3 = (0j, 0j, 0j)
        if by_cubic:
            c0, c1, c2, c3 = ring_cubic(sensors, arrival, segment, packet)
        # The rays at ±δ arrive together.
        step = math.cos(math.pi / half) if half else 1.0
        cos, before = 1.0, step
        for j in range(half + 1):
            time, taper = ring_times(arrival, cos)
            if taper >= arrival.cutoff:
                break
            share = fade(max(blocks.earliest - time, time - blocks.latest) / blocks.fading)
            if share > 0:
                share *= cut_off(taper, arrival.cutoff)
                if by_cubic:
                    u = scale(2.0 if 0 < j < half else 1.0, plus(c0, cos, plus(c1, cos, plus(c2, cos, c3))))
                else:
                    u, sin = (0j, 0j, 0j), math.sqrt(max(1 - cos * cos, 0.0))
                    for side in range(2 if 0 < j < half else 1):
                        u = plus(u, 1.0, reading(sensors, arrival, segment, packet, cos, sin * (1 - 2 * side)))
                block = min(max(int((time - blocks.start) / blocks.length), 0), len(used) - 1)
                weights = share, arrival.narrow * share, packet.parity * share
                _add_one(blocks, time - blocks.start - block * blocks.length, taper, arrival, u, weights, pages[block])
                used[block] = True
            cos, before = 2 * step * cos - before, cos
        gathered += 1
        following = arrivals[order[min(index + 1, len(order) - 1)]]
        same = following.point == arrival.point and following.phases == arrival.phases
        if not same or index + 1 == len(order) or gathered >= _GATHERED:
            _flush(blocks, arrival.phases, spectra[arrival.point])
            gathered = 0
