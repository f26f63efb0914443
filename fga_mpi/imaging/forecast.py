"""How long an input's kernels and inversion will take, before its data are read."""

from dataclasses import replace

import numpy as np

from fga_mpi.green.region import Axes, metres
from fga_mpi.green.stations import Scales
from fga_mpi.imaging.anchor import Anchor
from fga_mpi.imaging.forward import Job, Survey
from fga_mpi.imaging.kernels import sharing_fans
from fga_mpi.imaging.signals import Clock, point_sources, recording
from fga_mpi.imaging.targets import pair_of
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.medium import Medium, build_medium
from fga_mpi.problem.schema import Anomaly, Config, Inversion, Kernel
from fga_mpi.process.parallel import Ranks
from fga_mpi.sources.band import source_band

# Seconds on one core: for a point of a kernel and each layer; for a pair of an event and a receiver in an iteration;
# and for that and each point of the grid.
_KERNEL_POINT, _PAIR, _PAIR_POINT = 3e-6, 6e-3, 2e-6
_MOST_NODES = 20_000


def imaging_seconds(config: Config, medium: Medium, ranks: Ranks) -> float:
    """On one core, to a factor of about three. It does no work on the ranks."""
    seconds = sum(_kernel_seconds(kernels, config, medium, ranks) for kernels in sharing_fans(config))
    return seconds + (_inversion_seconds(config.inversion, config, medium, ranks) if config.inversion else 0.0)


def _kernel_seconds(kernels: list[Kernel], config: Config, medium: Medium, ranks: Ranks) -> float:
    pair, axes = pair_of(kernels[0], config), (kernels[0].x, kernels[0].y, kernels[0].z)
    stop = max(kernel.window[1] if kernel.window else _after_s(pair, medium) for kernel in kernels)
    survey = Survey(pair, _rough_clock(pair, stop), ranks)
    sources, layers = len(survey.all_sources), len(medium.model.layers) + medium.model.free_surface
    each = _seconds(survey.jobs(medium)) + _KERNEL_POINT * sources * layers * np.prod([len(axis) for axis in axes])
    fans = (sources + 1) * (medium.bends or medium.layered or medium.model.attenuation)  # else Stokes's waves serve
    return float(len(kernels) * each + fans * _station_seconds(survey, medium, axes))


def _inversion_seconds(inversion: Inversion, config: Config, medium: Medium, ranks: Ranks) -> float:
    stop = config.seismograms.time[-1] if config.seismograms else _after_s(config, medium)
    survey = Survey(config, _rough_clock(config, stop), ranks, inverting=True)
    axes, iterations = (inversion.x, inversion.y, inversion.z), sum(stage.iterations for stage in inversion.stages)
    later = medium
    if medium.axisymmetric:  # an anomaly stands for the update
        x, y, z = (float(axis.mean()) if len(axis) > 1 else None for axis in axes)
        anomalies = (*medium.model.anomalies, Anomaly((x, y, z), _scales(survey, medium).fresnel / 2, 0.03))
        later = build_medium(replace(medium.model, anomalies=anomalies))
    pairs, points = len(config.events) * len(config.receivers), np.prod([len(axis) for axis in axes])
    # The models on the way are smoother than that, and need about half the rays.
    iteration = _seconds(Anchor(survey, medium).jobs(later)) / 2 + pairs * (_PAIR + _PAIR_POINT * points)
    fans = (len(survey.all_sources) + len(config.receivers)) * _station_seconds(survey, medium, axes)
    return float(_seconds(survey.jobs(medium)) + fans + iterations * iteration)


def _after_s(config: Config, medium: Medium) -> float:
    """A time by which the slowest direct wave has passed at a typical receiver."""
    source = point_sources(config.events[len(config.events) // 2])[0]
    ends = to_cartesian(medium.radius, [source.position, *(receiver.position for receiver in config.receivers)])
    return source.wavelet.support[1] + float(np.median(np.linalg.norm(ends[1:] - ends[0], axis=1))) / medium.slowest


def _rough_clock(config: Config, stop: float) -> Clock:
    start = point_sources(config.events[0])[0].wavelet.support[0]
    return Clock(start, max(stop - start, 1e-9) / 15, 16, 32)


def _seconds(jobs: list[Job]) -> float:
    return len(jobs) * jobs[len(jobs) // 2].launch().cost().seconds


def _scales(survey: Survey, medium: Medium) -> Scales:
    sources, receivers = survey.all_sources, survey.config.receivers
    omega = source_band(sources[0], recording(survey.config), survey.solver.tolerance).typical
    return Scales(medium, [source.position for source in sources], [point.position for point in receivers], omega)


def _station_seconds(survey: Survey, medium: Medium, axes: Axes) -> float:
    """A station's fan costs about as much as unreflected beams to a receiver at each node of the lattice."""
    from fga_mpi.launches.fan.launch import FanLaunch

    extent = np.array([np.ptp(axis) for axis in axes]) * metres(medium.radius, axes)
    nodes = min(np.prod(2 + np.ceil(extent / _scales(survey, medium).lattice)), _MOST_NODES)
    outputs = replace(survey.outputs, receivers=survey.config.receivers[:1] * int(nodes))
    solver = replace(survey.ray_solver, phases=(), max_reflections=0)
    return FanLaunch(survey.all_sources[0], medium, outputs, solver).cost().seconds
