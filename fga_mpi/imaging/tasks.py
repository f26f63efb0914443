"""What the driver calls for an input's kernels and inversion."""

from collections.abc import Callable

import h5py

from fga_mpi.imaging.history import state_path
from fga_mpi.imaging.inversion import Inverter
from fga_mpi.imaging.kernels import compute_kernels
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Config
from fga_mpi.process.log import Log
from fga_mpi.process.parallel import Ranks


def run_imaging(config: Config, medium: Medium, ranks: Ranks, log: Log, resume: bool) -> Callable[[h5py.File], None]:
    """Collective. Returns the function with which rank 0 adds what was found to the result."""
    # The data are read first, so that a fault in them shows before any work.
    inverter = Inverter(config, config.inversion, medium, ranks, log) if config.inversion else None
    kernels = compute_kernels(config, medium, ranks, log)
    for found in kernels:
        name, times = (
            found.target.kernel.name,
            ", ".join(f"{start:.6g} to {stop:.6g} s" for start, stop in found.target.spans),
        )
        log(f"kernel {name}: window {times}" + "".join(f"; {note}" for note in found.target.notes))
        log.warn(f"kernel {name}: {warning}" for warning in found.warnings)
    history = inverter.run(resume) if inverter else None

    def write(file: h5py.File) -> None:
        for found in kernels:
            found.write(file, medium.radius)
        if inverter and history:
            history.write(file, config, inverter.records.skipped)

    return write


def clean_up(config: Config) -> None:
    """Remove the saved iterations, once the result holds them."""
    if config.inversion:
        state_path(config).unlink(missing_ok=True)
