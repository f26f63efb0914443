"""From the weights of a cell to seeds, the short records that are dealt to the ranks, and from those to packets."""

from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.compiled.vectors import cross, dot, norm, scale, store, unit, xyz
from fga_mpi.launches.fbi.decompose.lattice import Family
from fga_mpi.launches.fbi.decompose.wavefield import Weights
from fga_mpi.models.layout import LOSS, RHO
from fga_mpi.models.medium import Medium
from fga_mpi.propagate.layout import packet_type

SEED = np.dtype(
    [
        ("position", "i4", 3),  # its indices on the lattice
        ("wave_vector", "i4", 3),
        ("weight", "c8", 3),  # ⟨g, u⟩
        ("family", "i4"),
        ("layer", "i4"),
        ("strength", "f4"),  # its energy over that of the weakest packet that is kept
        ("dropped", "f4"),  # the energy that was dropped beside it, over its own
    ]
)

# A frozen packet's amplitude includes √ρ at its start, and its time counts from the launch.
FROZEN_PACKET = packet_type(
    ("omega", "f8"),  # its angular frequency, c|κ|
    ("family", "i8"),
    ("half", "i8"),  # of the lattice
    ("stays_round", "i8"),  # whether it does, until its first interface
    ("strength", "f8"),  # as its seed's
    ("loss", "f8"),  # 1/Q at its start
)


class Strong(NamedTuple):
    """Packets of a cell."""

    wave_vectors: Array  # for each, a row of the cell's wave vectors
    positions: Array
    energy: Array


def strong_packets(family: Family, weights: Weights, threshold: float) -> Strong:
    factors = _energy_factors(family, family.wave_vectors(weights.wave_vectors))
    parities = weights.wave_vectors.sum(1) % 2, weights.positions.sum(1) % 2
    most = len(factors) * np.bincount(parities[1]).max()
    found = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    count = _strong(weights.values, (weights.offsets, parities), factors, float(threshold), found)
    return Strong(*(column[:count] for column in found))


def seeds(weights: Weights, m: Array, n: Array) -> Array:
    """The seeds of the wave vectors m and the positions n, as far as they follow from the weights."""
    found = np.empty(len(m), SEED)
    found["position"], found["wave_vector"] = weights.positions.take(n, 0), weights.wave_vectors.take(m, 0)
    found["weight"] = weights.values.take(weights.offsets[0][m] + weights.offsets[1][n], 1).T
    return found


def packets_of(own: Array, family: Family, medium: Medium, pruning: float) -> Array:
    """The tracer's packets for seeds of one family. A child is kept down to `pruning` times the weakest packet."""
    packets, points = np.zeros(len(own), FROZEN_PACKET), family.positions(own["position"])
    kappa = family.wave_vectors(own["wave_vector"])
    speeds, rho = (medium.jets(index, points, own["layer"], 1)[:, 0] for index in (family.wave, RHO))
    _fill(packets, own, (points, kappa, speeds), family.measure * np.sqrt(rho), family.width)
    packets["energy"] *= _energy_factors(family, kappa)
    packets["floor"] = pruning * np.maximum(1 / np.sqrt(own["strength"]), np.sqrt(family.spare / family.energy))
    packets["wave"], packets["stays_round"] = family.wave, family.stays_round
    if medium.model.attenuation:
        packets["loss"] = medium.jets(LOSS + family.wave, points, own["layer"], 1)[:, 0]
    return packets


def _energy_factors(family: Family, kappa: Array) -> Array:
    return family.measure * np.interp(np.sqrt(np.einsum("ij,ij->i", kappa, kappa)), *family.emphasis)


@jit
def _strong(values: Array, pairs: Any, factors: Array, threshold: float, found: tuple[Array, Array, Array]) -> int:
    """`pairs` are the offsets and the parities of the wave vectors and of the positions."""
    (offsets, parities), (ms, ns, energies), count = pairs, found, 0
    halves, sizes = np.empty((2, len(offsets[1])), np.int64), np.zeros(2, np.int64)
    for n, parity in enumerate(parities[1]):
        halves[parity, sizes[parity]] = n
        sizes[parity] += 1
    for m, parity in enumerate(parities[0]):
        for n in halves[parity, : sizes[parity]]:
            energy = 0.0
            for i in range(3):
                value = np.complex128(values[i, np.uint64(offsets[0][m] + offsets[1][n])])
                energy += factors[m] * (value.real**2 + value.imag**2)
            ms[count], ns[count], energies[count] = m, n, energy
            count += energy > threshold
    return count


@jit
def _fill(packets: Array, own: Array, starts: tuple[Array, Array, Array], sizes: Array, width: float) -> None:
    """`starts` are the seeds' points, wave vectors and speeds, and `sizes` the factors on their weights."""
    for i in range(len(own)):
        packet, seed, kappa = packets[i], own[i], xyz(starts[1][i])
        t, weight = unit(kappa), scale(1.0, xyz(seed.weight))
        e1 = unit((-t[1], t[0], 0.0))  # the lattice of wave vectors avoids the axes
        store(packet.x, xyz(starts[0][i]))
        store(packet.direction, t)
        store(packet.e1, e1)
        packet.layer, packet.family, packet.strength = seed.layer, seed.family, seed.strength
        packet.half = (seed.position[0] + seed.position[1] + seed.position[2]) % 2
        packet.omega = starts[2][i] * norm(kappa)
        packet.alpha = packet.omega * width**2
        for k, axis in enumerate((t, e1, cross(t, e1))):
            part = dot(axis, weight)
            packet.amplitude[k, 0] = sizes[i] * part
            packet.energy += part.real**2 + part.imag**2
