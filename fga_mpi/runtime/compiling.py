"""On a cold cache, the ranks compile what a run needs side by side. A lone process is helped by the idle cores."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product

from fga_mpi.compiled import ahead
from fga_mpi.problem.schema import Config, Model
from fga_mpi.process.parallel import Ranks
from fga_mpi.runtime.plan import Job

_MOST_HELPERS = 3  # each takes some 300 MB


def _kind_of_model(model: Model) -> str:
    layers = model.layers
    if (
        model.grid
        or model.perturbations
        or model.anomalies
        or any(layer.relief or any(layer.slope) for layer in layers)
    ):
        return "3-D"
    return "sphere" if model.radius else "layers" if len(layers) > 1 or model.free_surface else "whole space"


def kinds_of_run(config: Config, jobs: list[Job]) -> set[str]:
    """The names under which kernels.json says what a run needs."""
    outputs = ["seismograms"] * bool(config.seismograms) + ["snapshots"] * bool(config.snapshots)
    launches = {job.choice.name for job in jobs}
    kinds = {" ".join(words) for words in product(launches, outputs, [_kind_of_model(config.model)])}
    return kinds | {name for name in ("kernels", "inversion") if getattr(config, name)}


@contextmanager
def compiling_ahead(config: Config, jobs: list[Job], ranks: Ranks) -> Iterator[Callable[[], None]]:
    """Helpers work during the block. It gets the function by which this rank joins in, once the input has passed."""
    entries = ahead.listed(kinds_of_run(config, jobs))
    # Whether another launch takes plane waves as its control is known only once it is built, which imports them.
    asked = any(job.choice.name == "planewave" for job in jobs)
    control = [entry for entry in entries if entry["kernel"].startswith("launches.planewave.") and not asked]
    own = ahead.never_compiled([entry for entry in entries if entry not in control])

    def join_in() -> None:
        controlled = "fga_mpi.launches.planewave.launch" in sys.modules
        ahead.compile_free(ahead.never_compiled(control * controlled) + own)

    # A process that MPI has started may not survive a fork, and its cores are those of other ranks.
    with ahead.helpers(own, min(ahead.cores() - 1, _MOST_HELPERS) if ranks.communicator is None else 0):
        yield join_in
