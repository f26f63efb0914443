"""Strong scaling of each launch and of an inversion, beside the paper's figures, and its projection to 64 cores.

python jobs/scaling.py --ranks 1 2 4 8 --crowds 64 [--launches fbi fan | --input input.yaml]
python jobs/scaling.py --results FOLDER        # of slurm/scaling.sbatch
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from measure import Bench, command_line, measure, relative_error, run_benchmark, solver_command, table
from scaling_cases import CASES, LONGER

from fga_mpi.arrays import Array
from fga_mpi.process.clock import WORKING_STEPS

# The speed-up for each doubling of ranks, in the paper's first experiment.
PAPER = {"the paper's FGA": 1.94, "the paper's SPECFEM3D": 1.48}
# What the projection assumes: the bytes a second that a rank can send, and the seconds of all its meetings.
BANDWIDTH, MEETINGS = 1e9, 0.01
LENGTHS = (30.0, 300.0)  # s on one rank, of the projected runs
SMALL_CROWD = 8  # ranks
Curve = dict[int, float]  # the speed-up by the number of ranks


@dataclass(frozen=True, eq=False)
class Timing:
    """What a result says of its run. The arrays have one value for each rank."""

    seconds: float  # of wall time, after set-up
    busy: Array  # CPU s of the three steps and of imaging
    longest_path: float  # the same of the busiest rank between each two meetings, added up
    writing: float  # CPU s of rank 0
    bytes_sent: Array
    fields: list[Array]

    @property
    def ranks(self) -> int:
        return len(self.busy)


def read_timing(path: Path) -> Timing:
    with h5py.File(path) as result:
        seconds = sum(step[...] for name, step in result["timing"].items() if name != "setup" and not step.is_scale)
        cpu = result["cpu_time"]
        fields = [group["displacement"][...] for group in result.get("snapshots", {}).values()]
        if "seismograms" in result:
            fields.append(result["seismograms"][result["seismograms"].attrs["quantity"]][...])
        if "inversion" in result:
            fields.append(np.diff(result["inversion/vp"][...], axis=0))
        busy = sum(cpu[step][...] for step in WORKING_STEPS)
        longest, sent = float(cpu.attrs.get("longest_path", busy.max())), result["work/bytes_sent"][...]
        return Timing(float(np.max(seconds)), busy, longest, float(cpu["write"][0]), sent, fields)


def _difference(run: Timing, base: Timing) -> float:
    return max(relative_error(*pair) for pair in zip(run.fields, base.fields, strict=True))


def _per_doubling(speed_up: float, growth: float) -> float | None:
    return speed_up ** (1 / math.log2(growth)) if growth > 1 else None


def _plot(measured: dict[str, Curve], projected: dict[str, Curve], path: Path) -> None:
    """The speed-up over the growth in ranks, which shows a small loss better than the speed-up itself."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    panel = figure.subplots()
    ranks = np.unique([count for curve in (*measured.values(), *projected.values()) for count in curve])
    for (name, gain), style in zip(PAPER.items(), ("-", ":"), strict=True):
        label = f"{name}: {gain:g} per doubling"
        panel.semilogx(ranks, 100 * (gain / 2) ** np.log2(ranks / ranks[0]), style, color="0.6", label=label)
    for number, name in enumerate(measured):
        counts, gains = np.array(sorted((projected.get(name, {}) | measured[name]).items())).T
        shares, real, colour = 100 * gains * counts[0] / counts, np.isin(counts, list(measured[name])), f"C{number}"
        panel.semilogx(counts, shares, "o--", color=colour, mfc="white")
        panel.semilogx(counts[real], shares[real], "o-", color=colour, label=name)
    if any(projected.values()):
        panel.plot([], "ko--", mfc="white", label=f"projected, on {LENGTHS[-1] / 60:g} minutes of work")
    panel.set(xlabel="Ranks", ylabel="Speed-up, % of the ideal", ylim=(0, None))
    panel.set_xticks(ranks, ranks)
    panel.minorticks_off()
    figure.legend(loc="outside right center")
    figure.savefig(path, dpi=100)


def _speed_ups(runs: list[Timing]) -> Curve:
    return {run.ranks: runs[0].seconds / run.seconds for run in runs}


def _wall_rows(name: str, runs: list[Timing], share: float | None = None) -> Iterator[tuple[object, ...]]:
    for run, gain in zip(runs, _speed_ups(runs).values(), strict=True):
        gains = gain, _per_doubling(gain, run.ranks / runs[0].ranks), share if run.ranks == 2 else None
        yield name, run.ranks, run.seconds, *gains, _difference(run, runs[0])


def _two_copies(bench: Bench, source: Path) -> float:
    """The seconds of each of two runs at once, which share nothing but the machine."""
    outputs = [bench.scratch / f"copy-{number}.h5" for number in (1, 2)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(measure, (solver_command(source, output) for output in outputs)))
    return 2 / sum(1 / read_timing(output).seconds for output in outputs)


