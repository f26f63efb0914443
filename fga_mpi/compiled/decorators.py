"""The decorators of every compiled function, and where their machine code is cached.

A kernel holds copies of the functions and constants that it uses, and must not outlive an edit to them.
So each module gets a cache folder named after its own source and all that it imports. The folder lies
outside the installation, which may be read-only.

With FGA_MPI_BOUNDS_CHECK=1 every index is checked, and that code has folders of its own.
"""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

from fga_mpi.compiled import lean
from fga_mpi.compiled.kernel import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# numba has no literal for single precision, and widens whatever meets a Python float.
single: Any = np.float32

_fingerprints: dict[str, str] = {}
# Everything but "no NaN" and "no infinity": both are used as markers.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


@functools.cache
def cache_folder() -> Path:
    """The first folder that can be written of NUMBA_CACHE_DIR, the user's cache and the temporary folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    last_resort = Path(tempfile.gettempdir(), f"fga-mpi-{os.getuid()}")
    for folder in (os.environ.get("NUMBA_CACHE_DIR"), Path(home, "fga-mpi"), last_resort):
        try:
            if folder:
                Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
                # Cached code is executed, so a folder that another user planted in /tmp will not do.
                if os.access(folder, os.W_OK) and (folder != last_resort or os.stat(folder).st_uid == os.getuid()):
                    return Path(folder)
        except OSError:
            continue
    return Path(tempfile.mkdtemp(prefix="fga-mpi-"))


def _fingerprint(module: dict[str, Any]) -> str:
    """A digest of a module's text, and of all that its imports can put into machine code.

    `module` is its namespace. It is read once, at the first decorator, when every import has run.
    """
    name = module["__name__"]
    if name not in _fingerprints:
        _fingerprints[name] = ""  # ends a cycle of imports
        path = module.get("__file__")
        digest = hashlib.sha256(Path(path).read_bytes() if path else b"")
        for key, value in list(module.items()):
            if not key.startswith("__"):
                digest.update(_frozen(value).encode())
        _fingerprints[name] = digest.hexdigest()[:16]
    return _fingerprints[name]


def _frozen(value: Any) -> str:
    """What numba would build into a function that used a global: a constant's value, or a function's module."""
    if isinstance(value, int | float | complex | str | np.generic | np.dtype):
        return repr(value)
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple):
        return repr([_frozen(item) for item in value])
    if isinstance(value, type):
        return repr(getattr(value, "_fields", ""))
    module = value if isinstance(value, ModuleType) else sys.modules.get(getattr(value, "__module__", ""))
    # A package's namespace grows with each import of a part of it, and holds no code of its own.
    # What `process` holds differs from run to run, and no kernel uses it.
    name = module.__name__ if module and not hasattr(module, "__path__") else ""
    if name.startswith("fga_mpi.") and not name.startswith("fga_mpi.process."):
        return _fingerprint(vars(module))
    return ""


def _checking_bounds() -> bool:
    return os.environ.get("FGA_MPI_BOUNDS_CHECK", "0") not in ("", "0")


def _options(function: Callable[..., Any]) -> dict[str, Any]:
    _fingerprint(function.__globals__)
    return {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True, "boundscheck": _checking_bounds()}


def jit(function: Function) -> Function:
    """Compile and cache a kernel: a function that Python calls. It may allocate arrays."""
    name = f"{Path(function.__code__.co_filename).stem}-{_fingerprint(function.__globals__)}"
    return cast(
        Function, Kernel(function, cache_folder() / (name + "-checked" * _checking_bounds()), _options(function))
    )


class _Helper:
    """A function that only compiled code calls. numba first sees it when a caller is compiled, so a warm run never."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.py_func, self._options = function, _options(function) | options
        self.__module__, self.__name__, self.__doc__ = function.__module__, function.__name__, function.__doc__

    @functools.cached_property
    def _dispatcher(self) -> Any:
        return lean.helper(self.py_func, _nrt=False, no_cpython_wrapper=True, **self._options)

    @property
    def _numba_type_(self) -> Any:
        import numba

        return numba.typeof(self._dispatcher)

    def __call__(self, *arguments: Any) -> Any:
        """From Python it runs as Python."""
        return self.py_func(*arguments)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It counts no references, so it cannot allocate."""
    return cast(Function, _Helper(function))


def inline(function: Function) -> Function:
    """Like `inner`, but always inlined: so that the caller's loop vectorises, or its constant arguments fold."""
    return cast(Function, _Helper(function, forceinline=True))
