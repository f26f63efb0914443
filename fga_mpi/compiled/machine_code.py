"""A kernel's machine code, taken out of numba and run without it: importing numba would double the start of a run.

The code needs only LLVM's linker and three of numba's C modules. Both steps lean on private names of numba. If one
has changed they raise an exception, and `kernel.py` leaves the kernel to numba.
"""

import ctypes
import functools
import importlib.machinery
import importlib.util
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numpy as np


class MachineCode(NamedTuple):
    object_file: bytes
    entry: str  # the symbol of the function that Python calls
    environment: str  # the symbol that must point to the constants
    constants: list[Any]
    needs: list[str]  # the symbols that it takes from outside


@functools.cache
def _numba_folder() -> Path:
    return Path(importlib.util.find_spec("numba").origin).parent  # type: ignore[union-attr, arg-type]


@functools.cache
def toolchain() -> str:
    """All but the source that decides the machine code: the processor, the libraries and numba's settings."""
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM does not know them everywhere
        features = ""
    numba = [(_numba_folder() / name).read_bytes() for name in ("__init__.py", "_version.py")]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_") and "CACHE" not in item[0])
    return repr(
        [binding.get_host_cpu_name(), features, sys.version, np.__version__, llvmlite.__version__, numba, settings]
    )


def extract(result: Any) -> MachineCode:
    """From the result of one of numba's compilations."""
    library, function = result.library, result.fndesc
    module = library._final_module
    if library.has_dynamic_globals or any(".numba.unresolved" in each.name for each in module.global_variables):
        raise ValueError("the code holds addresses of this process")
    outside = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    return MachineCode(
        library._get_compiled_object(),
        function.llvm_cpython_wrapper_name,
        function.env_name,
        list(result.environment.consts),
        [name for name in outside if not name.startswith("llvm.")],
    )


@functools.cache
def _c_module(name: str) -> Any:
    if "numba" in sys.modules:
        return importlib.import_module(name)
    folder = _numba_folder().joinpath(*name.split(".")[1:-1])
    module = importlib.util.module_from_spec(importlib.machinery.PathFinder.find_spec(name, [str(folder)]))  # type: ignore[arg-type]
    sys.modules.pop(name, None)  # so that numba, if it is imported later, binds it to its package
    return module


_loads = functools.cache(pickle.loads)


@ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
def _unpickle(address: int, length: int, digest: int) -> Any:
    """The code holds the classes that it returns or raises as pickles. numba's reader of them imports all of numba."""
    return _loads(ctypes.string_at(address, length))


@functools.cache
def _linker() -> Any:
    """LLVM, once it knows where numba's C functions are."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    memory = _c_module("numba.core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()
    for name, address in memory.c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)
    for name, address in (_c_module("numba._helperlib").c_helpers | _c_module("numba._dynfunc").c_helpers).items():
        binding.add_symbol(f"numba_{name}", address)
    if "numba" not in sys.modules:
        binding.add_symbol("numba_unpickle", ctypes.cast(_unpickle, ctypes.c_void_p).value)
    for kind in vars(sys.modules["builtins"]).values():
        if isinstance(kind, type) and issubclass(kind, BaseException):
            binding.add_symbol(f"PyExc_{kind.__name__}", id(kind))
    return binding


def link(code: MachineCode, function: Callable[..., Any]) -> Callable[..., Any]:
    """The code of a Python function, ready to be called. It does not check the types of its arguments."""
    llvm, calls = _linker(), _c_module("numba._dynfunc")
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    if missing := [name for name in code.needs if not llvm.address_of_symbol(name)]:  # LLVM would abort
        raise LookupError(f"no address for {missing}")
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    entry, slot = engine.get_function_address(code.entry), engine.get_global_value_address(code.environment)
    if not (entry and slot):
        raise LookupError(f"no address for {code.entry}")
    environment = calls.Environment(function.__globals__)
    environment.consts[:] = code.constants
    ctypes.c_void_p.from_address(slot).value = id(environment)
    return calls.make_function(sys.modules[function.__module__], function.__name__, "", entry, environment, (engine,))