def _timed(bench: Bench, source: Path, ranks: int, settings: Sequence[str] = ()) -> Timing:
    bench.solve(source, ranks, settings)
    return read_timing(bench.result)


def _by_wall_clock(bench: Bench, source: Path) -> tuple[list[Timing], float | None]:
    """The median run on each number of ranks, and the median per cent of two copies' gain that two ranks reach."""
    runs: dict[int, list[Timing]] = {ranks: [] for ranks in sorted(set(bench.options.ranks))}
    shares = []
    for _ in range(bench.options.repeats):  # the speed of a machine drifts, so the runs take turns
        for ranks, own in runs.items():
            own.append(_timed(bench, source, ranks))
        shares += [50 * _two_copies(bench, source) / runs[2][-1].seconds] if {1, 2} <= runs.keys() else []
    medians = [sorted(own, key=lambda run: run.seconds)[len(own) // 2] for own in runs.values()]
    return medians, float(np.median(shares)) if shares else None


def projected_gain(one: Timing, crowd: Timing, length: float) -> float:
    """The speed-up, on as many cores as the crowd has ranks, of a run that takes one rank `length` seconds.

    What each rank repeats, the reduce and the writing stay as measured. The rest grows, with its waits.
    """
    repeated = max(crowd.busy.sum() - one.busy.sum(), 0) / (crowd.ranks - 1)
    imbalance = (crowd.longest_path - repeated) / (crowd.busy.mean() - repeated)
    shared = (length - repeated - one.writing) / crowd.ranks * imbalance
    sending = 2 * np.median(crowd.bytes_sent) / BANDWIDTH + MEETINGS  # a reduce-scatter, and then a gather
    return float(length / (repeated + shared + sending + one.writing))


def _crowds(bench: Bench, source: Path, first: Timing, longer: Sequence[str]) -> Iterator[tuple[Timing, Timing]]:
    """For each crowd, the run on one rank and its own. The large ones take the `longer` settings."""
    for ranks in bench.options.crowds:
        settings = longer if ranks > SMALL_CROWD else ()
        one = _timed(bench, source, 1, settings) if settings or first.ranks > 1 else first
        yield one, _timed(bench, source, ranks, settings)


def _crowd_row(name: str, one: Timing, crowd: Timing) -> tuple[object, ...]:
    """More ranks than cores: wall time says nothing, but each rank's CPU time and bytes do."""
    alone, busiest = one.busy.sum(), crowd.busy.max()
    gains = (_per_doubling(projected_gain(one, crowd, length), crowd.ranks) for length in LENGTHS)
    return name, crowd.ranks, alone, busiest, alone / busiest, _difference(crowd, one), *gains


def report(bench: Bench) -> None:
    options, wall_rows, crowd_rows, measured, projected = bench.options, [], [], {}, {}
    if options.results:
        runs = sorted(map(read_timing, options.results.glob("ranks-*.h5")), key=lambda run: run.ranks)
        if not runs:
            raise SystemExit(f"{options.results} holds no ranks-N.h5")
        name = options.results.name
        wall_rows, measured[name] = list(_wall_rows(name, runs)), _speed_ups(runs)
    for name in [] if options.results else [options.input.stem] if options.input else options.launches:
        source = options.input or CASES[name](bench)
        runs, share = _by_wall_clock(bench, source)
        crowds = list(_crowds(bench, source, runs[0], () if options.input else LONGER.get(name, ())))
        wall_rows += _wall_rows(f"`{name}`", runs, share)
        crowd_rows += [_crowd_row(f"`{name}`", one, crowd) for one, crowd in crowds]
        measured[name] = _speed_ups(runs)
        projected[name] = {crowd.ranks: projected_gain(one, crowd, LENGTHS[-1]) for one, crowd in crowds}
    gains = "Speed-up", "Per doubling", "Of two copies' gain, %"
    table("Strong scaling", ("Case", "Ranks", "After set-up, s", *gains, "Difference"), wall_rows)
    if crowd_rows:
        columns = "Case", "Ranks", "One rank, CPU s", "Busiest, CPU s", "Their ratio", "Difference"
        gains = [f"Projected per doubling, on {length:.0f} s" for length in LENGTHS]
        table("More ranks than cores, and a projection from that", (*columns, *gains), crowd_rows)
    _plot(measured, projected, options.output / "scaling.png")


def add_options(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2], help="rank counts, up to the number of cores")
    parser.add_argument("--repeats", type=int, default=5, help="runs for each rank count")
    parser.add_argument("--crowds", type=int, nargs="*", default=[8, 64], help="rank counts to judge by CPU time")
    parser.add_argument("--launches", nargs="+", choices=CASES, default=list(CASES), help="these cases alone")
    parser.add_argument("--input", type=Path, help="in place of those cases")
    parser.add_argument("--results", type=Path, help="run nothing, and report on this folder's ranks-N.h5")
    return parser


if __name__ == "__main__":
    run_benchmark(report, add_options(command_line(__doc__)))
