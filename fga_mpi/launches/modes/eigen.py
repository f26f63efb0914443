"""The modes of one column at one frequency: every plane wave that it carries, with all of its reflections.

With x along the way and z down, a Rayleigh mode is (U, 0, iW) exp(ikx) and a Love mode (0, V, 0) exp(ikx). With
M = λ + 2μ and a prime for d/dz, they make these stationary (Aki and Richards, Quantitative Seismology, section 7.3):

    E = ∫ M (k²U² + W'²) + 2λ kU W' + μ (U' - kW)² - ρω² (U² + W²) dz
    E = ∫ μ (k²V² + V'²) - ρω² V² dz

Each is scaled to ∂E/∂k = 1. Absorbing ends make the body waves and leaky waves modes too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import tuning
from fga_mpi.launches.modes.lanczos import eigenpairs, eigenpairs_by_lapack
from fga_mpi.launches.modes.mesh import Mesh


class Material(NamedTuple):
    """Speeds are complex, in m/s."""

    vp: Array
    vs: Array
    rho: Array


@dataclass(frozen=True, eq=False)
class Family:
    """The Rayleigh or the Love modes. Shapes are (component, node or point, mode), with U and W, or V alone."""

    k: Array  # rad/m, with Im k > 0
    nodal: Array
    values: Array
    slopes: Array
    momenta: Array  # ½ ∂E/∂(k value): the traction on a vertical plane, times the quadrature's weight
    steepness: Array  # (ω/k) dk/dω, which is 1/sin² of the angle from the vertical for a body wave

    @property
    def pair(self) -> tuple[Array, Array]:
        """The values and the momenta, each as (component and point, mode)."""
        shape = (self.values.shape[0] * self.values.shape[1], len(self.k))
        return self.values.reshape(shape), self.momenta.reshape(shape)

    def skew(self) -> float:
        """How far the modes are from orthogonal: the rms change of amplitudes that are re-expanded in them."""
        amplitudes, (values, momenta) = np.exp(1j * np.arange(len(self.k)) ** 2).astype(np.complex64), self.pair
        again = values.T @ (momenta @ amplitudes) + momenta.T @ (values @ amplitudes)
        return float(np.linalg.norm(again - amplitudes) / np.sqrt(max(len(self.k), 1)))

    def take_over(self, old: "Family", amplitudes: Array) -> Array:
        """Re-expand the amplitudes (mode, column) of another column's modes in these.

        The overlap P gains as much as a step in the model would reflect. There is no such step, so this applies
        2P (1 + PᵀP)⁻¹, which keeps the flux to second order.
        """
        from scipy.linalg.lapack import cgesv  # numpy would solve in double precision

        overlap = self.pair[0].T @ old.pair[1] + self.pair[1].T @ old.pair[0]
        square = overlap.T @ overlap + np.eye(len(old.k), dtype=np.float32)
        return 2 * (overlap @ cgesv(square.T, amplitudes, overwrite_a=True)[2])


# How strongly sources excite a family's modes that go outward (1) or backward (-1): (mode, source, azimuth).
Excitation = Callable[[Family, int], Array]


@dataclass(frozen=True, eq=False)
class Modes:
    material: Material  # at each point
    thickness: Array  # of each layer, m
    weight: Array  # of each point, m
    rayleigh: Family
    love: Family
    dying: tuple[Callable[[], Family], ...]  # the Rayleigh and Love modes that die too soon to be carried

    @cached_property
    def k(self) -> Array:
        return np.concatenate([self.rayleigh.k, self.love.k])

    def _split(self, amplitudes: Array) -> zip:
        cut, flat = len(self.rayleigh.k), amplitudes.reshape(len(amplitudes), -1)
        return zip((self.rayleigh, self.love), (flat[:cut], flat[cut:]), strict=True)

    def flux(self, amplitudes: Array) -> float:
        """In proportion to the power that amplitudes (mode, ...) carry outward, absorbers aside."""
        inside = self.weight.imag == 0
        return sum(
            float(np.vdot((own.values @ part)[:, inside], (own.momenta @ part)[:, inside]).real)
            for own, part in self._split(amplitudes)
        )

    def take_over(self, old: "Modes", amplitudes: Array) -> Array:
        news = self.rayleigh, self.love
        parts = [new.take_over(*pair) for new, pair in zip(news, old._split(amplitudes), strict=True)]
        return np.vstack(parts).reshape(-1, *amplitudes.shape[1:])


def _real_times(matrix: Array, values: Array) -> Array:
    """A real matrix times complex values, at half the cost of a complex product."""
    return (matrix @ np.ascontiguousarray(values).view(matrix.dtype)).view(values.dtype)


class _Column:
    """The parts of E on a mesh. Moduli and inertia are at its points, times the weights of the quadrature."""

    def __init__(self, mesh: Mesh, material: Material, thickness: Array, omega: complex) -> None:
        self.mesh, self.jacobian = mesh, mesh.jacobian(thickness)
        self.weight = mesh.weight * self.jacobian
        self.stiff, self.shear = (self.weight * material.rho * speed**2 for speed in (material.vp, material.vs))
        self.inertia = self.weight * material.rho * omega**2
        self.slowest = abs(omega) / np.abs(material.vs).min()  # the unit of wavenumber, rad/m

    def _at_nodes(self, values: Array) -> Array:
        first, second = self.mesh.points_of_nodes
        summed = values[first]
        summed[self.mesh.node[second]] += values[second]
        return summed

    def _vertical(self, modulus: Array) -> Array:
        """The matrix of ∫ ρω² f² - modulus f'² dz."""
        slope = self.mesh.slope
        matrix = _real_times(slope.T, (-modulus / self.jacobian**2)[:, None] * slope)
        matrix.flat[:: len(matrix) + 1] += self._at_nodes(self.inertia)
        return matrix

    def families(self) -> list[tuple[Family, Callable[[], Family]]]:
        """For Rayleigh and for Love: the modes that are carried, and a way to those that are not.

        E is quadratic in k. But in the unknowns √M U and k√μ W, or √μ V, it gives `lanczos`'s eigenproblem for k².
        """
        by_stiff, by_shear = (self._at_nodes(modulus) ** -0.5 for modulus in (self.stiff, self.shear))
        lame, shear = (
            self._at_nodes((modulus / self.jacobian)[:, None] * self.mesh.slope)
            for modulus in (self.stiff - 2 * self.shear, self.shear)
        )
        sheared, stiff, own = self._vertical(self.shear), by_stiff / self.slowest, by_shear / self.slowest
        rayleigh = (
            self._vertical(self.stiff) * np.outer(own, own),
            sheared * np.outer(stiff, stiff),
            (lame - shear.T) * np.outer(stiff, by_shear),
        )
        return [self._solve(rayleigh, [by_stiff, by_shear]), self._solve((sheared * np.outer(own, own),), [by_shear])]

    def _solve(self, bands: tuple[Array, ...], scales: list[Array]) -> tuple[Family, Callable[[], Family]]:
        for method in (eigenpairs, eigenpairs_by_lapack):
            squares, vectors = method(*bands)
            k = 1j * np.sqrt(-squares)
            kept = (k.imag < tuning.EVANESCENT) & (np.abs(k.real) < 1.5)
            carried = self._family(k, vectors, kept, scales)
            if np.isfinite(k).all() and carried.skew() < tuning.ORTHOGONAL:
                break
        return carried, cache(partial(self._family, k, vectors, ~kept, scales))

    def _family(self, k: Array, vectors: Callable[[Array], Array], some: Array, scales: list[Array]) -> Family:
        """`k` is over the slowest wavenumber, and `some` picks the modes."""
        stiff, shear, inertia, steep = (
            values.astype(np.complex64)[:, None] for values in (self.stiff, self.shear, self.inertia, 1 / self.jacobian)
        )
        nodal = vectors(some).reshape(len(scales), len(scales[0]), -1) * np.array(scales, np.complex64)[..., None]
        nodal[1:] *= (1 / k[some]).astype(np.complex64)
        k = self.slowest * k[some]
        single = k.astype(np.complex64)
        values = nodal.take(self.mesh.node, axis=1)
        slopes = _real_times(self.mesh.slope.astype(np.float32), nodal) * steep
        momenta = values * single
        momenta[-1] *= shear
        if len(nodal) == 2:
            momenta[0] = stiff * momenta[0] + (stiff - 2 * shear) * slopes[1]
            momenta[1] -= shear * slopes[0]
        scale = (2 * np.sum(values * momenta, axis=(0, 1))) ** -0.5
        for part in (nodal, values, slopes, momenta):
            part *= scale
        return Family(k, nodal, values, slopes, momenta, 2 * np.sum(inertia.T @ np.square(values), axis=(0, 1)) / k)


def find_modes(mesh: Mesh, material: Material, thickness: Array, omega: complex) -> Modes:
    """The modes that go outward and do not die within a wavelength."""
    column = _Column(mesh, material, thickness, omega)
    (rayleigh, love), dying = zip(*column.families(), strict=True)
    return Modes(material, thickness, column.weight, rayleigh, love, dying)
