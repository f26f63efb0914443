"""All that comes before the work: the checks, the medium and the forecast."""

from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fga_mpi import __version__
from fga_mpi.io.staging import check_output, check_replaceable
from fga_mpi.launches.contract import Cost
from fga_mpi.launches.planewave.profile import is_layered
from fga_mpi.problem.schema import Config
from fga_mpi.process import collector
from fga_mpi.process.log import Log, counted
from fga_mpi.process.parallel import Ranks
from fga_mpi.runtime.compiling import compiling_ahead
from fga_mpi.runtime.fingerprint import input_files
from fga_mpi.runtime.forecast import (
    LONG_RUN,
    check_memory,
    check_model_fits,
    check_output_fits,
    forecast_run,
    ways_to_shorten,
)
from fga_mpi.runtime.plan import Job, list_jobs


def _shared_medium(config: Config, ranks: Ranks) -> Any:
    from fga_mpi.models.medium import build_medium

    return build_medium(config.model, ranks.share)


def reviewed_medium(config: Config, medium: Any, jobs: list[Job], ranks: Ranks, log: Log) -> Any:
    """The medium, once the input is known to be within the method's reach. Plane waves need its model alone."""
    if not (config.kernels or config.inversion) and all(job.choice.name == "planewave" for job in jobs):
        return SimpleNamespace(model=config.model)
    from fga_mpi.validity.review import review

    medium = medium or _shared_medium(config, ranks)
    if ranks.is_root:
        launches = {source: job.choice.name for job in jobs for event in job.sources for source in event}
        log.warn(review(config, medium, launches))
    return medium


def set_up(
    config: Config, ranks: Ranks, log: Log, dry_run: bool, stack: ExitStack
) -> tuple[Any, list[tuple[Job, Cost]]]:
    """The medium, and the jobs with their costs. The cheap refusals come first. `stack` lasts as long as the run."""
    if ranks.is_root:
        output = Path(config.output).resolve()
        check_output(output, input_files(config))
        check_replaceable(output, config.overwrite)
        check_output_fits(config, output)
    check_model_fits(config)
    # The choice of launch looks into a 3-D model, which the ranks of a node hold once.
    medium = None if is_layered(config.model) else _shared_medium(config, ranks)
    jobs = list_jobs(config, medium)
    choices = sorted({job.choice for job in jobs})
    launches = " and ".join(sorted({choice.name for choice in choices}))
    ranks.barrier()
    sizes = {
        "event": config.events,
        "receiver": config.receivers,
        "snapshot": config.snapshots,
        "kernel": config.kernels,
    }
    contents = [counted(len(items), noun) for noun, items in sizes.items() if items]
    contents += ["an inversion"] * bool(config.inversion) + [f"launch {launches}"] * bool(jobs)
    log(f"fga-mpi {__version__} on {counted(ranks.size, 'rank')}: {', '.join(contents)}")
    for choice in choices:
        log(f"launch {choice.name}, as {choice.reason}")
    for note in config.notes:
        log(f"note: {note}")
    log.warn(config.warnings)
    if (parts := len({id(job.part) for job in jobs})) > 1:
        log(f"note: to bound the memory, each event's outputs are computed in {parts} slabs, one after another")
    join_in = None if dry_run else stack.enter_context(compiling_ahead(config, jobs, ranks))
    medium = reviewed_medium(config, medium, jobs, ranks, log)
    collector.resume()
    forecast = forecast_run(config, medium, jobs, ranks, log)
    if dry_run:
        for line in forecast.describe(ranks.size):
            log(line)
    check_memory(forecast, ranks, log)
    if forecast.seconds(ranks.size) > LONG_RUN:
        log.long_run(forecast.seconds(ranks.size), ways_to_shorten(config, jobs))
    if join_in:
        join_in()
    ranks.barrier()
    return medium, list(zip(jobs, forecast.costs, strict=True))
