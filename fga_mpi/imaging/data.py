"""Observed traces, matched by name and brought onto one clock."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.imaging.signals import Clock
from fga_mpi.problem.schema import Config

if TYPE_CHECKING:
    from fga_mpi.observed.load import Observed

Key = tuple[int, int, int]  # event, receiver, component

SKIPPED = ("missing", "dead", "not_finite", "unmatched", "repeated", "outside")
_FINE = 4


@dataclass(frozen=True, eq=False)
class ObservedTraces:
    clock: Clock
    traces: Array  # (event, receiver, 3, time)
    covered: Array  # (event, receiver, 3, 2): each trace's first and last time; NaN if there is none
    skipped: dict[str, int]

    def mask(self, event: int, receiver: int) -> Array:
        """Which samples (3, time) were recorded."""
        covered, time = self.covered[event, receiver], self.clock.time
        return (time >= covered[:, :1]) & (time <= covered[:, 1:])

    @property
    def present(self) -> Array:
        return np.isfinite(self.covered[..., 0])

    def __str__(self) -> str:
        skipped = ", ".join(f"{count} {cause.replace('_', ' ')}" for cause, count in self.skipped.items() if count)
        return f"{self.present.sum()} traces" + (f"; skipped {skipped}" if skipped else "")


def read_usable(
    path: Path, config: Config, where: str, notes: list[str] | None = None
) -> tuple[dict[Key, "Observed"], Counter[str]]:
    """The traces of a file that can be used, and how many were skipped for each cause."""
    from fga_mpi.observed.load import read_observed

    return select(read_observed(path, config, notes), config, f"{where}: {path}")


def select(observed: Sequence["Observed"], config: Config, where: str) -> tuple[dict[Key, "Observed"], Counter[str]]:
    events = {event.name: k for k, event in enumerate(config.events)}
    receivers = {receiver.name: k for k, receiver in enumerate(config.receivers)}
    usable: dict[Key, Observed] = {}
    skipped: Counter[str] = Counter()
    seen = set()
    for trace in sorted(observed, key=lambda trace: -len(trace.values) * trace.step):
        if trace.event not in events or trace.receiver not in receivers:
            skipped["unmatched"] += 1
            continue
        key = events[trace.event], receivers[trace.receiver], trace.component
        seen.add(key)
        if not np.isfinite(trace.values).all():
            skipped["not_finite"] += 1
        elif len(trace.values) < 4 or not np.ptp(trace.values):
            skipped["dead"] += 1
        elif usable.setdefault(key, trace) is not trace:
            skipped["repeated"] += 1
    skipped["missing"] = 3 * len(events) * len(receivers) - len(seen)
    if not usable:
        raise InputError(
            f"{where} has no usable trace: {skipped['unmatched']} match no event or receiver of the input, "
            f"{skipped['dead']} are constant and {skipped['not_finite']} hold NaN or infinity."
        )
    return usable, skipped


def time_span(usable: dict[Key, "Observed"]) -> tuple[float, float]:
    return min(t.start for t in usable.values()), max(_stop(t) for t in usable.values())


def on_clock(usable: dict[Key, "Observed"], skipped: Counter[str], clock: Clock, config: Config) -> ObservedTraces:
    shape = (len(config.events), len(config.receivers), 3)
    traces, covered = np.zeros((*shape, clock.count), np.float32), np.full((*shape, 2), np.nan)
    counts = {cause: skipped[cause] for cause in SKIPPED}
    for key, trace in usable.items():
        inside = (clock.time >= trace.start - 1e-6 * clock.step) & (clock.time <= _stop(trace))
        if inside.sum() < 2:
            counts["outside"] += 1
            continue
        traces[key][inside] = resample(trace, clock.time[inside], clock.step)
        covered[key] = clock.time[inside][[0, -1]]
    return ObservedTraces(clock, traces, covered, counts)


def resample(trace: "Observed", time: Array, step: float) -> Array:
    """The trace at other times, without what those cannot carry, and less the level at which it starts."""
    from scipy.ndimage import map_coordinates

    first = max(int((time[0] - 50 * step - trace.start) / trace.step) - 50, 0)
    values = np.asarray(trace.values[first : int((time[-1] + 50 * step - trace.start) / trace.step) + 50], float)
    # Mirrored, the trace has no jump at its ends to ring.
    mirrored = np.concatenate([values, values[-2:0:-1]]) - np.median(trace.values[: 1 + len(trace.values) // 10])
    nyquists = 2 * np.fft.rfftfreq(len(mirrored)) * step / trace.step
    spectrum = np.fft.rfft(mirrored) * np.sin(np.pi / 2 * np.clip(4 * (1 - nyquists), 0, 1)) ** 2
    fine = int(np.ceil(min(_FINE * trace.step / step, _FINE)))
    dense = fine * np.fft.irfft(spectrum, fine * len(mirrored))
    return map_coordinates(dense, [fine * ((time - trace.start) / trace.step - first)], order=3, mode="grid-wrap")


def _stop(trace: "Observed") -> float:
    return trace.start + trace.step * (len(trace.values) - 1)
