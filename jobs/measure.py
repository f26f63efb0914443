"""What the benchmarks share: timing whole commands, running the solver and its peers, and printing tables."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import yaml

from fga_mpi.arrays import Array

JOBS = Path(__file__).resolve().parent
INPUTS = JOBS.parent / "inputs"
USAGE_COLUMNS = ("CPU, s", "Wall, s", "Memory, MB")
# One thread to a process, on one machine, with the bytecode that an installed package has.
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "UCX_TLS": "self,sm", "PYTHONDONTWRITEBYTECODE": ""}

# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_STOPWATCH = """
import os, sys, time
start = time.perf_counter()
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
_, status, used = os.wait4(child, 0)
print(used.ru_utime + used.ru_stime, time.perf_counter() - start, used.ru_maxrss * 1024 / 1e6)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Usage:
    cpu: float  # s, of all the command's processes
    wall: float  # s
    memory: float  # MB, the peak of its largest process

    @property
    def cells(self) -> tuple[float, ...]:
        return astuple(self)


def measure(
    command: Sequence[object], environment: Mapping[str, str] | None = None, folder: Path | None = None
) -> Usage:
    """Run a command to its end. Python takes the package from `folder`, if that holds one."""
    words = [sys.executable, "-S", "-c", _STOPWATCH, *map(str, command)]
    variables = {**os.environ, **ENVIRONMENT, **(environment or {})}
    done = subprocess.run(words, env=variables, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words[4:])} failed:\n{done.stderr[-2000:]}")
    return Usage(*map(float, done.stdout.split()))


def solver_command(source: Path, output: Path, ranks: int = 1, settings: Iterable[str] = ()) -> list[str]:
    command = [sys.executable, "-m", "fga_mpi", str(source), "-o", str(output)]
    command += [f"--set={setting}" for setting in settings]
    if ranks == 1:
        return command
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return [shutil.which("mpirun", path=path) or "mpirun", "-n", str(ranks), *command]


@dataclass
class Bench:
    """One run of some benchmarks. A peer is measured once in it, however many tables need the figure."""

    options: argparse.Namespace
    scratch: Path
    peers: dict[str, Any] = field(default_factory=dict)

    @property
    def result(self) -> Path:
        """Where `solve` writes."""
        return self.scratch / "result.h5"

    def write(self, document: Mapping[str, Any], name: str = "input") -> Path:
        path = self.scratch / f"{name}.yaml"
        path.write_text(yaml.safe_dump(dict(document)), encoding="utf-8")
        return path

    def solve(self, source: Path, ranks: int = 1, settings: Iterable[str] = ()) -> Usage:
        return self.warm(solver_command(source, self.result, ranks, settings))

    def warm(self, command: Sequence[object], folder: Path | None = None) -> Usage:
        """Time a warm run: one that had to compile something is run again."""
        before = _compiled_files()
        usage = measure(command, folder=folder)
        return usage if _compiled_files() == before else measure(command, folder=folder)

    def read(self, name: str) -> Array:
        with h5py.File(self.result) as result:
            return result[name][...]

    def peer(self, key: str, run: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        if key not in self.peers:
            self.peers[key] = run()
            (self.options.output / "peers.json").write_text(json.dumps(self.peers, indent=1))
        return self.peers[key]


def _compiled_files() -> set[Path]:
    from fga_mpi.compiled.decorators import cache_folder
    from fga_mpi.compiled.kernel import SUFFIX

    return {path for path in cache_folder().rglob("*") if path.suffix in (SUFFIX, ".nbc")}  # the release has numba's


def relative_error(found: Array, exact: Array) -> float:
    return float(np.linalg.norm(found.astype(float) - exact) / np.linalg.norm(exact.astype(float)))


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table row by row, with three figures to a number."""
    print(f"\n**{title}**\n\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def command_line(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-o", "--output", type=Path, default=Path("out"), help="the folder for plots and peers.json")
    parser.add_argument("--peers", type=Path, help="reuse the peers' figures in the peers.json of an earlier run")
    return parser


def run_benchmark(report: Callable[[Bench], None], parser: argparse.ArgumentParser) -> None:
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    peers = json.loads(options.peers.read_text()) if options.peers else {}
    if peers:
        print(f"The peers' figures in {options.peers} are from an earlier run.")
    with tempfile.TemporaryDirectory(dir=options.output, prefix="scratch-") as scratch:
        report(Bench(options, Path(scratch).resolve(), peers))
