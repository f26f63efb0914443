"""The close of a run: its error estimates, its record in the result, and the summary."""

from typing import Any, NamedTuple

import h5py
import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.io.layout import add_axis, add_data, group_name, texts
from fga_mpi.io.maps import store_maps
from fga_mpi.launches.estimate import relative_error, share
from fga_mpi.problem.schema import Config
from fga_mpi.process.clock import STEPS, WORKING_STEPS
from fga_mpi.process.log import byte_size, counted, duration
from fga_mpi.runtime.state import State

LARGE_ERROR = 0.1
_FAINT = 0.01  # a time of a snapshot whose norm is below this share of the strongest is left out of the summary
_ADVICE = (
    "A lower solver.tolerance helps if packets are too few; if it does not, the frequency is too low for this path."
)
_EXACT_ADVICE = "That is far fainter than the waves before or after it. A lower solver.tolerance helps."


class Usage(NamedTuple):
    """What one rank spent."""

    wall: dict[str, float]
    cpu: dict[str, float]
    work: dict[str, int]


class Findings(NamedTuple):
    lines: list[str]  # for the summary
    warnings: list[str]


def assess(file: h5py.File, config: Config, state: State) -> Findings:
    """Store the snapshots' error estimates, and put all estimates into words."""
    findings, exact = Findings([], []), all(name == "planewave" for name, _ in state.launches.values())
    if "seismograms" in file:
        _assess_traces(file["seismograms/error"][...], file["seismograms/hits"][...], config, findings, exact)
    if config.seismograms and config.seismograms.maps:
        findings.warnings.extend(store_maps(file, config, exact))
    for snapshot, (field, checks, truncated) in zip(config.snapshots, state.norms, strict=True):
        error = relative_error(field, checks, truncated / np.where(field > 0, field, 1))
        error = error if config.solver.error_estimate else error * np.nan
        add_data(file["snapshots"][group_name(snapshot.name)], "error", error, ("events", "time"), "1")
        _assess_snapshot(f"snapshot {snapshot.name!r}", field, error, config, findings, exact)
    return findings


def _assess_traces(error: Array, hits: Array, config: Config, findings: Findings, exact: bool) -> None:
    def name(flat: Any) -> str:
        event, receiver = np.unravel_index(flat, error.shape)
        return repr(config.receivers[receiver].name) + _of_event(config, int(event))

    missed = np.flatnonzero(hits == 0)
    if len(missed):
        names = ", ".join(map(name, missed[:5])) + (f" and {len(missed) - 5} more" if len(missed) > 5 else "")
        which = f"{len(missed)} of {counted(hits.size, 'trace')}, at receiver {names}"
        findings.warnings.append(
            f"no wave reaches {which}. The record ends before its first arrival."
            if exact
            else f"no ray reaches {which}. It lies in a shadow, or the record ends before its first arrival, or "
            "solver.phases leaves out what arrives there."
        )
    reached = np.flatnonzero(hits > 0)
    if not len(reached) or not config.solver.error_estimate:
        return
    values = error.ravel()[reached]
    worst = f"{values.max():.1%} at {name(reached[values.argmax()])}"
    findings.lines.append(f"seismograms: median {np.median(values):.1%}, largest {worst}")
    if large := int((values > LARGE_ERROR).sum()):
        findings.warnings.append(
            f"the estimated error is above {LARGE_ERROR:.0%} on {large} of {counted(hits.size, 'trace')}, "
            f"and reaches {worst}. {_EXACT_ADVICE if exact else _ADVICE}"
        )


def _assess_snapshot(label: str, field: Array, error: Array, config: Config, findings: Findings, exact: bool) -> None:
    strongest = field.max(axis=1, keepdims=True)
    if len(empty := np.flatnonzero(strongest == 0)):
        others = f" and {counted(len(empty) - 1, 'other')}" if len(empty) > 1 else ""
        findings.warnings.append(f"no wave reaches {label} at any of its times{_of_event(config, empty[0])}{others}.")
    clear = np.where(field > _FAINT**2 * strongest, error, -1)
    if not config.solver.error_estimate or clear.max() < 0:
        return
    event, time = np.unravel_index(clear.argmax(), clear.shape)
    where = (f" at time {time + 1} of {clear.shape[1]}" if clear.shape[1] > 1 else "") + _of_event(config, int(event))
    findings.lines.append(f"{label}: {'largest ' if clear.size > 1 else ''}{clear.max():.1%}{where}")
    if clear.max() > LARGE_ERROR:
        findings.warnings.append(
            f"the estimated error of {label} reaches {clear.max():.1%}{where}. {_EXACT_ADVICE if exact else _ADVICE}"
        )


def _of_event(config: Config, event: int) -> str:
    return f" (event {config.events[event].name!r})" if len(config.events) > 1 else ""


def store_record(file: h5py.File, config: Config, state: State, usage: list[Usage]) -> None:
    file.attrs["ranks"] = len(usage)
    file["warnings"], file["notes"] = texts(state.warnings), texts(config.notes)
    launches = [state.launches.get(str(number), ("", "")) for number in range(len(file["sources/name"]))]
    for column, name in enumerate(("launch", "settings")):
        add_data(file["sources"], name, texts(launch[column] for launch in launches), ("name",), None)
    for column, name in enumerate(("timing", "cpu_time", "work")):
        group = file.create_group(name)
        add_axis(group, "rank", np.arange(len(usage)), "1")
        for key in usage[0][column]:
            units = "s" if name != "work" else "1" if key in ("packets", "segments") else "B"
            add_data(group, key, [rank[column][key] for rank in usage], ("rank",), units)
    for key in ("packets", "segments", "energy", "pruned", "truncated"):
        file["work"].attrs[key] = state.counts.get(key, 0.0)


def summary(state: State, usage: list[Usage], findings: Findings) -> list[str]:
    counts, rows = state.counts, []
    if counts:
        segments = f", in {counts['segments']:,.0f} ray segments" if counts.get("segments") else ""
        rows.append(("packets", f"{counts.get('packets', 0):,.0f}{segments}"))
    if counts.get("energy"):
        rows.append(("energy", f"{share(counts, 'pruned'):.3%} pruned, {share(counts, 'truncated'):.3%} truncated"))
    steps = [step for step in STEPS if step != "imaging" or usage[0].wall[step]]
    means = ", ".join(f"{step} {duration(sum(rank.wall[step] for rank in usage) / len(usage))}" for step in steps)
    rows.append(("time", f"{duration(sum(usage[0].wall.values()))}: {means}"))
    rows += [("balance", line) for line in _balance(usage)]
    rows.append(("peak memory", f"{byte_size(max(rank.work['peak_memory'] for rank in usage))} per rank"))
    rows += [("" if index else "error estimate", line) for index, line in enumerate(findings.lines)]
    rows.append(("warnings", f"{len(state.warnings)}, above and in the result" if state.warnings else "none"))
    return [f"{label:<15}{text}" for label, text in rows]


def _balance(usage: list[Usage]) -> list[str]:
    busy = np.array([sum(rank.cpu[step] for step in WORKING_STEPS) for rank in usage])
    if len(usage) == 1 or busy.max() < 1:
        return []
    line = f"rank {busy.argmax()} worked most, {busy.max() / busy.mean() - 1:.0%} above the mean"
    held_up = usage[0].cpu["decompose"] > max(busy[1:].max(), 2 * usage[1].cpu["decompose"])
    return [line + "; solver.decomposition: auto would share out its decomposing" * bool(held_up)]
