"""What the method misses between a source and the receivers. Each check returns a warning, or "".

`frequency` is the signal's typical one in Hz, and `receivers` are Cartesian.
"""

import math

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.launches.reach import Reach
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Config, PointSource

# A receiver nearer than this many P wavelengths is in the source's near field.
_NEAR = 3.0
# Surface waves of this size against the body waves are worth a warning.
_SURFACE_WAVES = 0.1
# A path is too near an interface if its two ends' heights add up to fewer Fresnel lengths than this.
_GRAZING = 2.0


def _unseen(reach: Reach) -> str:
    return "" if reach.controlled else ", which the error estimate may not see"


def _way_out(medium: Medium) -> str:
    if medium.axisymmetric:
        return "`launch: planewave`"
    return "A full-wave code" if medium.radius else "`launch: modes`, or a full-wave code,"


def near_field(
    config: Config, medium: Medium, source: PointSource, frequency: float, receivers: Array, reach: Reach
) -> str:
    origin = to_cartesian(medium.radius, source.position)
    wavelength = medium.properties(origin)[0, 0] / frequency
    distances = np.linalg.norm(receivers - origin, axis=1) / wavelength
    near = np.flatnonzero(distances < _NEAR)
    if not len(near) or not (config.seismograms or config.inversion):
        return ""
    nearest = int(distances.argmin())
    others = f", and {len(near) - 1} more are within {_NEAR:g}" if len(near) > 1 else ""
    return (
        f"receiver {config.receivers[nearest].name} is {distances[nearest]:.2g} P wavelengths ({wavelength:.3g} m at"
        f" {frequency:.3g} Hz) from source {source.name}{others}. The method is for the far field, so expect an"
        " error of several per cent at three wavelengths, and no meaning below one."
    )


def surface_waves(
    config: Config, medium: Medium, source: PointSource, frequency: float, receivers: Array, reach: Reach
) -> str:
    """A Rayleigh wave falls off with the depth of either end, but spreads in two dimensions and not three."""
    if not config.model.free_surface or not len(receivers) or not config.seismograms or config.solver.phases:
        return ""
    origin = to_cartesian(medium.radius, source.position)
    vp, vs, _ = medium.properties(origin)[0]
    depth, depths, speed = medium.below(0, origin)[0], medium.below(0, receivers), 0.92 * (vs or vp)
    offsets = np.sqrt(np.maximum(np.sum((receivers - origin) ** 2, axis=1) - (depths - depth) ** 2, 0))
    # The lower half of the band reaches deepest. Its slower part falls by e over 2.5 radians of depth.
    wavenumber = math.pi * frequency / speed
    sizes = np.sqrt(wavenumber * offsets) * np.exp(-0.4 * wavenumber * (depth + depths)) / 2
    recorded = offsets / speed + source.wavelet.support[0] < config.seismograms.time[-1]
    sizes *= recorded & (offsets > depth + depths)
    if sizes.max() < _SURFACE_WAVES:
        return ""
    worst = int(sizes.argmax())
    return (
        f"source {source.name} is {depth * frequency / speed:.2g} wavelengths ({depth:.4g} m) below the surface. At"
        f" {np.sum(sizes >= _SURFACE_WAVES)} receivers the true record has surface waves, which the method leaves"
        f" out: at {config.receivers[worst].name} roughly {sizes[worst]:.2g} times the body waves, from about"
        f" {offsets[worst] / speed:.3g} s. End the record before that, or name the phases wanted."
        f" {_way_out(medium)} has them."
    )


