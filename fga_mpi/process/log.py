"""What rank 0 tells the user: lines, warnings and progress."""

import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TextIO

_SHOWN_WARNINGS = 20


def byte_size(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds:.2f} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Log:
    """Lines go to standard output and warnings to standard error. A log that is not `active` only collects."""

    def __init__(self, active: bool) -> None:
        self.warnings: dict[str, None] = {}  # an ordered set
        self._active = active
        self._bar: Any = None
        self._start: tuple[float, float] | None = None  # the time and fraction of the first report
        self._steady: tuple[float, float] | None = None  # the same of the first that was shown
        self._next = 0.0
        self._called_long = False

    def __call__(self, line: str) -> None:
        self._print(line, sys.stdout)

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings[warning] = None
                if len(self.warnings) <= _SHOWN_WARNINGS:
                    self._print(f"warning: {warning}", sys.stderr)
                elif len(self.warnings) == _SHOWN_WARNINGS + 1:
                    self._print("warning: further warnings are in the result only, under /warnings", sys.stderr)

    def long_run(self, seconds: float, ways_out: str) -> None:
        """Say once that the run is long."""
        if not self._called_long:
            self._called_long = True
            self(f"note: this run will take roughly {duration(seconds)}. {ways_out}")

    def progress(self, fraction: float, label: str) -> float:
        """Show how far long work has come: as a bar on a terminal, and as ever rarer lines in a file.

        Returns the seconds that are left, or 0 if it is too soon to say.
        """
        now = time.monotonic()
        if self._start is None:
            self._start, self._next = (now, fraction), now + 2.0
        if not self._active or now < self._next:
            return 0.0
        elapsed, done = now - self._start[0], fraction - self._start[1]
        # The first seconds may go into compiling, which says nothing of the rest.
        if self._steady is None:
            self._steady = now, fraction
        elif fraction > self._steady[1] and now - self._steady[0] > elapsed / 8:
            elapsed, done = now - self._steady[0], fraction - self._steady[1]
        known = done > 0 and (done > 0.01 or now > self._steady[0])
        left = elapsed * (1 - fraction) / done if known else 0.0
        status = f"{label}, {duration(now - self._start[0])}" + (f", about {duration(left)} left" if left > 0 else "")
        if sys.stdout.isatty():
            self._draw(fraction, status)
        elif fraction < 0.995:
            self._next = now + min(max((now - self._start[0]) / 2, 2.0), 120.0)
            self(f"{fraction:4.0%} {status}")
        return left if now - self._steady[0] > 1 else 0.0

    def end_progress(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = self._start = self._steady = None

    def _draw(self, fraction: float, status: str) -> None:
        from tqdm import tqdm

        if self._bar is None:
            self._bar = tqdm(total=1.0, file=sys.stdout, leave=False, bar_format="{percentage:3.0f}% |{bar:30}| {desc}")
        self._bar.n = fraction
        self._bar.set_description_str(status)

    def _print(self, line: str, stream: TextIO) -> None:
        if not self._active:
            return
        if self._bar is not None:
            self._bar.clear()
        encoding = getattr(stream, "encoding", None) or "utf-8"
        with suppress(OSError):  # a closed pipe or a full log is no reason to lose the run
            print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
