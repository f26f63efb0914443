"""The time and memory that one rank spends."""

import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

STEPS = ("setup", "decompose", "propagate", "reconstruct", "communicate", "write", "imaging")
WORKING_STEPS = ("decompose", "propagate", "reconstruct", "imaging")


class Clock:
    """Wall and CPU seconds by step: `with clock("propagate"): ...`. An inner step's time is not the outer's."""

    def __init__(self) -> None:
        self.wall = dict.fromkeys(STEPS, 0.0)
        self.cpu = dict.fromkeys(STEPS, 0.0)
        self.longest_path = 0.0  # CPU s of work: from each meeting of the ranks to the next, that of the busiest
        self._step, self._worked = "setup", 0.0
        self._since = time.perf_counter(), time.process_time()

    @contextmanager
    def __call__(self, step: str) -> Iterator[None]:
        outer = self._step
        self._switch(step)
        try:
            yield
        finally:
            self._switch(outer)

    def lap(self) -> float:
        """The CPU seconds of work since the last call."""
        self._switch(self._step)
        before, self._worked = self._worked, sum(self.cpu[step] for step in WORKING_STEPS)
        return self._worked - before

    def _switch(self, step: str) -> None:
        now = time.perf_counter(), time.process_time()
        self.wall[self._step] += now[0] - self._since[0]
        self.cpu[self._step] += now[1] - self._since[1]
        self._step, self._since = step, now


def peak_memory() -> int:
    """The most that this process has held in memory, in bytes."""
    # On Linux, getrusage also counts the process that started this one.
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
