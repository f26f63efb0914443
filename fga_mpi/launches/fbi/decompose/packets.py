"""From the weights of a cell to seeds, the short rows that are dealt to the ranks, and from those to packets."""

from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled.decorators import jit
from fga_mpi.compiled.vectors import cross, dot, get, norm, store, unit
from fga_mpi.launches.fbi.decompose.lattice import Family
from fga_mpi.launches.fbi.decompose.wavefield import Weights
from fga_mpi.models.medium import Medium
from fga_mpi.propagate import layout

# A seed.
D_X = 0  # 3
D_KAPPA = 3  # 3
D_WEIGHT = 6  # complex (3,) as 6 reals: ⟨g, u⟩
D_LAYER = 12
D_KIND = 13  # twice the number of its family, plus the half of the lattice that it lies on
D_STRENGTH = 14  # its energy over that of the weakest packet that is kept
D_DROPPED = 15  # the energy that was dropped beside it, over its own
SEED = 16

# A frozen packet's amplitude includes √ρ at its start, and its time counts from the launch.
FROZEN_PACKET = layout.packet_type(
    ("omega", "f8"),  # its angular frequency, c|κ|
    ("family", "i8"),
    ("half", "i8"),
    ("stays_round", "i8"),  # whether it does, until its first interface
    ("strength", "f8"),  # as D_STRENGTH
    ("tstar", "f8"),  # the t* that it has at the launch
)


class Choice(NamedTuple):
    """Packets of a cell."""

    wave_vectors: Array  # for each, a row of the cell's wave vectors
    positions: Array
    energy: Array


def strong_packets(family: Family, weights: Weights, threshold: float) -> Choice:
    factors = _energy_factors(family, family.wave_vectors(weights.wave_vectors))
    parities = weights.wave_vectors.sum(1) % 2, weights.positions.sum(1) % 2
    return Choice(*_strong(weights.values, weights.offsets, parities, factors, float(threshold)))


def seeds(family: Family, weights: Weights, m: Array, n: Array, points: Array) -> Array:
    """The seeds of the wave vectors m and the positions n, as far as they follow from the weights."""
    rows = np.empty((len(m), SEED))
    rows[:, D_X : D_X + 3], rows[:, D_KAPPA : D_KAPPA + 3] = points[n], family.wave_vectors(weights.wave_vectors)[m]
    rows[:, D_WEIGHT : D_WEIGHT + 6].view(complex)[:] = weights.values[
        :, weights.offsets[0][m] + weights.offsets[1][n]
    ].T
    rows[:, D_KIND] = (weights.positions.sum(1) % 2)[n]
    return rows


def packets_of(rows: Array, family: Family, medium: Medium, pruning: float) -> Array:
    """The tracer's packets for seeds of one family. A child is kept down to `pruning` times the weakest packet."""
    packets, layers = np.zeros(len(rows), FROZEN_PACKET), rows[:, D_LAYER].astype(np.int64)
    properties = medium.properties(rows[:, D_X : D_X + 3], layers)
    _fill(packets, rows, properties[:, [family.wave, 2]].copy(), family.measure, family.width)
    packets["energy"] *= _energy_factors(family, rows[:, D_KAPPA : D_KAPPA + 3])
    packets["floor"] = pruning * np.maximum(rows[:, D_STRENGTH] ** -0.5, np.sqrt(family.spare / family.energy))
    packets["wave"], packets["stays_round"] = family.wave, family.stays_round
    return packets


def _energy_factors(family: Family, kappa: Array) -> Array:
    return family.measure * np.interp(np.sqrt(np.einsum("ij,ij->i", kappa, kappa)), *family.emphasis)


@jit
def _strong(
    values: Array, offsets: tuple[Array, Array], parities: tuple[Array, Array], factors: Array, threshold: float
) -> tuple[Array, Array, Array]:
    most = len(offsets[0]) * len(offsets[1])
    ms, ns, energies, count = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most), 0
    for m in range(len(offsets[0])):
        for n in range(len(offsets[1])):
            if parities[0][m] != parities[1][n]:
                continue
            energy = 0.0
            for i in range(3):
                value = np.complex128(values[i, offsets[0][m] + offsets[1][n]])
                energy += factors[m] * (value.real**2 + value.imag**2)
            ms[count], ns[count], energies[count] = m, n, energy
            count += energy > threshold
    return ms[:count], ns[:count], energies[:count]


@jit
def _fill(packets: Array, rows: Array, properties: Array, measure: float, width: float) -> None:
    for i in range(len(rows)):
        packet, row = packets[i], rows[i]
        t = unit(get(row, D_KAPPA))
        e1 = unit((-t[1], t[0], 0.0))  # the lattice of wave vectors avoids the axes
        store(packet.x, get(row, D_X))
        store(packet.direction, t)
        store(packet.e1, e1)
        packet.layer, packet.family, packet.half = row[D_LAYER], row[D_KIND] // 2, row[D_KIND] % 2
        packet.strength = row[D_STRENGTH]
        packet.omega = properties[i, 0] * norm(get(row, D_KAPPA))
        packet.alpha = packet.omega * width**2
        real = row[D_WEIGHT], row[D_WEIGHT + 2], row[D_WEIGHT + 4]
        imaginary = row[D_WEIGHT + 1], row[D_WEIGHT + 3], row[D_WEIGHT + 5]
        packet.energy = dot(real, real) + dot(imaginary, imaginary)
        size = measure * np.sqrt(properties[i, 1])
        for k, axis in enumerate((t, e1, cross(t, e1))):
            packet.amplitude[k, 0] = complex(size * dot(axis, real), size * dot(axis, imaginary))
