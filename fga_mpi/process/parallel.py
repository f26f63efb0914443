"""The ranks of a run. This is the only module that imports mpi4py."""

import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError, RunError
from fga_mpi.process import launcher
from fga_mpi.process.clock import Clock
from fga_mpi.process.node import Node

MESSAGE_BYTES = 1 << 25  # longer arrays go in turns: many libraries fail past 2 GB, and all need buffers as long


@cache
def _mpi() -> Any:
    """mpi4py's MPI module, started. A RunError explains a missing library or the wrong launcher."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc(initialize=False, finalize=True)  # under the wrong launcher, starting would abort
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise RunError(f"{launcher.NO_LIBRARY} (mpi4py: {str(error).splitlines()[0]})") from None
    name, version = MPI.get_vendor()
    library = f"{name} {'.'.join(map(str, version))}"
    if not MPI.Is_initialized():
        if problem := launcher.foreign_launcher(library, MPI.Get_library_version()):
            raise RunError(problem)
        with launcher.starting():
            MPI.Init()
    if problem := launcher.lone_copies(library, MPI.COMM_WORLD.size):
        raise RunError(problem)
    return MPI


def _patiently(ready: Callable[[], Any]) -> Any:
    """Poll until something is ready. MPI's own waits spin, which starves working ranks that share the core."""
    start = time.perf_counter()
    while not (found := ready()):
        if (waited := time.perf_counter() - start) > 2e-4:
            time.sleep(min(waited / 16, 0.01))
    return found


