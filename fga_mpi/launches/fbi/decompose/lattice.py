"""A family of packets: one wave type and band of wavenumbers, with one width, on one lattice.

A packet sits at the position i·δq and the wave vector (j + ½)·δκ, for integer vectors i and j whose
six parts add up to an even number. That checkerboard has half the packets of the full lattice and
hardly more aliasing: in six dimensions, the ghosts that it adds lie farther out than those of the
full lattice.
"""

from dataclasses import dataclass

import numpy as np

from fga_mpi.arrays import Array

Wavenumbers = tuple[float, float]  # a range, rad/m

# Offsets of the dual lattices along one axis, in steps of 2π/δκ in position or of 2π/δq in wavenumber.
_WHOLES, _HALVES, _NONE = np.array([-1.0, 0.0, 1.0]), np.array([-0.5, 0.5]), np.zeros(1)


@dataclass(frozen=True, eq=False)
class Family:
    origin: Array  # of its lattice of positions
    wave: int
    band: Wavenumbers  # the bands of one wave add up to 1
    speed: float  # typical, at launch
    wavenumber: float  # typical
    limits: Wavenumbers  # the wavenumbers outside which it holds nothing
    top_frequency: float  # a bound on the angular frequency of its packets
    width: float  # w, m
    position_step: float  # δq, m
    wavenumber_step: float  # δκ, 1/m
    tail: float  # in widths: where a Gaussian is cut off
    energy: float  # ∫|u|² dV of its "+" part, times the emphasis
    spare: float  # the energy that may be dropped
    emphasis: tuple[Array, Array]  # a table by wavenumber of how much a packet's energy counts in the outputs
    stays_round: bool  # until the first interface
    half_scale: float  # its aliasing error over that of every other packet

    @property
    def measure(self) -> float:
        """The factor on each term of f = Σ g⟨g, f⟩: 2(δq δκ/2π)³/(πw²)^1.5, where the 2 is for the checkerboard."""
        cell = 2 * (self.position_step * self.wavenumber_step / (2 * np.pi)) ** 3
        return float(cell / (np.pi * self.width**2) ** 1.5)

    @property
    def blur(self) -> float:
        """How far the edges of the band spread a field, in m."""
        edges = [edge for edge in self.band if 0 < edge < np.inf]
        return 2.5 * self.tail / min(edges) if edges else 0.0

    @property
    def settings(self) -> dict[str, str | float]:
        """What followed from the tolerance, in the terms of the input file."""
        return {
            "wave": "PS"[self.wave],
            "frequency": self.speed * self.wavenumber / (2 * np.pi),
            "width": self.width,
            "position_step": self.position_step / self.width,
            "wavenumber_step": self.wavenumber_step * self.width,
        }

    def positions(self, indices: Array) -> Array:
        return self.origin + indices * self.position_step

    def wave_vectors(self, indices: Array) -> Array:
        return (indices + 0.5) * self.wavenumber_step


def smear(offsets: Array) -> Array:
    """exp(-offsets²) in single precision, which is several times faster for a large table."""
    return np.exp(-np.minimum(np.square(offsets, dtype=np.float32), 80))


def band_pass(band: Wavenumbers, wavenumbers: Array) -> Array:
    """A window that is smooth in the wave vector, so that a compact field stays compact."""
    below = [np.exp(-np.square(np.square(wavenumbers / edge))) if edge else 0.0 for edge in band]
    return np.asarray(below[1] - below[0])


def aliasing(steps: tuple[float, float], shears: Array, shares: Array, half: bool = False) -> float:
    """The relative error of the lattice (δq/w, δκ·w), after a flight of R = shear·κw² in a uniform medium.

    By Poisson's formula the sum over a lattice is the integral plus copies of the field, each moved
    by a vector of the dual lattice and weakened by the overlap of a packet with its sheared image. For a shift of
    x widths and k inverse widths along an axis with the shear s, the square of that overlap is
        exp(-(2x² - 2sxk + (2 + s²)k²)/(4 + s²))
    """
    s = np.stack([shears, 0 * shears])[..., None, None]  # across the ray, and along it

    def overlaps(position: Array, wavenumber: Array) -> Array:
        """Their sum over all ghosts that have one of these offsets along each axis. It is a product over the axes."""
        x, k = 2 * np.pi * position[:, None] / steps[1], 2 * np.pi * wavenumber / steps[0]
        across, along = np.exp(-(2 * x**2 - 2 * s * x * k + (2 + s**2) * k**2) / (4 + s**2)).sum((2, 3))
        return across**2 * along

    if half:
        return float(np.sqrt(shares @ (overlaps(_HALVES, _NONE) + overlaps(_NONE, _HALVES))))
    ghosts = np.maximum(overlaps(_WHOLES, _WHOLES) - 1, 0) + overlaps(_HALVES, _HALVES)  # the 1 is the field itself
    return float(np.sqrt(shares @ ghosts))


def half_scale(steps: tuple[float, float], shears: Array, shares: Array) -> float:
    """About the lattice's error over that of half of it, midway along the flight."""
    whole, extra = (aliasing(steps, shears / 2, shares, half) for half in (False, True))
    return whole / max(float(np.hypot(whole, 1.5 * extra)), 1e-100)


def lattice_steps(error: float, shears: Array, shares: Array) -> tuple[float, float]:
    """The coarsest (δq/w, δκ·w) whose aliasing stays near `error` over the whole flight."""
    position_step = float(np.pi / np.sqrt(np.log(4 / error)))
    wavenumber_step = position_step
    finest = position_step / np.sqrt(1 + np.median(shears) ** 2)
    while wavenumber_step > finest and aliasing((position_step, wavenumber_step), shears, shares) > 1.3 * error:
        wavenumber_step *= 0.96
    return position_step, wavenumber_step
