"""Strong scaling of one input over any rank counts, beside the paper's figures, and its projection to more ranks.

python jobs/scaling.py --ranks 1 2 4 8 --crowd 64 [--input input.yaml]
python jobs/scaling.py --results FOLDER        # of slurm/scaling.sbatch
"""

import argparse
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from first_experiment import experiment
from measure import USAGE_COLUMNS, Bench, command_line, measure, relative_error, run_benchmark, solver_command, table

from fga_mpi.arrays import Array

# The speed-up for each doubling of ranks, in the paper's first experiment.
PAPER = {"the paper's FGA": 1.94, "the paper's SPECFEM3D": 1.48}
# What the projection assumes: bytes a second to and from a rank, and the CPU seconds to send and receive one message.
BANDWIDTH, MESSAGE = 1e9, 1e-4


@dataclass(frozen=True, eq=False)
class Record:
    """What a result says of its run. The arrays have one value for each rank."""

    seconds: float  # of wall time, after set-up
    decomposing: Array  # CPU s
    tracing: Array  # CPU s, with summing
    segments: Array
    bytes_sent: Array
    fields: list[Array]

    @property
    def ranks(self) -> int:
        return len(self.tracing)

    @property
    def work(self) -> float:
        """CPU seconds of the three steps, over all ranks."""
        return float(self.decomposing.sum() + self.tracing.sum())


def read_record(path: Path) -> Record:
    with h5py.File(path) as result:
        seconds = sum(step[...] for name, step in result["timing"].items() if name != "setup" and not step.is_scale)
        cpu, work = result["cpu_time"], result["work"]
        fields = [group["displacement"][...] for group in result.get("snapshots", {}).values()]
        if "seismograms" in result:
            fields.append(result["seismograms"][result["seismograms"].attrs["quantity"]][...])
        tracing = cpu["propagate"][...] + cpu["reconstruct"][...]
        figures = cpu["decompose"][...], tracing, work["segments"][...], work["bytes_sent"][...]
        return Record(float(np.max(seconds)), *figures, fields)


def _difference(record: Record, base: Record) -> float:
    return max(relative_error(*pair) for pair in zip(record.fields, base.fields, strict=True))


def _excess(work: Array) -> float:
    """How far the busiest rank is above the mean, in per cent."""
    return float(100 * (work.max() / work.mean() - 1))


def _per_doubling(speed_up: float, growth: float) -> float | None:
    return speed_up ** (1 / math.log2(growth)) if growth > 1 else None


def _speed_up(record: Record, base: Record) -> tuple[object, ...]:
    gain = base.seconds / record.seconds
    return record.seconds, gain, _per_doubling(gain, record.ranks / base.ranks), _difference(record, base)


def _plot(records: list[Record], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5, 4.2), layout="constrained")
    panel, ranks = figure.subplots(), np.array([record.ranks for record in records])
    for name, gain in {"ideal": 2.0, **PAPER}.items():
        panel.loglog(ranks, gain ** np.log2(ranks / ranks[0]), "--", label=f"{name}, {gain:g} per doubling")
    panel.loglog(ranks, [records[0].seconds / record.seconds for record in records], "ko-", label="measured")
    panel.set(xlabel="Ranks", ylabel="Speed-up")
    panel.set_xticks(ranks, ranks)
    panel.set_yticks(ranks / ranks[0], [f"{gain:g}" for gain in ranks / ranks[0]])
    panel.minorticks_off()
    panel.legend()
    figure.savefig(path, dpi=110)


def _show(records: list[Record], usages: list[tuple[float, ...]], plot: Path) -> None:
    columns = ("Ranks", *USAGE_COLUMNS[: len(usages[0])], "After set-up, s", "Speed-up", "Per doubling", "Difference")
    rows = ((run.ranks, *usage, *_speed_up(run, records[0])) for run, usage in zip(records, usages, strict=True))
    table("Strong scaling", columns, rows)
    print("\nPer doubling: " + "; ".join(f"{name}, {gain}" for name, gain in PAPER.items()) + ".")
    _plot(records, plot)


def _two_copies(bench: Bench, source: Path) -> float:
    """The seconds of each of two runs at once, which share nothing but the machine."""
    outputs = [bench.scratch / f"copy-{number}.h5" for number in (1, 2)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(measure, (solver_command(source, output) for output in outputs)))
    return 2 / sum(1 / read_record(output).seconds for output in outputs)