def _turns(count: int, item_bytes: int) -> Iterator[slice]:
    step = max(MESSAGE_BYTES // max(item_bytes, 1), 1)
    return (slice(start, start + step) for start in range(0, count, step))


class Ranks:
    """A communicator (by default, the world) and the few operations that a run needs.

    All methods are collective. Each first asks whether a rank has failed, so that within `together` no rank
    waits for one that will never come. A process that no launcher has started is one rank, and never loads MPI.
    """

    def __init__(self, communicator: Any = None) -> None:
        alone = communicator is None and not launcher.launched() and "mpi4py.MPI" not in sys.modules
        self._mpi: Any = None if alone else _mpi()
        self.communicator = self._mpi.COMM_WORLD if communicator is None and self._mpi else communicator
        self.rank: int = 0 if alone else self.communicator.Get_rank()
        self.size: int = 1 if alone else self.communicator.Get_size()
        self.is_root = self.rank == 0
        self.clock = Clock()
        self.bytes_sent = 0
        self._common_error: Exception | None = None

    @contextmanager
    def together(self) -> Iterator[None]:
        """Raise any rank's InputError or RunError on all. Any other exception aborts them, if there are several."""
        try:
            try:
                yield
            except (InputError, RunError) as error:
                if error is self._common_error or self.size == 1:
                    raise
                self._check_in(error)
            self._check_in()
        except (InputError, RunError):
            raise
        except Exception:
            if self.size > 1:
                self.abort(f"rank {self.rank} failed:\n{traceback.format_exc()}")
            raise

    def abort(self, message: str) -> None:
        """End all ranks from this one, with status 1."""
        try:
            sys.stdout.flush()
            print(message, file=sys.stderr, flush=True)
            time.sleep(0.2)  # launchers drop the output that they have not yet passed on
        finally:
            self.communicator.Abort(1)

    def barrier(self) -> None:
        self._check_in()

    def maximum(self, values: ArrayLike) -> Array:
        """The largest of each element, on every rank."""
        return self._reduce(values, "MAX", everywhere=True)

    def sum_all(self, values: ArrayLike) -> Array:
        """The sum, on every rank."""
        return self._reduce(values, "SUM", everywhere=True)

    def sum(self, values: ArrayLike) -> Any:
        """The sum on the root, and None on the others."""
        total = self._reduce(values, "SUM", everywhere=False)
        return total if self.is_root else None

    def slab(self, count: int) -> slice:
        """This rank's part of an axis of `count` points. It may be empty."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)

    def sum_slab(self, values: Array, axis: int) -> Array:
        """This rank's slab, along an axis, of the sum: a reduce-scatter."""
        if self.size == 1:
            return values
        self._check_in()
        front = np.moveaxis(values, axis, 0)
        planes = np.diff(len(front) * np.arange(self.size + 1) // self.size)
        with self.clock("communicate"):
            rows = front.reshape(len(front), -1)
            total = np.empty((planes[self.rank], rows.shape[1]), values.dtype)
            for columns in _turns(rows.shape[1], len(rows) * rows.itemsize):
                block = np.ascontiguousarray(rows[:, columns])
                mine = np.empty((len(total), block.shape[1]), values.dtype)
                self._wait(self.communicator.Ireduce_scatter(block, mine, (planes * block.shape[1]).tolist()))
                total[:, columns] = mine
        self.bytes_sent += values.nbytes
        return np.moveaxis(total.reshape(len(total), *front.shape[1:]), 0, axis)

    def broadcast(self, value: Any) -> Any:
        """The root's value, on every rank."""
        self._check_in()
        return self._broadcast(value, 0)

    def gather_all(self, value: Any) -> list[Any]:
        """Every rank's value, on every rank."""
        if self.size == 1:
            return [value]
        data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        lengths = self.maximum(np.where(np.arange(self.size) == self.rank, len(data), 0))
        if lengths.sum() > MESSAGE_BYTES:
            return [self._broadcast(value, rank) for rank in range(self.size)]
        joined = np.empty(lengths.sum(), np.uint8)
        self._wait(self.communicator.Iallgatherv(data, [joined, lengths.tolist(), self._mpi.BYTE]))
        self.bytes_sent += len(data)
        return [pickle.loads(part.data) for part in np.split(joined, np.cumsum(lengths)[:-1])]

    def scatter(self, values: list[Any] | None) -> Any:
        """Rank k gets the root's kth value."""
        if self.size == 1:
            return (values or [])[0]
        parts = [pickle.dumps(value, pickle.HIGHEST_PROTOCOL) for value in values or ()]
        lengths = self.broadcast([len(part) for part in parts])
        joined = [b"".join(parts), lengths, self._mpi.BYTE] if self.is_root else None
        mine = bytearray(lengths[self.rank])
        self._wait(self.communicator.Iscatterv(joined, mine))
        self.bytes_sent += sum(map(len, parts))
        return pickle.loads(mine)

    @cached_property
    def node(self) -> Node:
        self._check_in()
        with self.clock("communicate"):
            return Node.of(self._mpi, self.communicator)

    def share(self, count: int, fill: Callable[[Array], Any]) -> Array:
        """`count` float32 values, held once on each node, on which one of the node's ranks has called `fill`."""
        private = self.size == 1 or count == 0 or self.maximum([not self.node.has_room(count)])[0]
        array = np.zeros(count, np.float32) if private else self.node.allocate(count)
        with self.together():
            if private or self.node.is_first:
                fill(array)
        return array

    def _wait(self, request: Any) -> None:
        with self.clock("communicate"):
            _patiently(request.Test)

    def _check_in(self, error: Exception | None = None) -> None:
        """Meet the other ranks, and raise the error of the first that has one."""
        if self.size == 1:
            return
        least = np.array([self.size if error is None else self.rank, -self.clock.lap()])
        self._wait(self.communicator.Iallreduce(self._mpi.IN_PLACE, least, self._mpi.MIN))
        self.clock.longest_path -= least[1]
        if least[0] < self.size:
            self._common_error = common = self._broadcast(error, int(least[0]))
            raise common

    def _broadcast(self, value: Any, root: int) -> Any:
        if self.size == 1:
            return value
        data = bytearray(pickle.dumps(value, pickle.HIGHEST_PROTOCOL) if self.rank == root else b"")
        self.bytes_sent += len(data)
        length = np.array([len(data)])
        self._wait(self.communicator.Ibcast(length, root))
        buffer = memoryview(data if self.rank == root else bytearray(int(length[0])))
        for turn in _turns(len(buffer), 1):
            self._wait(self.communicator.Ibcast(buffer[turn], root))
        return value if self.rank == root else pickle.loads(buffer)

    def _reduce(self, values: ArrayLike, operation: str, everywhere: bool) -> Array:
        self._check_in()
        given = np.asarray(values, order="C")
        if given.dtype == bool:  # MPI has no arithmetic on these
            given = given.astype(int)
        if self.size == 1:
            return given.copy()
        total = np.empty_like(given)
        call = self.communicator.Iallreduce if everywhere else self.communicator.Ireduce
        for turn in _turns(given.size, given.itemsize):
            self._wait(call(given.reshape(-1)[turn], total.reshape(-1)[turn], getattr(self._mpi, operation)))
        self.bytes_sent += given.nbytes
        return total
