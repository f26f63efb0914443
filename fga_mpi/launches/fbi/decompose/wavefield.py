"""What the FBI decomposition asks of a wavefield, and the windowed transform that two kinds share.

A real field is twice the real part of its "+" part u, which goes as exp(-iωt). The weight of the
packet g = exp(iκ·(x - q) - |x - q|²/2w²) is the vector ⟨g, u⟩, with u split into P and S first.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.contract import Team
from fga_mpi.launches.fbi.decompose.lattice import Family
from fga_mpi.launches.fbi.decompose.targets import Targets
from fga_mpi.propagate.layout import P_WAVE, S_WAVE

# In a uniform layer P has no curl and S has no divergence. Their packets would add nothing but their errors.
UNSEEN = {"rotation": P_WAVE, "pressure": S_WAVE}
# The most candidates for packets that a cell may hold.
_CANDIDATES = 600_000


@dataclass(frozen=True, eq=False)
class Content:
    """What a wavefield holds of one wave type."""

    wave: int
    speed: float  # typical
    wavenumbers: Array  # regular and ascending
    energy: Array  # ∫|u|² dV at each of them
    points: Array  # (n, 3): a sample of where it lies
    shares: Array  # (n,): of its energy
    widest: float = np.inf  # the widest packet for which its weights hold


@dataclass(frozen=True, eq=False)
class Cells:
    """Disjoint boxes of a family's lattice, one to a row."""

    keys: Array  # what `weigh` needs to find one
    energy: Array  # roughly, and up to a common factor
    centres: Array  # (n, 3)
    radius: float
    directions: Array  # (n, 3)
    angles: Array  # (n,): how far a packet's direction can lie from that


@dataclass(frozen=True, eq=False)
class Weights:
    """⟨g, u⟩ for each pair of a wave vector and a position. Only the even pairs need be right."""

    wave_vectors: Array  # (m, 3) lattice indices
    positions: Array  # (n, 3) lattice indices
    values: Array  # complex64 (3, m·n)
    offsets: tuple[Array, Array]  # (m,) and (n,): a pair's column of `values` is the sum of its two


class Wavefield(Protocol):
    time: float  # at which it is launched
    origin: Array  # of the lattice of positions
    layer: int | None  # that holds all of it; None if each packet takes the layer of its centre
    contents: list[Content]
    flaw: float  # the relative error that it has before it is decomposed
    warnings: list[str]

    def packets(self, family: Family) -> float:
        """About how many packets it takes, of use or not."""

    def cells(self, family: Family, targets: Targets, team: Team) -> Cells: ...

    def weigh(self, family: Family, key: Array) -> Weights: ...


def product(axes: list[Array]) -> Array:
    """Every point on three axes, (n, 3)."""
    points = np.empty((*map(len, axes), 3), np.result_type(*axes))
    points[..., 0], points[..., 1], points[..., 2] = axes[0][:, None, None], axes[1][:, None], axes[2]
    return points.reshape(-1, 3)


def even_directions(count: int) -> Array:
    """Unit vectors spread evenly, from pole to pole."""
    height, azimuth = np.linspace(-1, 1, count), np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.stack([np.sqrt(1 - height**2) * np.cos(azimuth), np.sqrt(1 - height**2) * np.sin(azimuth), height], 1)


def even_points(count: int, dimensions: int) -> Array:
    """Points spread evenly over the cube from -½ to ½: the fractions of multiples of roots of primes."""
    return np.outer(np.arange(count) + 0.5, np.sqrt([2, 3, 5, 7, 11, 13][:dimensions])) % 1 - 0.5


def magnitudes(axes: list[Array]) -> Array:
    """The length of each vector on three axes, (x, y, z)."""
    return np.sqrt(axes[0][:, None, None] ** 2 + axes[1][:, None] ** 2 + axes[2] ** 2)


