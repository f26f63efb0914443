"""Add spikes to the spectra of receivers. The loops over frequency are written to vectorise."""

import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled import inline, inner, jit
from fga_mpi.decompose.fan_layout import F_POLARISATION, F_SLOWNESS
from fga_mpi.propagate.layout import S_PACKET
from fga_mpi.propagate.nodes import amplitude
from fga_mpi.reconstruct import spike_layout as at
from fga_mpi.vectors import Vector, dot, get, plus, scale

# The sums of a receiver. The stored phases follow.
WHOLE, NARROW, STRIPED, FIRST_PHASE = 0, 1, 2, 3
# Every other ray, at a quarter of the frequency, aliases as much as all rays do at the full one.
STRIPED_SHARE = 4

single = np.float32


class Frequencies(NamedTuple):
    """Bin k is at (k + ½)·step."""

    step: float
    first: int  # of the band; the striped sum alone needs lower ones
    origin: float  # the time that has no phase
    depth: float  # a spike is dropped from the frequency at which it has fallen by e^depth
    dispersion: Array  # float32 for each bin: turns of phase for each second of t*
    checks: bool


@inline
def _decay(x: float) -> float:
    """exp(-x) for 0 ≤ x < 30, to 1e-6."""
    u = x * single(-1 / 16)
    y = single(1 / 120) + u * single(1 / 720)
    y = single(1) + u * (single(1) + u * (single(1 / 2) + u * (single(1 / 6) + u * (single(1 / 24) + u * y))))
    y *= y
    y *= y
    y *= y
    return y * y


@inner
def _phasors(frequencies: Frequencies, spike: Array, low: int, count: int, work: Array) -> None:
    """Rows 0 and 1 of `work` become exp(iω time) with the loss, from bin `low` on."""
    # The phase is kept in 2⁻³² turns, where overflow takes the whole turns away without rounding.
    half = frequencies.step * (spike[at.I_TIME] - frequencies.origin) / (4 * math.pi)
    ticks = np.int32(np.int64((half - math.floor(half)) * 2.0**32))
    rate = single(frequencies.step * (spike[at.I_IMAGINARY] + spike[at.I_TSTAR] / 2) / 2)
    tstar, lead, real, imaginary = single(spike[at.I_TSTAR]), frequencies.dispersion[low:], work[0], work[1]
    for k in range(count):
        odd = np.int32(2 * (low + k) + 1)
        turn = single(np.int32(odd * ticks)) * single(2.0**-32) - tstar * lead[k]
        x = (turn - np.floor(turn + single(0.5))) * single(math.pi)
        xx = x * x
        sin = x * (single(0.9999966) + xx * (single(-0.16664824) + xx * (single(0.00830629) + xx * single(-0.00018363))))
        cos = single(0.9999933) + xx * (single(-0.49991244) + xx * (single(0.04148769) + xx * single(-0.00127121)))
        size = _decay(rate * single(odd))
        real[k], imaginary[k] = size * (cos * cos - sin * sin), size * single(2) * sin * cos


@inner
def _add(vector: Vector, real: Array, imaginary: Array, count: int, spectra: Array, low: int) -> None:
    """`spectra` is (3, real and imaginary, bin)."""
    for component in range(3):
        a, b = single(vector[component].real), single(vector[component].imag)
        out_real, out_imaginary = spectra[component, 0, low:], spectra[component, 1, low:]
        for k in range(count):
            out_real[k] += a * real[k] - b * imaginary[k]
            out_imaginary[k] += a * imaginary[k] + b * real[k]


@inner
def excitations(packet: Array, source: Array, north: Vector, east: Vector, down: Vector) -> tuple[complex, complex]:
    """N·F + N·M·p for a ray's two polarisations. `source` is F over M, (4, 3), along the given axes."""
    slowness = packet[F_SLOWNESS:]
    p = complex(slowness[0], slowness[1]), complex(slowness[2], slowness[3]), complex(slowness[4], slowness[5])
    p = dot(p, north), dot(p, east), dot(p, down)
    force = plus(get(source[0], 0), 1.0, (dot(get(source[1], 0), p), dot(get(source[2], 0), p), dot(get(source[3], 0), p)))
    force = plus(plus(scale(force[0], north), force[1], east), force[2], down)
    return dot(amplitude(packet, F_POLARISATION, 0), force), dot(amplitude(packet, F_POLARISATION, 1), force)


