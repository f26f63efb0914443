"""From the weights of a cell to rows for the ray tracer."""

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.compiled import inner, jit
from fga_mpi.decompose.lattice import Family
from fga_mpi.decompose.wavefield import Weights
from fga_mpi.propagate import layout

# The columns that a frozen packet has beside the tracer's. Its amplitude includes √ρ at its start,
# and its time counts from the launch.
K_OMEGA = layout.PACKET  # its angular frequency, c|κ|
K_FAMILY = layout.PACKET + 1
K_HALF = layout.PACKET + 2  # 0 or 1: which half of the lattice it lies on
K_DROPPED = layout.PACKET + 3  # its share of the energy that was dropped
K_ROUND = layout.PACKET + 4  # whether it stays round until its first interface
FROZEN_PACKET = layout.PACKET + 5


def energies(family: Family, weights: Weights) -> Array:
    """What each packet (wave vector, position) holds of the family's energy; 0 for the odd pairs."""
    lengths = np.linalg.norm(family.wave_vectors(weights.wave_vectors), axis=1)
    factors = family.measure * np.interp(lengths, *family.emphasis)
    return _energies(weights.values, factors, weights.wave_vectors.sum(1) % 2, weights.positions.sum(1) % 2)


def packet_rows(family: Family, weights: Weights, chosen: tuple[Array, Array], sites: Array) -> Array:
    """The packets at the indices `chosen`. `sites` holds x, y, z, speed, density and layer for each position."""
    rows = np.zeros((len(chosen[0]), FROZEN_PACKET))
    rows[:, layout.K_WAVE], rows[:, K_HALF] = family.wave, (weights.positions.sum(1) % 2)[chosen[1]]
    rows[:, K_ROUND] = family.stays_round
    kappa = family.wave_vectors(weights.wave_vectors)[chosen[0]]
    _fill(rows, kappa, sites[chosen[1]], weights.values[chosen], family.measure, family.width)
    return rows


@jit
def _energies(values: Array, factors: Array, parities: Array, position_parities: Array) -> Array:
    out = np.zeros(values.shape[:2])
    for m in range(values.shape[0]):
        for n in range(values.shape[1]):
            if parities[m] == position_parities[n]:
                for i in range(3):
                    value = np.complex128(values[m, n, i])
                    out[m, n] += factors[m] * (value.real**2 + value.imag**2)
    return out


@inner
def _set_amplitude(row: Array, part: int, value: complex) -> None:
    row[layout.K_AMPLITUDE + 4 * part], row[layout.K_AMPLITUDE + 4 * part + 1] = value.real, value.imag


@jit
def _fill(rows: Array, kappa: Array, sites: Array, values: Array, measure: float, width: float) -> None:
    for i in range(len(rows)):
        row = rows[i]
        length = np.sqrt(kappa[i, 0] ** 2 + kappa[i, 1] ** 2 + kappa[i, 2] ** 2)
        tx, ty, tz = kappa[i, 0] / length, kappa[i, 1] / length, kappa[i, 2] / length
        level = np.sqrt(tx * tx + ty * ty)  # never 0: the lattice of wave vectors avoids the axes
        ex, ey = -ty / level, tx / level
        for axis in range(3):
            row[layout.K_X + axis], row[layout.K_DIRECTION + axis] = sites[i, axis], kappa[i, axis] / length
        row[layout.K_E1], row[layout.K_E1 + 1], row[layout.K_LAYER] = ex, ey, sites[i, 5]
        row[K_OMEGA] = sites[i, 3] * length
        row[layout.K_ALPHA] = row[K_OMEGA] * width**2
        scale = measure * np.sqrt(sites[i, 4])
        x, y, z = scale * values[i, 0], scale * values[i, 1], scale * values[i, 2]
        _set_amplitude(row, 0, tx * x + ty * y + tz * z)
        _set_amplitude(row, 1, ex * x + ey * y)
        _set_amplitude(row, 2, -tz * ey * x + tz * ex * y + level * z)