def polarised(wave: int, axes: list[Array], spectrum: list[Array]) -> Array:
    """The P or S part (3, x, y, z) of a spectrum's three components, on axes of wavenumber without a 0."""
    k = [axis.astype(np.float32) for axis in np.ix_(*axes)]
    along = (k[0] * spectrum[0] + k[1] * spectrum[1] + k[2] * spectrum[2]) / (k[0] ** 2 + k[1] ** 2 + k[2] ** 2)
    return np.array([along * k[i] if wave == P_WAVE else spectrum[i] - along * k[i] for i in range(3)])


def contract(values: Array, matrices: list[Array]) -> Array:
    """Apply one matrix (new, old) to each of the last three axes of (..., x, y, z)."""
    values = (values.reshape(-1, values.shape[-1]) @ matrices[2].T).reshape(*values.shape[:-1], -1)
    values = matrices[1] @ values
    return (matrices[0] @ values.reshape(*values.shape[:-2], -1)).reshape(*values.shape[:-3], -1, *values.shape[-2:])


def cell_side(family: Family, positions: int, smallest: int = 4) -> int:
    """How many wave vectors a cell has along each axis: many cells of small size, but not mere margins."""
    low, high = np.array(family.limits) / family.wavenumber_step
    nodes = 4 / 3 * np.pi * ((high + 2) ** 3 - max(low - 2, 0) ** 3)
    return int(max(1, min(np.clip(np.cbrt(nodes / 600), smallest, 8), np.cbrt(_CANDIDATES / positions))))


def cell_starts(family: Family, side: int) -> Array:
    """The first index of each cell along an axis of wavenumber."""
    count = int(np.ceil((family.limits[1] + 2 / family.width) / (side * family.wavenumber_step)))
    return side * np.arange(-count, count)


def cell_cones(family: Family, starts: Array, side: int) -> tuple[Array, Array]:
    """The direction and the half angle of the cells that begin at the indices `starts` (n, 3)."""
    middles = family.wave_vectors(starts + (side - 1) / 2)
    lengths = np.linalg.norm(middles, axis=1)
    corner = np.sqrt(3) * (side - 1) / 2 * family.wavenumber_step
    return middles / lengths[:, None], np.where(corner < lengths, np.arcsin(np.minimum(corner / lengths, 1)), np.pi)


def window_axes(family: Family, wave_vectors: list[Array], periods: Array) -> list[Array]:
    """Where a spectrum must be sampled for packets on these axes of indices, given its periods in space."""
    margin, axes = (family.tail + 0.5) / family.width, []
    for indices, period in zip(wave_vectors, periods, strict=True):
        step, (low, high) = 2 * np.pi / period, family.wave_vectors(indices[[0, -1]])
        axes.append(step * (np.arange(np.floor((low - margin) / step), np.ceil((high + margin) / step)) + 0.5))
    return axes


def transform(family: Family, spectrum: Array, axes: list[Array], indices: tuple[list[Array], list[Array]]) -> Weights:
    """The fast FBI transform: window the spectrum (3, x, y, z) at each wave vector, and sum it at each position.

    The window is separable, so this is three matrix products. `indices` holds the axes of the wave
    vectors and of the positions. With the Fourier transform û:
        ⟨g, u⟩ = (w²/2π)^1.5 ∫ û(k) exp(ik·q - w²|k - κ|²/2) d³k
    """
    matrices = []
    for k, wave_vectors, positions in zip(axes, *indices, strict=True):
        window = np.exp(-0.5 * (family.width * (k - family.wave_vectors(wave_vectors)[:, None])) ** 2)
        phase = np.exp(1j * family.position_step * np.outer(positions, k)) * (k[1] - k[0]) * family.width
        matrices.append((window[:, None] * phase / np.sqrt(2 * np.pi)).reshape(-1, len(k)).astype(np.complex64))
    values = contract(spectrum.astype(np.complex64, copy=False), matrices)
    shape = [len(axis) for pair in zip(*indices, strict=True) for axis in pair]
    steps = [np.arange(count) * int(np.prod(shape[axis + 1 :])) for axis, count in enumerate(shape)]
    offsets = product(steps[::2]).sum(1), product(steps[1::2]).sum(1)
    return Weights(product(indices[0]), product(indices[1]), values.reshape(3, -1), offsets)