def grazing(
    config: Config, medium: Medium, source: PointSource, frequency: float, receivers: Array, reach: Reach
) -> str:
    """Along an interface the direct and reflected waves all but cancel, but rays hold only half of the reflection."""
    origin = np.array(source.position)
    if medium.radius or not len(receivers) or not config.seismograms or config.solver.phases:
        return ""
    layer, distances = int(medium.layer_at(origin)[0]), np.linalg.norm(receivers - origin, axis=1)
    lengths = np.sqrt(distances * medium.properties(origin)[0, 0] / (2 * math.pi * frequency))
    for k in range(max(layer, 1 - config.model.free_surface), min(layer + 2, len(config.model.layers))):
        sides = medium.properties([origin, origin], [k - 1, k])
        height, heights = medium.below(k, origin)[0], medium.below(k, receivers)
        # Across the interface the trouble ends sooner.
        gaps = abs(height) + np.abs(heights) * np.where((heights >= 0) == (layer == k), 1, 2)
        close = np.flatnonzero((gaps < _GRAZING * lengths) & (distances > 3 * gaps))
        if len(close) and (k == 0 or np.any(np.abs(sides[0] - sides[1]) > 0.02 * sides[1])):
            worst = close[np.argmin(gaps[close] / lengths[close])]
            return (
                f"the paths from source {source.name} to {len(close)} receivers graze the top of layer {k + 1}. The"
                f" source is {abs(height):.3g} m from it and {config.receivers[worst].name}"
                f" {abs(heights[worst]):.3g} m, against a Fresnel length of {lengths[worst]:.3g} m. Their first"
                f" arrivals may be off by 20 to 100% or more{_unseen(reach)}. {_way_out(medium)} has them."
            )
    return ""


def head_waves(
    config: Config, medium: Medium, source: PointSource, frequency: float, receivers: Array, reach: Reach
) -> str:
    """Only the fan's rings, in a 1-D model, carry head waves far. This judges by the layers at the source."""
    if (medium.axisymmetric and reach.rings) or medium.radius or not medium.layered:
        return ""
    if not config.seismograms or not len(receivers):
        return ""
    origin, count = np.array(source.position), len(config.model.layers)
    tops = origin[2] - medium.below(np.arange(count), np.tile(origin, (count, 1)))
    speeds = medium.properties(np.column_stack([np.tile(origin[:2], (count, 1)), tops]), np.arange(count))[:, :2]
    bounds, offsets = np.array([-np.inf, *tops[1:], np.inf]), np.hypot(*(receivers - origin)[:, :2].T)
    # S turns into P along the free surface, and each wave runs along the top of a faster layer.
    guides = [(0, 1, speeds[0, 0])] * config.model.free_surface
    guides += [(k, wave, speeds[k, wave]) for k in range(1, count) for wave in range(2)]
    missed = np.zeros(len(receivers), bool)
    for k, wave, speed in guides:
        ends = np.column_stack([np.full(len(receivers), origin[2]), receivers[:, 2]])[..., None]
        legs = np.abs(np.clip(ends, bounds[:-1], bounds[1:]) - np.clip(tops[k], bounds[:-1], bounds[1:])).sum(axis=1)
        sines = np.where(legs > 0, speeds[:, wave] / (speed or 1e-30), 0.0)
        possible = np.all((sines < 0.95) & ((sines > 0) | (legs == 0)), axis=1) & legs.any(axis=1)
        paths = legs / np.sqrt(1 - np.minimum(sines, 0.95) ** 2)
        beyond = offsets - np.sum(paths * sines, axis=1)
        time = np.sum(paths / np.maximum(speeds[:, wave], 1e-30), axis=1) + beyond / (speed or 1e-30)
        far = beyond > reach.head_waves * np.sqrt(paths @ speeds[:, wave] / (2 * math.pi * frequency))
        missed |= possible & far & (time + source.wavelet.support[0] < config.seismograms.time[-1])
    if not missed.any():
        return ""
    nearest = int(np.where(missed, offsets, np.inf).argmin())
    where = "In a 3-D model" if reach.rings else "With `launch: fbi`"
    return (
        f"{missed.sum()} receivers, from {config.receivers[nearest].name} at {offsets[nearest]:.4g} m on, lie past a"
        f" critical distance from source {source.name}. {where} their head waves come out only in part, and"
        f" arrivals just after one may be off by 10 to 30%{_unseen(reach)}."
    )
