"""The two ends of a march: the amplitudes that a source excites, and what a receiver records of them."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes.azimuths import Series, unit_phasor
from fga_mpi.launches.modes.eigen import Excitation, Family, Modes
from fga_mpi.problem.schema import PointSource


class Wave(NamedTuple):
    """The march at one range. Amplitudes are (mode, source, order)."""

    modes: Modes
    series: Series
    range: float  # m
    amplitudes: Array
    rate: Array | None = None  # -i δE a
    attendants: Callable[[Array, Array], Array] | None = None  # `Attendants.at_receiver`, at this range


class Site(NamedTuple):
    """A receiver, and the ground at it."""

    range: float  # m
    azimuth: float  # rad
    value: Array  # the row that takes nodal values to its level
    slope: Array  # and to their derivative in depth, 1/m
    dips: Array  # of its level, along and across the path
    moduli: tuple[complex, complex] | None  # λ and μ, if it lies on the free surface


def _axes(azimuths: Array) -> Array:
    """The radial, transverse and down directions in north, east and down: (direction, axis, ...)."""
    cos, sin = np.cos(azimuths), np.sin(azimuths)
    return np.array([[cos, sin, 0 * cos], [-sin, cos, 0 * cos], [0 * cos, 0 * cos, 1 + 0 * cos]])


def excitation(sources: Sequence[PointSource], value: Array, slope: Array, azimuths: Array) -> Excitation:
    """S = F·u + M:∇u, with u the mode that comes the other way. `value` and `slope` are as in `Site`."""
    axes = _axes(azimuths)
    force = np.einsum("ijn,sj->isn", axes, [np.zeros(3) if own.force is None else own.force for own in sources])
    moments = [np.zeros((3, 3)) if own.moment is None else own.moment for own in sources]
    moment = np.einsum("ijn,sjk,lkn->ilsn", axes, moments, axes)

    def excited(family: Family, way: int) -> Array:
        axis, phase = ([0, 2], np.array([[1], [-1j * way]])) if len(family.nodal) == 2 else ([1], np.ones(1))
        u, du = phase * (value @ family.nodal), phase * (slope @ family.nodal)
        pushes = np.concatenate([force[axis], moment[axis, 0], moment[axis, 2]])
        return np.tensordot(np.vstack([u, -1j * way * family.k * u, du]).T, pushes, 1)

    return excited


def motion(wave: Wave, site: Site) -> Array:
    """North, east and down at a site just beyond the wave's range: (source, 3)."""
    amplitudes, terms = _moved(wave, site), wave.series.at(np.array([site.azimuth]))
    return _sum(wave, site, amplitudes, *terms, site.value[None])[0] @ _axes(np.array(site.azimuth))


def gradient(wave: Wave, site: Site) -> Array:
    """∂u_i/∂x_j in north, east and down: (source, i, j), from the derivatives of the modes and of their amplitudes.

    Depth follows the interfaces, so ∂/∂x = ∂/∂r - σ ∂/∂z, and likewise across the path. With n = (-σ, -σy, 1), the
    gradient is G + ∂u/∂z ⊗ n. On the free surface the traction λ n tr ∇u + μ (∇u + ∇uᵀ) n is 0, which gives ∂u/∂z.
    """
    series, k, amplitudes = wave.series, wave.modes.k, _moved(wave, site)
    (cosines, sines), orders = series.at(np.array([site.azimuth])), series.orders[:, None]
    radius = _radius(wave, site)
    growth = 1j * k[:, None] * (1 - series.swerve(k, site.range) ** 2 / 2) - 0.5 / radius
    outward = growth[:, None] * amplitudes + (0 if wave.rate is None else _moved(wave, site, wave.rate))
    u, down = _sum(wave, site, amplitudes, cosines, sines, np.array([site.value, site.slope]))
    (along,) = _sum(wave, site, outward, cosines, sines, site.value[None])
    (around,) = _sum(wave, site, amplitudes, -orders * sines, orders * cosines, site.value[None])
    around = (around + u[:, [1, 0, 2]] * [-1, 1, 0]) / radius
    level, normal = np.stack([along, around, 0 * u], axis=-1), np.append(-site.dips, 1)
    if site.moduli:
        lame, shear = site.moduli
        traction = lame * np.outer(np.trace(level, axis1=1, axis2=2), normal) + shear * (
            level @ normal + normal @ level
        )
        stiffness = (lame + shear) * np.outer(normal, normal) + shear * (normal @ normal) * np.eye(3)
        down = -np.linalg.solve(stiffness, traction.T).T
    axes = _axes(np.array(site.azimuth))
    return axes.T @ (level + down[..., None] * normal) @ axes


def _radius(wave: Wave, site: Site) -> float:
    """The site's range, kept off the axis."""
    return max(site.range, 1 / np.abs(wave.modes.k).max())


def _moved(wave: Wave, site: Site, amplitudes: Array | None = None) -> Array:
    """The wave's amplitudes, or others, carried the short way to the site's range."""
    series, k, way = wave.series, wave.modes.k, site.range - wave.range
    if amplitudes is None:
        amplitudes = wave.amplitudes if wave.rate is None else wave.amplitudes + way * wave.rate
    if not way:
        return amplitudes
    phasor = unit_phasor(series.lead(k, site.range) - series.lead(k, wave.range))
    return amplitudes * (np.exp(1j * k * way)[:, None] * phasor)[:, None]


def _sum(wave: Wave, site: Site, amplitudes: Array, cosines: Array, sines: Array, rows: Array) -> Array:
    """The radial, transverse and down motion (row, source, 3), for these terms (order, 1) and rows (row, node)."""
    modes, series, k, cut = wave.modes, wave.series, wave.modes.k[:, None], len(wave.modes.rayleigh.k)
    # The next term of Hankel's expansion is in 1/kr, here kept finite on the axis.
    inverse = np.conj(k * site.range) / (np.abs(k * site.range) ** 2 + 1)
    a = (amplitudes * cosines[:, 0]).sum(axis=-1) * (1 - 0.125j * inverse)
    across = (amplitudes * (series.swerve(modes.k, site.range) * sines[:, 0])[:, None]).sum(axis=-1)
    along, across = a * (1 + 0.5j * inverse), across * (1j + 0.125 * inverse)
    (u, w), (v,) = (rows.astype(np.complex64) @ own.nodal for own in (modes.rayleigh, modes.love))
    parts = np.array([u @ along[:cut] - v @ across[cut:], w @ a[:cut], v @ along[cut:] + u @ across[:cut]])
    if wave.attendants:
        parts += rows @ wave.attendants(a, series.at(np.array([site.azimuth]))[0][:, 0] @ series.cosines.real)
    return np.stack([parts[0], parts[2], 1j * parts[1]], axis=-1) / math.sqrt(_radius(wave, site))