@inline
def seen_axes(spike: Array, axis: Array, bearing: Array, image: int) -> tuple[Vector, Vector, Vector]:
    """The source's north, east and down as the traced ray sees them; for the mirror image they are left-handed.

    `bearing` is the cosine and sine of the azimuth of the spike's point.
    """
    north, east, flip = get(axis[1], 0), get(axis[2], 0), 1.0 - 2 * image
    cos = bearing[0] * spike[at.I_COS] + flip * bearing[1] * spike[at.I_SIN]
    sin = flip * bearing[1] * spike[at.I_COS] - bearing[0] * spike[at.I_SIN]
    return plus(scale(cos, north), -sin, east), scale(flip, plus(scale(sin, north), cos, east)), get(axis[3], 0)


@inner
def _displacement(spike: Array, packet: Array, axis: Array, bearing: Array, source: Array) -> Vector:
    """A spike's vector along the source's north, east and down."""
    total = (0j, 0j, 0j)
    for image in range(1 + int(spike[at.I_MIRRORED])):
        north, east, down = seen_axes(spike, axis, bearing, image)
        first, second = excitations(packet, source, north, east, down)
        u = plus(scale(first, amplitude(spike, at.I_AMPLITUDE, 0)), second, amplitude(spike, at.I_AMPLITUDE, 1))
        total = plus(total, 1.0, (dot(u, north), dot(u, east), dot(u, down)))
    return total


@inline
def _bins(frequencies: Frequencies, imaginary: float) -> int:
    """How many bins a spike reaches."""
    return int(min(frequencies.depth / (frequencies.step * imaginary + 1e-9) + 0.5, len(frequencies.dispersion)))


@jit
def add_spikes(
    frequencies: Frequencies, source: Array, axis: Array, bearings: Array, packets: Array, segments: Array, spikes: Array, order: Array, work: Array, spectra: Array
) -> None:
    """`spectra` is (point, sum, 3, real and imaginary, bin), and `work` float32 (2, bin)."""
    first, quarter = frequencies.first, len(frequencies.dispersion) // STRIPED_SHARE + 1
    for row in order:
        spike = spikes[row]
        sums, packet = spectra[int(spike[at.I_POINT])], packets[int(segments[int(spike[at.I_SEGMENT]), S_PACKET])]
        u = _displacement(spike, packet, axis, bearings[int(spike[at.I_POINT])], source)
        high = _bins(frequencies, spike[at.I_IMAGINARY] + spike[at.I_TSTAR] / 2)
        low = first // STRIPED_SHARE if frequencies.checks and spike[at.I_STRIPES] != 0 else first
        _phasors(frequencies, spike, low, high - low, work)
        real, imaginary = work[0, first - low :], work[1, first - low :]
        _add(u, real, imaginary, high - first, sums[WHOLE], first)
        for phase in range(len(sums) - FIRST_PHASE):
            if int(spike[at.I_PHASES]) >> phase & 1:
                _add(u, real, imaginary, high - first, sums[FIRST_PHASE + phase], first)
        if not frequencies.checks:
            continue
        if spike[at.I_STRIPES] != 0:
            _add(scale(spike[at.I_STRIPES], u), work[0], work[1], min(high, quarter) - low, sums[STRIPED], low)
        ratio = complex(spike[at.I_CHECK_RATIO], spike[at.I_CHECK_RATIO + 1])
        if ratio != 0:
            count = _bins(frequencies, spike[at.I_CHECK_IMAGINARY] + spike[at.I_TSTAR] / 2) - first
            rate = single(frequencies.step * (spike[at.I_CHECK_IMAGINARY] - spike[at.I_IMAGINARY]) / 2)
            for k in range(count):
                size = _decay(rate * single(np.int32(2 * (first + k) + 1)))
                real[k] *= size
                imaginary[k] *= size
            _add(scale(ratio, u), real, imaginary, count, sums[NARROW], first)
