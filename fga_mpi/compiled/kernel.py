"""A compiled function that Python calls, and its cache: one file of machine code for each set of argument types."""

import functools
import hashlib
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fga_mpi.compiled import lean, machine_code
from fga_mpi.compiled.machine_code import MachineCode
from fga_mpi.compiled.signatures import spelled, types_of
from fga_mpi.compiled.turns import announce, turn
from fga_mpi.process.collector import give_back_memory

SUFFIX = ".kernel"


def _read(path: Path) -> MachineCode | None:
    """Raises OSError if the file is missing or damaged. None stands for code that numba has to keep."""
    data = path.read_bytes()
    if len(data) <= 4 or zlib.crc32(data[4:]).to_bytes(4, "big") != data[:4]:
        raise OSError(f"{path} is damaged")
    return pickle.loads(data[4:])


def _write(path: Path, code: MachineCode | None) -> None:
    data = pickle.dumps(code)
    with suppress(OSError):  # a full disk costs the next run time, and need not end this one
        path.write_bytes(zlib.crc32(data).to_bytes(4, "big") + data)


class Kernel:
    def __init__(self, function: Callable[..., Any], folder: Path, options: dict[str, Any]) -> None:
        self.py_func, self.folder, self._options = function, folder, options
        self.__module__, self.__name__, self.__doc__ = function.__module__, function.__name__, function.__doc__
        self.versions: dict[Any, Callable[..., Any]] = {}  # by `types_of` the arguments
        self.compilations = 0  # in this process

    def __call__(self, *arguments: Any) -> Any:
        return self.version(arguments)(*arguments)

    def version(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """The code for arguments of these types: from memory, from the cache, or newly compiled."""
        kinds = types_of(arguments)
        if (found := self.versions.get(kinds)) is None:
            found = self.versions[kinds] = self._fetch(arguments)
        return found

    def path(self, arguments: tuple[Any, ...]) -> Path:
        digest = hashlib.sha256((spelled(types_of(arguments)) + machine_code.toolchain()).encode())
        return self.folder / f"{self.__name__}-{digest.hexdigest()[:16]}{SUFFIX}"

    def _fetch(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
            return self.py_func
        path = self.path(arguments)
        try:
            code = _read(path)
        except OSError:
            announce()
            with turn(path.with_suffix(".lock")):
                try:
                    code = _read(path)
                except OSError:
                    _write(path, code := self._compile(arguments))
        with suppress(Exception):
            if code is not None:
                return machine_code.link(code, self.py_func)
        with turn(path.with_suffix(".lock")):
            return self._left_to_numba(arguments, path.with_suffix(""))

    def _compile(self, arguments: tuple[Any, ...]) -> MachineCode | None:
        import numba

        self.compilations += 1
        dispatcher, signature = self._dispatcher(), tuple(map(numba.typeof, arguments))
        with lean.compiling(dispatcher):
            dispatcher.compile(signature)
        give_back_memory()
        with suppress(*lean.CHANGED):
            return machine_code.extract(dispatcher.overloads[signature])
        return None

    def _left_to_numba(self, arguments: tuple[Any, ...], folder: Path) -> Callable[..., Any]:
        """The slower way, through numba's own cache and public names alone."""
        import numba

        settings: Any = numba.config
        before, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            dispatcher, signature = self._dispatcher(cache=True), tuple(map(numba.typeof, arguments))
        finally:
            settings.CACHE_DIR = before
        try:
            dispatcher.compile(signature)
        except Exception:  # a file that is empty or cut short fails in many ways
            dispatcher.recompile()  # empties the index
            dispatcher.compile(signature)
        self.compilations += len(dispatcher.stats.cache_misses)
        return dispatcher

    def _dispatcher(self, **options: Any) -> Any:
        import numba

        return numba.njit(nogil=True, **self._options, **options)(self.py_func)

    @functools.cached_property
    def _callee(self) -> Any:
        return self._dispatcher()

    @property
    def _numba_type_(self) -> Any:
        """So that compiled code can call it too."""
        import numba

        return numba.typeof(self._callee)
