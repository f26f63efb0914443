"""The decorators of every compiled function, and where their machine code is cached.

numba notices an edit to a function's own file only, and would go on running stale copies of the
functions that it calls. So each module gets a cache folder named after the source of all the
compiled modules that it imports. The folder lies outside the installation, which may be read-only.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from fga_mpi.runtime.turns import taking_turns

Function = TypeVar("Function", bound=Callable[..., Any])

# numba has no literal for single precision, and widens whatever meets a Python float.
single: Any = np.float32

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from fga_mpi\.([\w.]+) import (\w*)", re.MULTILINE)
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


@functools.cache
def _fingerprint(path: Path) -> str:
    text = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(text.encode())
    for module, name in _IMPORT.findall(text):
        stem = _PACKAGE.joinpath(*module.split("."))
        other = stem / f"{name}.py" if stem.is_dir() else stem.with_suffix(".py")
        if other.is_file() and (
            other.stem.endswith(("layout", "compiled")) or "fga_mpi.compiled" in other.read_text("utf-8")
        ):
            digest.update(_fingerprint(other).encode())
    return digest.hexdigest()[:16]


def _compile(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(fastmath=_FAST_MATH, error_model="numpy", **options)(function))


def jit(function: Function) -> Function:
    """Compile and cache a function that Python calls. It may allocate arrays."""
    path = Path(function.__code__.co_filename)
    settings: Any = numba.config
    before = settings.CACHE_DIR
    settings.CACHE_DIR = str(cache_folder() / f"{path.stem}-{_fingerprint(path)}")
    try:
        return taking_turns(_compile(function, cache=True, nogil=True))
    finally:
        settings.CACHE_DIR = before


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It counts no references, so it cannot allocate."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inline(function: Function) -> Function:
    """Like `inner`, for a few lines that must melt into the caller's loop for it to vectorise."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
