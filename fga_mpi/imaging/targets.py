"""What each requested kernel measures: its window, and its adjoint source."""

from dataclasses import dataclass, replace

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.imaging import windows
from fga_mpi.imaging.data import on_clock, read_usable
from fga_mpi.imaging.forward import Survey
from fga_mpi.imaging.misfits import MISFITS, Window
from fga_mpi.imaging.signals import MOST_SAMPLES, Clock, point_sources, radiated, recording, whole_band
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Config, Kernel, PointSource, Receiver
from fga_mpi.process.parallel import Ranks

_FAINTEST = 1e-3  # of the three components' peak: anything weaker is the solver's noise
_LEAD = 12  # periods before a window, for the near field


@dataclass(frozen=True, eq=False)
class Target:
    kernel: Kernel
    sources: list[PointSource]
    receiver: Receiver
    clock: Clock
    omega: float
    spans: list[windows.Span]
    adjoints: dict[str, Array]  # the adjoint source (time,) that acts on each phase, or on "", the whole trace
    value: float  # the delay from the data, or the misfit
    notes: list[str]


def pair_of(kernel: Kernel, config: Config) -> Config:
    """The input with the kernel's event and receiver alone."""
    event = next(event for event in config.events if event.name == kernel.event)
    receiver = next(receiver for receiver in config.receivers if receiver.name == kernel.receiver)
    return replace(config, events=(event,), receivers=(receiver,))


def aim_at(kernel: Kernel, config: Config, medium: Medium, ranks: Ranks) -> Target:
    """Collective."""
    pair = pair_of(kernel, config)
    sources, receiver = point_sources(pair.events[0]), pair.receivers[0]
    search = Clock.spanning(*(kernel.window or _search_times(pair, medium, sources)), sources, kernel.where)
    band = whole_band(search, sources, recording(config))
    parts = {"": [kernel.window or (0.0, 0.0)]}
    if kernel.phases:
        parts = _phase_spans(kernel, Survey(pair, search, ranks), medium, band.period)
    spans = windows.join([span for part in parts.values() for span in part])
    clock = Clock.spanning(spans[0][0] - _LEAD * band.period, spans[-1][1] + 4 * band.period, sources, kernel.where)
    survey = Survey(pair, clock, ranks)
    traces = {"": survey.synthetics(medium)[0, 0]}
    if kernel.data:
        parts = {"": spans}  # recorded phases cannot be told apart
    elif kernel.phases:
        traces.update(zip(kernel.phases, survey.phases(medium, kernel.phases)[:, 0, 0], strict=True))
    component, adjoints, value, notes = "xyz".index(kernel.component), {}, 0.0, []
    for name, part in parts.items():
        synthetic = traces[name][component, None]
        weight = np.sum([windows.taper(clock.time, span, band.period) for span in part], 0)[None]
        floor = _FAINTEST * max(np.abs(traces[name]).max(), _direct_size(survey, medium) / 30)
        if not np.abs(weight * synthetic).max() > floor:
            raise InputError(
                f"{kernel.where}: nothing {f'of {name} ' * bool(name)}arrives at {receiver.name} on component "
                f"{kernel.component} between {part[0][0]:g} and {part[-1][1]:g} s. Choose another window or component."
            )
        observed, recorded = _observed(kernel, config, clock, ranks) if kernel.data else (synthetic, True)
        adjoint, value = _measure(kernel, synthetic, Window(clock, observed, weight * recorded, 2 * band.period))
        adjoints[name] = adjoint / len(parts)
        others = np.sqrt(np.sum(weight * (traces[""][component] - synthetic) ** 2) / np.sum(weight * synthetic**2))
        notes += [f"other waves arrive with {name}, {others:.2g} times as strong, and are left out"] * int(others > 0.5)
    return Target(kernel, sources, receiver, clock, band.omega, spans, adjoints, value if kernel.data else 0.0, notes)


def _measure(kernel: Kernel, synthetic: Array, window: Window) -> tuple[Array, float]:
    if not np.any(window.weight * window.observed):
        raise InputError(f"{kernel.where}: the trace in {kernel.data} does not cover the window. Choose another.")
    found = MISFITS[kernel.misfit](synthetic, window)
    if kernel.misfit == "traveltime":
        return found.adjoints[0, 0], float(found.residuals[0])
    return found.adjoint_source[0], found.misfit


def _direct_size(survey: Survey, medium: Medium) -> float:
    """Roughly the peak of a direct P wave at the receiver, were the medium uniform."""
    source, clock = survey.all_sources[0], survey.clock
    start, end = to_cartesian(medium.radius, [source.position, survey.config.receivers[0].position])
    vp, _, rho = medium.properties(start)[0]
    strength = np.linalg.norm(np.asarray(source.force) if source.moment is None else source.moment / vp)
    spectrum = np.abs(radiated(source, clock.omega) * recording(survey.config).response(clock.omega))
    peak = spectrum[1:].sum() * clock.omega[1] / np.pi
    return float(strength * peak / (4 * np.pi * rho * vp**2 * np.linalg.norm(end - start)))


def _search_times(pair: Config, medium: Medium, sources: list[PointSource]) -> windows.Span:
    """The times of the seismograms, or else long enough for a slow wave that crosses the layers twice each way."""
    if pair.seismograms:
        return float(pair.seismograms.time[0]), float(pair.seismograms.time[-1])
    positions = np.array([pair.receivers[0].position, *(source.position for source in sources)])
    points = to_cartesian(medium.radius, positions)
    depths = np.append(positions[:, 2], [layer.top for layer in medium.model.layers])
    path = 1.5 * np.linalg.norm(points - points[0], axis=1).max() + 4 * np.ptp(depths)
    start, stop = min(s.wavelet.support[0] for s in sources), max(s.wavelet.support[1] for s in sources)
    longest = 2 * MOST_SAMPLES / max(source.wavelet.highest for source in sources)
    return start, min(stop + path / medium.slowest, start + longest)


def _phase_spans(kernel: Kernel, survey: Survey, medium: Medium, period: float) -> dict[str, list[windows.Span]]:
    clock, spans = survey.clock, {}
    for name, traces in zip(kernel.phases, survey.phases(medium, kernel.phases)[:, 0, 0], strict=True):
        found = windows.arrivals(clock.time, clock.envelope(traces), _FAINTEST * _direct_size(survey, medium) / 30)
        if not found:
            raise InputError(
                f"{kernel.where}: phase {name} does not reach {kernel.receiver} between {clock.time[0]:g} and "
                f"{clock.time[-1]:g} s. Check its name, or give a `window` in which to look for it."
            )
        spans[name] = windows.join(windows.widen(found, period / 2))
    return spans


def _observed(kernel: Kernel, config: Config, clock: Clock, ranks: Ranks) -> tuple[Array, Array]:
    """The kernel's trace (1, time) of its data, and which samples were recorded."""
    assert kernel.data
    event = [event.name for event in config.events].index(kernel.event)
    key = event, [receiver.name for receiver in config.receivers].index(kernel.receiver), "xyz".index(kernel.component)
    found = None
    with ranks.together():
        if ranks.is_root:
            usable, skipped = read_usable(kernel.data, config, kernel.where)
            records = on_clock({key: usable[key]} if key in usable else {}, skipped, clock, config)
            if not records.traces[key].any():
                raise InputError(
                    f"{kernel.where}: {kernel.data} has no usable trace of {kernel.event} at {kernel.receiver}, "
                    f"component {kernel.component}, in the window: it is missing, constant or holds NaN."
                )
            found = records.traces[key][None].astype(float), records.mask(*key[:2])[key[2]]
    return ranks.broadcast(found)