def projected_gain(one: Record, crowd: Record, ranks: int, distributed: bool, longer: float) -> float:
    """The speed-up on `ranks` cores of a run with `longer` times the packets and the same outputs."""
    repeated = max(crowd.work - one.work, 0) / (crowd.ranks - 1)
    reduced = np.median(crowd.bytes_sent) if not distributed else sum(2 * field.nbytes for field in one.fields)
    dealt = longer * max(crowd.bytes_sent.sum() - crowd.ranks * reduced, 0) / BANDWIDTH
    busiest = (longer * one.work + dealt) / ranks * (1 + _excess(crowd.segments[1:]) / 100)
    if not distributed:
        busiest = max(busiest, longer * one.decomposing.sum() + dealt)
    # Every second of work brings a dealer one message for each rank; the reduce is a tree.
    seconds = repeated + busiest * (1 + MESSAGE * ranks) + math.log2(ranks) * reduced / BANDWIDTH
    return float(longer * one.work / seconds)


def _projections(one: Record, crowds: dict[str, Record]) -> Iterator[tuple[object, ...]]:
    for mode, crowd in crowds.items():
        for longer in (1, 100):
            gains = {ranks: projected_gain(one, crowd, ranks, mode == "distributed", longer) for ranks in (64, 1024)}
            cells = (cell for ranks, gain in gains.items() for cell in (gain, _per_doubling(gain, ranks)))
            yield f"`{mode}`", longer * one.work, *cells


def _crowd(bench: Bench, source: Path, one: Record) -> None:
    """More ranks than cores: wall time says nothing, but each rank's CPU time and bytes do."""
    crowds, rows = {}, []
    for mode in ("root", "distributed"):
        usage = bench.solve(source, bench.options.crowd, [f"solver.decomposition={mode}"])
        run = crowds[mode] = read_record(bench.result)
        balance = _excess(run.segments), _excess(run.tracing)
        rows.append((f"`{mode}`", *usage.cells, _difference(run, one), *balance, run.bytes_sent.max() / 1e6))
    busiest = ("Busiest over mean: segments, %", "Tracing time, %", "Most sent, MB")
    table(
        f"{bench.options.crowd} ranks, oversubscribed", ("Decomposition", *USAGE_COLUMNS, "Difference", *busiest), rows
    )
    columns = ("Decomposition", "One rank, s", "Speed-up on 64", "Per doubling", "Speed-up on 1024", "Per doubling")
    table("Projection, not a measurement", columns, _projections(one, crowds))
    print(f"\nDecomposing is {100 * one.decomposing.sum() / one.work:.0f}% of the work on one rank.")


def report(bench: Bench) -> None:
    options, plot = bench.options, bench.options.output / "scaling.png"
    if options.results:
        found = sorted(map(read_record, options.results.glob("ranks-*.h5")), key=lambda record: record.ranks)
        if not found:
            raise SystemExit(f"{options.results} holds no ranks-N.h5")
        return _show(found, [()] * len(found), plot)
    source = options.input or bench.write({**experiment(options.scaling_scale), "solver": {"launch": "fbi"}})
    runs: dict[int, list[tuple[Record, tuple[float, ...]]]] = {ranks: [] for ranks in sorted(set(options.ranks))}
    copies = []
    # The speed of a machine drifts, so the runs take turns and each is shown by its median.
    for _ in range(options.repeats):
        for ranks, own in runs.items():
            usage = bench.solve(source, ranks).cells
            own.append((read_record(bench.result), usage))
        copies += [_two_copies(bench, source)] if {1, 2} <= runs.keys() else []
    medians = {ranks: sorted(own, key=lambda run: run[0].seconds)[len(own) // 2] for ranks, own in runs.items()}
    records = {ranks: record for ranks, (record, _) in medians.items()}
    _show(list(records.values()), [usage for _, usage in medians.values()], plot)
    if copies:
        gain, share = 2 * records[1].seconds / np.median(copies), np.median(copies) / 2 / records[2].seconds
        print(f"Two independent copies gain {gain:.2f} on one; two ranks reach {share:.0%} of that.")
    if 1 in records and options.crowd > 1:
        _crowd(bench, source, records[1])


def add_options(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2], help="rank counts, up to the number of cores")
    parser.add_argument("--repeats", type=int, default=3, help="runs for each rank count")
    parser.add_argument("--crowd", type=int, default=64, help="ranks for the balance and the projection; 0 for none")
    parser.add_argument("--input", type=Path, help="in place of the first experiment by `fbi`")
    parser.add_argument("--scaling-scale", type=float, default=8.0, help="its frequency, over the paper's 1.47 Hz")
    parser.add_argument("--results", type=Path, help="run nothing, and report on this folder's ranks-N.h5")
    return parser


if __name__ == "__main__":
    run_benchmark(report, add_options(command_line(__doc__)))
