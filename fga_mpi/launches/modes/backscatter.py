"""The size of what a march outward cannot hold: waves that come back towards the source, or are turned aside."""

import math

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.modes import tuning
from fga_mpi.launches.modes.route import Route
from fga_mpi.models.layout import RHO, VP, VS
from fga_mpi.models.medium import Medium
from fga_mpi.models.roughness import roughest_volume

_FACETS = 48  # along each side of the square of an interface that is searched
_FEWEST_RADIANS = 30.0  # a shorter leg would have so wide a Fresnel angle that any facet passed for a mirror
_LEVEL = 0.01  # a facet that dips less than this reflects as in a 1-D model


def backscatter(medium: Medium, source: Array, receivers: Array, duration: float, omega: float) -> Array:
    """A rough share of each receiver's record that is carried by waves on their way back.

    Structure finer than a wavelength sends back about its own relative size. So does an interface, by its contrast
    in impedance times the direct path over the reflected one, where straight rays find a facet that mirrors the
    source to the receiver, in time, and along a leg that does not lead outward.
    """
    rough = roughest_volume(medium, omega / (2 * np.pi))
    squares = np.full(len(receivers), rough.size**2 if rough else 0.0)
    speed = medium.properties(source)[0, VP]
    side = min(speed * duration / 2, 2 * np.linalg.norm(receivers - source, axis=1).max())
    axis = np.linspace(-side, side, _FACETS)
    centre = (source + (receivers.min(axis=0) + receivers.max(axis=0)) / 2) / 2
    places = centre[:2] + np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    for number, depths in enumerate(medium.tops(places).T):
        if (number or medium.model.free_surface) and np.ptp(depths):
            facets = np.column_stack([places, depths])
            sides = medium.properties(np.tile(facets.mean(axis=0), (2, 1)), [number - 1, number])
            impedances = sides[:, RHO] * sides[:, VS]
            contrast = abs(np.diff(impedances)[0]) / impedances.sum() if number else 0.5
            slopes = -medium.jets(-1, facets, number, 3)[:, 1:]
            for k, receiver in enumerate(receivers):
                squares[k] += (contrast * _echo(facets, slopes, source, receiver, speed * duration, speed / omega)) ** 2
    return np.sqrt(squares)


def turned_multiples(route: Route) -> Array:
    """A rough share of each receiver's record that is lost with the multiples which dipping interfaces turn round."""
    properties, shares = route.column.properties, np.zeros(len(route.receivers.range))
    impedance, under = properties[RHO] * properties[VS], np.flatnonzero(np.diff(route.slab.sample_layers)) + 1
    contrasts = np.abs(impedance[under] - impedance[under - 1]) / (impedance[under] + impedance[under - 1])
    weights = np.minimum([route.slab.medium.model.free_surface, *(contrasts / tuning.FULL_CONTRAST), 0], 1)
    for sector in route.sectors:
        spacing = np.maximum(sector.ranges, sector.ranges[1]) * sector.azimuth_step
        dips = np.hypot(sector.slopes[0], sector.slopes[1] / spacing[:, None, None])[:, sector.core]
        so_far = np.maximum.accumulate((dips * weights).max(axis=(1, 2)))
        shares[sector.receivers] = np.interp(route.receivers.range[sector.receivers], sector.ranges, so_far)
    return tuning.DIP_LOSS * shares


def turned_aside(route: Route, omega: float) -> Array:
    """A rough share of each receiver's record that is lost to terms in λ ∂(ln c)/∂y, with y across the path."""
    shares = np.zeros(len(route.receivers.range))
    for sector in route.sectors:
        speeds, spacing = sector.properties[VP, 1:], sector.ranges[1:] * sector.azimuth_step
        changes = np.gradient(speeds, axis=1)[:, sector.core] * 2 * np.pi / omega / spacing[:, None, None]
        so_far = np.sqrt(np.cumsum(np.mean(changes**2, axis=(1, 2))) / np.arange(1, len(changes) + 1))
        shares[sector.receivers] = np.interp(route.receivers.range[sector.receivers], sector.ranges[1:], so_far)
    return tuning.ASIDE_LOSS * shares


def _echo(facets: Array, slopes: Array, source: Array, receiver: Array, longest: float, radian: float) -> float:
    """The direct path over the shortest reflected one that turns back, or 0. Lengths are in m, and `radian` is c/ω."""
    legs = facets - source, receiver - facets
    lengths = [np.linalg.norm(leg, axis=1) + 1e-30 for leg in legs]
    out, back = (leg / length[:, None] for leg, length in zip(legs, lengths, strict=True))
    path, direct, turn = lengths[0] + lengths[1], float(np.linalg.norm(receiver - source)), out - back
    # Snell's law holds where the path is stationary, to within a Fresnel angle.
    astray = np.sum((turn[:, :2] + turn[:, 2:] * slopes) ** 2, axis=1)
    astray *= np.maximum(np.minimum(*lengths) / radian, _FEWEST_RADIANS)
    outward = np.sum(back[:, :2] * legs[0][:, :2], axis=1) / (np.hypot(*legs[0][:, :2].T) + 1e-30)
    returns = (outward < tuning.TURNED_SINE) & (out[:, 2] * back[:, 2] < 0) & (path < longest)
    returns &= (np.hypot(*slopes.T) > _LEVEL) & (lengths[1] > 2 * math.pi * radian)
    return float(np.max(returns * np.exp(-astray / 4) * direct / path))
