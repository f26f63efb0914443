"""Compile kernels side by side, before their first calls.

kernels.json lists them, the slowest first, with their argument types and the kinds of run that need them;
jobs/list_kernels.py writes it. Every process walks that list and passes over what another has in hand. An
entry that is missing or out of date costs only time: a kernel is then compiled at its first call.
"""

import json
import os
import subprocess
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

LIST = Path(__file__).with_name("kernels.json")
Entry = dict[str, Any]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def listed(kinds: Collection[str] | None = None) -> list[Entry]:
    """The kernels that some kinds of run need, or all."""
    return [entry for entry in json.loads(LIST.read_text()) if kinds is None or set(entry["for"]) & set(kinds)]


def never_compiled(entries: list[Entry]) -> list[Entry]:
    """Any attempt leaves its lock file, so an entry that is out of date is tried only once."""
    from fga_mpi.compiled.signatures import example, find

    found = []
    for entry in entries:
        with suppress(ImportError, AttributeError, TypeError):
            if not find(entry["kernel"]).path(example(entry["arguments"])).with_suffix(".lock").exists():
                found.append(entry)
    return found


def compile_free(entries: list[Entry]) -> None:
    """Compile those that no other process has in hand."""
    from fga_mpi.compiled.signatures import example, find
    from fga_mpi.compiled.turns import without_waiting

    for entry in entries:
        with suppress(Exception), without_waiting():  # a true fault shows at the kernel's first call
            find(entry["kernel"]).version(example(entry["arguments"]))


@contextmanager
def helpers(entries: list[Entry], count: int) -> Iterator[None]:
    """Up to `count` other processes compile these during a block, and end with it."""
    started = []
    try:
        for _ in range(min(count, len(entries) - 1)):
            with suppress(OSError):
                started.append(_start(entries))
        yield
    finally:
        for process in started:
            process.kill()
            process.wait()


def _start(entries: list[Entry]) -> subprocess.Popen[bytes]:
    from fga_mpi.compiled.decorators import cache_folder

    settings = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    settings["NUMBA_CACHE_DIR"] = os.path.abspath(cache_folder())
    command, quiet = [sys.executable, "-m", __name__, json.dumps(entries)], subprocess.DEVNULL
    home = Path(__file__).parents[2]  # -m imports from the working folder first, and the user's may hold anything
    return subprocess.Popen(command, cwd=home, env=os.environ | settings, stdin=quiet, stdout=quiet, stderr=quiet)


if __name__ == "__main__":
    compile_free(json.loads(sys.argv[1]))
