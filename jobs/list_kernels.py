"""Write fga_mpi/compiled/kernels.json, by which a first run compiles its kernels side by side.

    python jobs/list_kernels.py [--check]

Run it after adding a kernel or changing one's argument types. It runs each sample input in a process of
its own, and notes which kernels that loads. With --check it only says whether the file is current.
"""

import argparse
import json
import multiprocessing
import sys
import tempfile
from pathlib import Path
from typing import Any

from fga_mpi.compiled.ahead import LIST
from fga_mpi.compiled.kernel import Kernel
from fga_mpi.compiled.signatures import describe, place_of
from fga_mpi.config.load import load_config
from fga_mpi.runtime.compiling import kinds_of_run
from fga_mpi.runtime.plan import list_jobs
from fga_mpi.runtime.samples import samples


def _size(function: Any, seen: set[Any]) -> int:
    """The bytecode of a function and of the helpers that it calls, which is about in step with its compile time."""
    seen.add(function)
    called = (getattr(function.__globals__.get(name), "py_func", None) for name in function.__code__.co_names)
    return len(function.__code__.co_code) + sum(_size(each, seen) for each in called if each and each not in seen)


def _kernels_of(sample: dict[str, Any]) -> tuple[set[str], dict[str, int]]:
    """The kinds of a run; and each kernel that it loads, as its entry in JSON, with its size."""
    import fga_mpi.compiled.ahead

    fga_mpi.compiled.ahead.listed = lambda kinds: []
    fga_mpi.run(sample, quiet=True)
    found = {}
    for module in [module for name, module in sys.modules.items() if name.startswith("fga_mpi.")]:
        for name, kernel in vars(module).items():
            if isinstance(kernel, Kernel) and kernel.__module__ == module.__name__:
                for kinds in kernel.versions:
                    entry = {"kernel": place_of(module.__name__, name), "arguments": describe(kinds)}
                    found[json.dumps(entry)] = _size(kernel.py_func, set())
    config = load_config(sample)
    return kinds_of_run(config, list_jobs(config)), found


def listing() -> str:
    sizes: dict[str, int] = {}
    needs: dict[str, set[str]] = {}
    with tempfile.TemporaryDirectory() as folder, multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for sample, typical in samples(Path(folder)):
            kinds, found = pool.apply(_kernels_of, (sample,))
            sizes |= found
            for entry in found:
                needs.setdefault(entry, set()).update(kinds if typical else ())
    order = sorted(sizes, key=lambda entry: (-sizes[entry], entry))
    return (
        "[\n" + ",\n".join(json.dumps(json.loads(entry) | {"for": sorted(needs[entry])}) for entry in order) + "\n]\n"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if the file is out of date")
    if not parser.parse_args().check:
        LIST.write_text(listing())
    elif sorted(listing().replace(",\n", "\n").splitlines()) != sorted(
        LIST.read_text().replace(",\n", "\n").splitlines()
    ):
        sys.exit(f"{LIST} is out of date: run python jobs/list_kernels.py")
