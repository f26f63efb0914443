"""The types of a kernel's arguments, found without numba, and as plain data for kernels.json.

In that data a number is its dtype's name. An array is that and its axes, as `float64[:,:]`, with `const` before one
that is read-only; a dtype with fields goes by its place, as `module:NAME`. A tuple is a list, and a
named tuple is a mapping from its class to its fields.
"""

import importlib
import sys
from typing import Any

import numpy as np

_C_ORDER, _FORTRAN_ORDER, _WRITEABLE = 0x1, 0x2, 0x400  # numpy's flags
_PLAIN = {kind: np.dtype(kind) for kind in (bool, int, float, complex)} | {type(None): "None"}


def types_of(value: Any) -> Any:
    """A key that is equal for values that share machine code, which itself checks nothing. Each call works it out.

    It is a dtype for a number or a record, "None" for None, (dtype, axes, order, writeable) for an array, and
    (class, *parts) for a tuple.
    """
    if isinstance(value, np.ndarray):
        flags = value.flags.num
        return value.dtype, value.ndim, flags & _C_ORDER or flags & _FORTRAN_ORDER, flags & _WRITEABLE
    if isinstance(value, tuple):
        return type(value), *map(types_of, value)
    if isinstance(value, np.generic):
        return value.dtype
    for kind, dtype in _PLAIN.items():
        if isinstance(value, kind):
            return dtype
    raise TypeError(f"a kernel takes numbers, records, arrays and tuples of them, not a {type(value).__name__}")


def spelled(kind: Any) -> str:
    """A key as text, which is the same in every process."""
    if isinstance(kind, tuple):
        return f"({' '.join(map(spelled, kind))})"
    return repr(kind) + repr(getattr(kind, "_fields", ""))


def find(place: str) -> Any:
    module, name = place.split(":")
    return getattr(importlib.import_module(f"fga_mpi.{module}"), name)


def place_of(module: str, name: str) -> str:
    return f"{module.removeprefix('fga_mpi.')}:{name}"


def describe(kind: Any) -> Any:
    """A key as plain data."""
    if isinstance(kind, str):
        return kind
    if isinstance(kind, np.dtype):
        places = (
            place_of(module.__name__, name)
            for module in list(sys.modules.values())
            if module.__name__.startswith("fga_mpi.")
            for name, value in vars(module).items()
            if isinstance(value, np.dtype) and value == kind
        )
        return min(places) if kind.names else kind.name
    if isinstance(kind[0], np.dtype):
        dtype, axes, order, writeable = kind
        letter = {_C_ORDER: ":", _FORTRAN_ORDER: "F", 0: "A"}[order]
        return f"{'' if writeable else 'const '}{describe(dtype)}[{','.join(letter * axes)}]"
    parts = [describe(part) for part in kind[1:]]
    return parts if kind[0] is tuple else {place_of(kind[0].__module__, kind[0].__name__): parts}


def example(text: Any) -> Any:
    """A value of a described type."""
    if isinstance(text, dict):
        ((place, fields),) = text.items()
        return find(place)(*map(example, fields))
    if isinstance(text, list):
        return tuple(map(example, text))
    if text == "None":
        return None
    element, bracket, axes = text.removeprefix("const ").removesuffix("]").partition("[")
    shape = [4] * len(axes.replace(",", ""))
    array = np.zeros(shape, find(element) if ":" in element else element, "F" if "F" in axes else "C")
    array.flags.writeable = not text.startswith("const ")
    return array[..., ::2] if "A" in axes else array if bracket else array[()]
