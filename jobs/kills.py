"""Kill a run outright at random moments, resume it on one to three ranks, and compare with the unbroken run."""

import argparse
import contextlib
import os
import random
import subprocess
import time
from pathlib import Path

import psutil
from first_experiment import experiment
from measure import ENVIRONMENT, Bench, command_line, measure, relative_error, run_benchmark, solver_command, table

SETTINGS = ("solver.launch=fbi", "solver.checkpoint_interval=0.2")
DATASETS = ("seismograms/displacement", "snapshots/plane/displacement")
LIMIT = 1e-5


def _kill_after(command: list[str], seconds: float) -> bool:
    """SIGKILL the launcher and all that it started. False if the run had ended by then."""
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    launcher = psutil.Popen(command, env={**os.environ, **ENVIRONMENT}, **quiet)
    time.sleep(seconds)
    if launcher.poll() is not None:
        return False
    processes = [*launcher.children(recursive=True), launcher]
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(processes, timeout=1)
    return True


def report(bench: Bench) -> None:
    source = bench.write(experiment(bench.options.kill_scale))
    length = bench.solve(source, 2, SETTINGS).wall
    unbroken = {name: bench.read(name) for name in DATASETS}

    def difference() -> float:
        return max(relative_error(bench.read(name), values) for name, values in unbroken.items())

    chance, whole, saved, differences = random.Random(bench.options.seed), 0, 0, []
    while len(differences) < bench.options.kills:
        if _kill_after(solver_command(source, bench.result, 2, SETTINGS), chance.uniform(0, length)):
            whole += difference() <= LIMIT
            saved += Path(f"{bench.result}.checkpoint").exists()
            bench.result.unlink()
            measure([*solver_command(source, bench.result, chance.randint(1, 3), SETTINGS), "--resume"])
            differences.append(difference())
    equal = sum(value <= LIMIT for value in differences)
    columns = ("Kills", "Earlier result whole", "Left a checkpoint", "Equal once resumed", "Largest difference")
    table(f"Kills of a {length:.1f} s run", columns, [(len(differences), whole, saved, equal, max(differences))])
    if min(whole, equal) < len(differences):
        raise RuntimeError("a killed run lost or changed a result")


def add_options(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("--kills", type=int, default=20, help="how many runs to kill")
    parser.add_argument("--kill-scale", type=float, default=0.7, help="their frequency, over the paper's 1.47 Hz")
    parser.add_argument("--seed", type=int, default=0, help="of the moments at which they are killed")
    return parser


if __name__ == "__main__":
    run_benchmark(report, add_options(command_line(__doc__)))
