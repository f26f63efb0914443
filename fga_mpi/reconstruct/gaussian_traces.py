"""Seismograms from frozen packets.

A packet that passes a receiver leaves a Gaussian pulse there, whose spectrum is a Gaussian too. The
spectra are summed, so attenuation and filters are exact, and any sampling of the record is right.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled import inner, jit
from fga_mpi.decompose.lattice import Family
from fga_mpi.decompose.packets import K_HALF, K_OMEGA
from fga_mpi.launch import Outputs, Sums
from fga_mpi.models.geometry import local_frames, to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.attenuation import dispersion
from fga_mpi.propagate.layout import (
    K_ALPHA,
    N_STATE,
    N_TIME,
    S_DECAY,
    S_ECHO,
    S_FIRST,
    S_INTERFACE,
    S_LAST,
    S_LAYER,
    S_NORMAL,
    S_PACKET,
    S_PHASES,
    Y_P,
    Y_TSTAR,
    Y_X,
)
from fga_mpi.propagate.rays import Rays
from fga_mpi.reconstruct.frozen import (
    CHECK_SCALE,
    OTHER_VARIANCE,
    SITE_BOTTOM,
    SITE_LAYER,
    SITE_TOP,
    determinant,
    node_at,
    polarisation,
    prefactor,
    rate_of,
    sites,
)
from fga_mpi.vectors import Vector, dot, get, norm, plus, scale

# The sums of one receiver. The stored phases follow the whole.
_OTHER, _HALF, _WHOLE = range(3)


class _Record(NamedTuple):
    spectra: Array  # (receiver, sum, 3, frequency), with time counted from the record's start
    hits: Array
    losses: Array  # the logarithm of the loss for a t* of 1 s, at each frequency
    lowest: float  # angular frequency
    spacing: float
    start: float  # since the launch
    first: float  # and `last`: the times, since the launch, at which a pulse matters
    last: float
    checked: bool


class GaussianTraces:
    def __init__(
        self, outputs: Outputs, medium: Medium, launch_time: float, families: list[Family], slots: tuple[int, bool]
    ) -> None:
        """`slots` is the number of stored phases, and whether the checks are wanted."""
        assert outputs.seismograms is not None
        time, self._filter = outputs.seismograms.time - launch_time, outputs.seismograms.filter
        positions = [receiver.position for receiver in outputs.receivers]
        self._frames = local_frames(medium.radius, positions)
        points = to_cartesian(medium.radius, positions)
        self._sites = np.hstack([sites(medium, points), points])
        blur = max((family.tail + 1) * medium.fastest / family.width for family in families)
        top = max(family.top_frequency for family in families) + blur
        margin = self._filter.ringing + 1.2 * max(family.tail * family.width for family in families) / medium.slowest
        step = np.ptp(time) / (len(time) - 1) if len(time) > 1 else 1 / top
        self._length = 16 * int(np.ceil((1.05 * np.ptp(time) + 2 * margin) / step / 16))
        spacing = 2 * np.pi / (self._length * step)
        self._bins = np.arange(-int(blur / spacing) - 1, int(top / spacing) + 2)
        self._omega = omega = spacing * self._bins
        size = np.maximum(np.abs(omega), 1e-9 * spacing)
        losses = -size / 2 - 1j * np.sign(omega) * dispersion(size, medium.model.reference_frequency)
        spectra = np.zeros((len(points), _WHOLE + 1 + slots[0], 3, len(omega)), complex)
        times = float(time[0]), float(time[0] - self._filter.ringing), float(time[-1] + self._filter.ringing)
        self._record = _Record(
            spectra, np.zeros(len(points)), losses, float(omega[0]), float(spacing), *times, slots[1]
        )

    def add(self, rays: Rays, family: Family) -> None:
        shape = (family.width, family.tail, family.half_scale)
        _add_passes(rays.packets, rays.segments, rays.nodes, self._sites, shape, self._record)

    def drain(self, sums: Sums) -> None:
        record = self._record
        factor = self._filter.response(self._omega) * record.spacing / np.pi
        for receiver in np.flatnonzero(record.hits):
            folded = np.zeros((*record.spectra.shape[1:3], self._length), complex)
            np.add.at(folded, (..., self._bins % self._length), record.spectra[receiver] * factor)
            traces = self._frames[receiver] @ np.fft.fft(folded).real[..., : sums.traces.shape[-1]]
            sums.traces[:, receiver] += traces[_WHOLE:]
            if record.checked:
                sums.trace_checks[:, receiver] += [CHECK_SCALE * (traces[_WHOLE] - traces[_OTHER]), traces[_HALF]]
        sums.hits += record.hits
        record.spectra[:], record.hits[:] = 0, 0


@jit
def _add_passes(packets: Array, segments: Array, nodes: Array, points: Array, shape: Vector, record: _Record) -> None:
    node, pulse = np.empty(nodes.shape[1]), np.empty((3, len(record.losses)), np.complex128)
    reach = shape[0] * shape[1]
    for s in range(len(segments)):
        segment = segments[s]
        first, last, packet = int(segment[S_FIRST]), int(segment[S_LAST]) - 1, packets[int(segment[S_PACKET])]
        for receiver in range(len(points)):
            site = points[receiver]
            if site[SITE_LAYER] != segment[S_LAYER]:
                continue
            x, fade, from_top = get(site, 3), 0.0, segment[S_INTERFACE] == segment[S_LAYER]
            if segment[S_DECAY] > 0:
                height = site[SITE_TOP] if from_top else site[SITE_BOTTOM]
                x, fade = plus(x, -height, get(segment, S_NORMAL)), packet[K_OMEGA] * segment[S_DECAY] * height
            for at in range(first, max(last, first + 1)):
                time = _passing(nodes, at, first, last, x, reach)
                if math.isnan(time):
                    continue
                node_at(nodes, at, first == last, time, node)
                miss, p = plus(x, -1.0, get(node, N_STATE + Y_X)), get(node, N_STATE + Y_P)
                leaving = from_top and site[SITE_TOP] == 0 and (first == last or dot(p, get(segment, S_NORMAL)) > 0)
                phases, slack = int(segment[S_ECHO if leaving else S_PHASES]), reach * norm(p)
                within = dot(miss, miss) + 2 * fade * shape[0] ** 2 < reach**2
                if not (phases and within and record.first - slack < time < record.last + slack):
                    continue
                curl = (0.0, 0.0, 0.0)
                if first < last:
                    curl = plus(rate_of(nodes[at + 1], Y_P), -1.0, rate_of(nodes[at], Y_P))
                    curl = scale(1 / (nodes[at + 1, N_TIME] - nodes[at, N_TIME]), curl)
                node[N_TIME] = time
                record.hits[receiver] += 1
                _add_pass(packet, segment, node, (miss, curl, fade), shape, record, (receiver, phases), pulse)


@inner
def _passing(nodes: Array, at: int, first: int, last: int, x: Vector, reach: float) -> float:
    """About when a ray comes closest to x in the step from nodes[at]; NaN if it does not, or is far off."""
    a = nodes[at]
    from_a = plus(x, -1.0, get(a, N_STATE + Y_X))
    ahead = dot(from_a, get(a, N_STATE + Y_P))  # the time to go, were the ray straight
    if first == last:
        return a[N_TIME] + ahead
    b = nodes[at + 1]
    behind = dot(plus(x, -1.0, get(b, N_STATE + Y_X)), get(b, N_STATE + Y_P))
    if (ahead <= 0 and at > first) or (behind > 0 and at + 1 < last):
        return math.nan
    h, chord = b[N_TIME] - a[N_TIME], plus(get(b, N_STATE + Y_X), -1.0, get(a, N_STATE + Y_X))
    s = 0.0 if ahead <= 0 else 1.0 if behind > 0 else ahead / (ahead - behind)
    sag = h / 4 * norm(plus(rate_of(b, Y_X), -1.0, rate_of(a, Y_X)))
    return a[N_TIME] + s * h if norm(plus(from_a, -s, chord)) < reach + sag else math.nan


@inner
def _add_pass(
    packet: Array,
    segment: Array,
    node: Array,
    geometry: Vector,
    shape: Vector,
    record: _Record,
    where: tuple[int, int],
    pulse: Array,
) -> None:
    """The pulse is (A + A'τ)·exp(E₀ + E₁τ + E₂τ²), at a time τ after that of the node."""
    (miss, curl, fade), (width, tail, half_scale), (receiver, phases) = geometry, shape, where
    omega, spectra = packet[K_OMEGA], record.spectra[receiver]
    p, v, force = get(node, N_STATE + Y_P), rate_of(node, Y_X), rate_of(node, Y_P)
    pull = dot(v, v) * (dot(force, miss) - 2 * dot(force, v) * dot(p, miss))  # the miss times the acceleration
    vector, turning = polarisation(segment, node)
    own = determinant(node, packet[K_ALPHA], 1.0, False)[0]
    size = prefactor(node, own)
    for slot in range(_WHOLE, -1 if record.checked else _OTHER, -_WHOLE):
        variance = OTHER_VARIANCE if slot == _OTHER else 1.0
        det, growth = determinant(node, packet[K_ALPHA], variance, True)
        inverse = 1 / (variance * width**2)
        e0 = complex(-0.5 * inverse * dot(miss, miss) - fade, omega * dot(p, miss))
        e1 = complex(inverse * dot(miss, v), omega * (dot(force, miss) - 1))
        e2 = complex(-inverse * max(dot(v, v) - pull, 0.3 * dot(v, v)), omega * (dot(curl, miss) - dot(force, v))) / 2
        a = size * cmath.sqrt(det / own)
        amplitudes = scale(a, vector), scale(a, plus(turning, 0.5 * growth, vector))
        low, high = _spectrum((e0, e1, e2), amplitudes, node, tail + 0.7, record, pulse)
        _accumulate(spectra[slot], 1.0, pulse, low, high)
        if slot == _WHOLE:
            _accumulate(spectra[_HALF], half_scale * (2 * packet[K_HALF] - 1), pulse, low, high)
            for phase in range(len(spectra) - _WHOLE - 1):
                if phases >> phase & 1:
                    _accumulate(spectra[_WHOLE + 1 + phase], 1.0, pulse, low, high)


@inner
def _spectrum(
    exponent: Vector, amplitudes: tuple[Vector, Vector], node: Array, tail: float, record: _Record, pulse: Array
) -> tuple[int, int]:
    """Fill `pulse` by recurrence between the two frequency indices that are returned."""
    (e0, e1, e2), (value, slope), step = exponent, amplitudes, record.spacing
    beta, time, tstar = -0.25 / e2, node[N_TIME] - record.start, node[N_STATE + Y_TSTAR]
    centre, half = (1j * beta * e1).real / beta.real - record.lowest, tail / math.sqrt(2 * beta.real)
    low, high = max(int((centre - half) / step) + 1, 0), min(int((centre + half) / step) + 1, len(record.losses))
    omega = record.lowest + low * step
    z = e1 + 1j * omega
    term = cmath.sqrt(4 * math.pi * beta) * cmath.exp(e0 + beta * z * z + 1j * omega * time)
    ratio, bend = cmath.exp(1j * step * (beta * (2 * z + 1j * step) + time)), cmath.exp(-2 * beta * step**2)
    for j in range(low, high):
        factor = term * cmath.exp(tstar * record.losses[j]) if tstar != 0 else term
        delay = 2 * beta * z * factor
        for i in range(3):
            pulse[i, j] = factor * value[i] + delay * slope[i]
        term, ratio, z = term * ratio, ratio * bend, z + 1j * step
    return low, high


@inner
def _accumulate(total: Array, factor: float, pulse: Array, low: int, high: int) -> None:
    for i in range(3):
        into, part = total[i, low:high], pulse[i, low:high]
        for j in range(len(part)):
            into[j] += complex(factor * part[j].real, factor * part[j].imag)
