"""On a cold cache, one process compiles a kernel while the others wait and then load it.

The turn is a file lock that is taken only after a cache miss, so a warm run never waits. It also
serves the separate jobs of an array.
"""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

_untold: list[Callable[[str], None]] = []
_impatient: list[bool] = []


class Taken(Exception):
    """Another process is compiling this kernel."""


@contextmanager
def announcing(log: Callable[[str], None]) -> Iterator[None]:
    """Explain the wait in a log, once, if anything has to be compiled within a block."""
    _untold.append(log)
    try:
        yield
    finally:
        _untold.clear()


def announce() -> None:
    if _untold:
        _untold.pop()("compiling for this machine: later runs skip this, and `fga-mpi warm` does it beforehand")


@contextmanager
def without_waiting() -> Iterator[None]:
    """Within this block, a kernel that another process is compiling raises Taken."""
    _impatient.append(True)
    try:
        yield
    finally:
        _impatient.pop()


@contextmanager
def turn(lock: Path) -> Iterator[None]:
    """A block in which no other process holds this lock file."""
    with ExitStack() as stack:
        try:
            lock.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX | (fcntl.LOCK_NB if _impatient else 0))
        except BlockingIOError:
            raise Taken from None
        except OSError:
            pass  # on a file system without locks, every process compiles
        yield
