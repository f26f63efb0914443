"""What a run will need, and a quick refusal of one that cannot fit."""

import math
import os
import resource
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fga_mpi.errors import InputError
from fga_mpi.io.layout import field_bytes, imaging_bytes
from fga_mpi.io.staging import beside, nearest_folder
from fga_mpi.launches.contract import Cost
from fga_mpi.problem.schema import Config, PointSource
from fga_mpi.process.log import Log, byte_size, counted, duration
from fga_mpi.process.parallel import Ranks
from fga_mpi.runtime.plan import Job

LONG_RUN = 600.0  # s: a run that will take longer says so
_START_SECONDS = 0.5
_WRITING_RATE = 2e8  # bytes a second, from the sums to the disk
_PROGRAM_BYTES = 150_000_000  # Python, numba and the other libraries
_BUFFER_BYTES = 400_000_000  # up to this much of a launch's memory is buffers, which a small share never fills
_SUM_COPIES = 2.5  # the launch's sums, what it has handed over, and the result of the reduce


@dataclass(frozen=True)
class Forecast:
    costs: list[Cost]  # of each job
    memory: int  # on each rank, beside the model
    model: int  # bytes on each node
    output: int  # bytes
    imaging: float = 0.0  # s on one core

    def seconds(self, ranks: int) -> float:
        """The wall time of the whole command, with a core to each rank."""
        work = sum(cost.seconds / min(ranks, max(cost.packets, 1)) for cost in self.costs) + self.imaging / ranks
        return _START_SECONDS + work + self.output / _WRITING_RATE

    def describe(self, ranks: int) -> list[str]:
        shared = f", and {byte_size(self.model)} per node for the model" if self.model else ""
        time = duration(self.seconds(ranks))
        return [
            f"packets      about {sum(cost.packets for cost in self.costs):,}",
            f"memory       about {byte_size(self.memory)} per rank{shared}",
            f"output size  {byte_size(self.output)}",
            f"time         roughly {time} on {counted(ranks, 'rank')}, once the code is compiled",
        ]


def ways_to_shorten(config: Config, jobs: list[Job]) -> str:
    """What would make this input cheaper, the likeliest first."""
    solver, launches = config.solver, {job.choice.name for job in jobs}
    rays = launches != {"planewave"}
    points_by_fbi = any(job.choice.name == "fbi" and isinstance(job.sources[0][0], PointSource) for job in jobs)
    echoes = rays and (len(config.model.layers) > 1 or config.model.free_surface) and not solver.phases
    ways = {
        "set solver.launch to auto": points_by_fbi,
        "start more ranks": True,
        "take the quicker and rougher `launch: fan`": "modes" in launches,
        "limit the waves with solver.max_reflections or solver.phases": echoes,
        f"raise solver.tolerance from {solver.tolerance:g}": True,
        "ask for fewer points or times in the snapshots": bool(config.snapshots),
        "end the record sooner": config.seismograms is not None,
        "lower the frequency": bool(launches - {"fan"}),
        "ask for fewer iterations, or a coarser inversion.grid": config.inversion is not None,
        "split the events over jobs with `select`": len(config.events) > 1 and not config.inversion,
    }
    return f"To shorten it: {'; '.join(way for way, helps in ways.items() if helps)}."


def memory_limit() -> float:
    """The bytes that this node, or the job's control group on it, can hold."""
    limits = [math.inf]
    with suppress(OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            root, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            if controllers in ("", "memory"):
                for folder in (Path(group), *Path(group).parents):
                    with suppress(OSError, ValueError):  # no such file, or "max"
                        limits.append(int(Path(f"/sys/fs/cgroup/{root}/{folder}/{name}").read_text()))
    return min(limits)


def model_bytes(config: Config) -> int:
    grids = [grid for grid in (config.model.grid, *config.model.perturbations) if grid is not None]
    return sum(4 * len(grid.fields) * len(grid.x) * len(grid.y) * len(grid.z) for grid in grids)


def check_model_fits(config: Config) -> None:
    if (needed := model_bytes(config)) > (limit := memory_limit()):
        raise InputError(
            f"{config.model.where}: the model's grids need {byte_size(needed)} on each node, and this one has "
            f"{byte_size(limit)} of memory. Use a coarser grid, or ask for more memory."
        )


def check_output_fits(config: Config, output: Path) -> None:
    folder, partial = nearest_folder(output), beside(output, ".partial")
    free = shutil.disk_usage(folder).free + (512 * partial.stat().st_blocks if partial.exists() else 0)
    if (needed := field_bytes(config)) > free:
        raise InputError(
            f"the result needs {byte_size(needed)}, and the disk of {folder} has {byte_size(free)} free. "
            "Ask for fewer points, times or events, or choose another place with -o."
        )


def forecast_run(config: Config, medium: Any, jobs: list[Job], ranks: Ranks, log: Log) -> Forecast:
    """Build every launch once, shared out over the ranks, so that a bad source is refused before any work."""
    mine = []
    for job in jobs[:1]:  # every rank is about to need this one
        job.built = job.launch(config, medium)
    for job in jobs[ranks.rank :: ranks.size]:
        launch = job.built or job.launch(config, medium)
        mine.append((launch.cost(), list(launch.warnings)))
    gathered = ranks.gather_all(mine)
    found = [gathered[index % ranks.size][index // ranks.size] for index in range(len(jobs))]
    log.warn(warning for _, warnings in found for warning in warnings)
    costs = [cost for cost, _ in found]
    working = max((cost.memory + _SUM_COPIES * job.nbytes for cost, job in zip(costs, jobs, strict=True)), default=0)
    memory, imaging = _PROGRAM_BYTES + int(max(working, imaging_bytes(config))), 0.0
    if config.kernels or config.inversion:
        from fga_mpi.imaging.forecast import imaging_seconds

        imaging = imaging_seconds(config, medium, ranks)
    return Forecast(costs, memory, model_bytes(config), field_bytes(config), imaging)


def check_memory(forecast: Forecast, ranks: Ranks, log: Log) -> None:
    """Refuse a run that cannot fit, and warn of one that may not."""
    # Much of the program's own memory is libraries, which a node holds once.
    count = ranks.node.size if ranks.size > 1 else 1
    needed, limit = count * (forecast.memory - _PROGRAM_BYTES // 2) + forecast.model, memory_limit()
    own = resource.getrlimit(resource.RLIMIT_AS)[0]
    way_out = "raise solver.tolerance, lower the frequency, or set FGA_MPI_SLAB_MB below 200 for large outputs."
    if needed > limit:
        problem = (
            f"the run needs about {byte_size(needed)} of memory for {counted(count, 'rank')} on a node that has "
            f"{byte_size(limit)}. {'Start fewer ranks on each node, ask' if count > 1 else 'Ask'} for more memory, "
        )
        buffers = min(max((cost.memory for cost in forecast.costs), default=0), _BUFFER_BYTES)
        if needed - count * buffers > limit:
            raise InputError(problem + way_out)
        log.warn([problem + way_out])
    if own != resource.RLIM_INFINITY and forecast.memory + forecast.model > own:
        raise InputError(
            f"the run needs about {byte_size(forecast.memory + forecast.model)} of memory on each rank, and "
            f"`ulimit -v` allows {byte_size(own)}. Lift that limit, {way_out}"
        )
