"""The bookkeeping of a run: the jobs that are left, the sums in hand, checkpoints and the result."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import accumulate, product
from pathlib import Path

import h5py

from fga_mpi.errors import InputError, RunError, writing
from fga_mpi.io.layout import as_yaml
from fga_mpi.io.shield import shielded
from fga_mpi.io.staging import beside, claimed, put_in_place
from fga_mpi.launches.contract import Cost, Launch, Sums
from fga_mpi.launches.estimate import share
from fga_mpi.problem.schema import Config
from fga_mpi.process import signals
from fga_mpi.process.clock import peak_memory
from fga_mpi.process.log import Log, byte_size
from fga_mpi.process.parallel import Ranks
from fga_mpi.runtime.checkpoint import Checkpoint
from fga_mpi.runtime.dealer import Dealer
from fga_mpi.runtime.forecast import LONG_RUN, ways_to_shorten
from fga_mpi.runtime.plan import Job
from fga_mpi.runtime.record import Usage, assess, store_record, summary
from fga_mpi.runtime.state import State
from fga_mpi.runtime.writer import Writer, create_partial

_LOOK_SECONDS = 0.5  # between two looks for the flag file, which many ranks share


def _add_counts(total: dict[str, float], counts: dict[str, float]) -> dict[str, float]:
    return {key: float(total.get(key, 0.0) + counts.get(key, 0.0)) for key in total | counts}


class Run:
    """All ranks call each method together, but `pause_wanted`."""

    def __init__(self, config: Config, ranks: Ranks, log: Log, jobs: list[tuple[Job, Cost]]) -> None:
        self.config, self.ranks, self.log = config, ranks, log
        self.resumed = False
        self._jobs, self._output = jobs, Path(config.output).resolve()
        self._starts = [0.0, *accumulate(max(cost.seconds, 1e-6) for _, cost in jobs)]
        self._state = State.at_start(config)
        self._sums: Sums | None = None  # this rank's share of the part in hand
        self._work: dict[str, float] = {}
        self._index = 0  # of the job in hand
        self._pausing = False
        self._saved_at = self._looked_at = time.monotonic()

    @contextmanager
    def opened(self, resume: bool) -> Iterator[None]:
        """Claim the output, and lay it out or take it up from its checkpoint."""
        with ExitStack() as stack:
            if self.ranks.is_root:
                with self.ranks.clock("write"), writing(self._output):
                    stack.enter_context(claimed(self._output))
                    self._checkpoint = Checkpoint(self._output, self.config)
                    stack.callback(self._tidy)
                    self._start(resume)
            start = self.ranks.broadcast((self._output, self.resumed, self._state.place))
            self._output, self.resumed, self._state.place = start
            self._writer = Writer(beside(self._output, ".partial"), self.config, self.ranks)
            self.log(f"output: {self.config.output} ({self._writer.description})")
            stack.callback(self.log.end_progress)
            try:
                yield
            except RunError:
                raise
            except InputError:
                if self.ranks.is_root and not self.resumed:  # the input must change, which voids the checkpoint
                    self._checkpoint.remove()
                raise
            except BaseException:  # an abort follows, and leaves rank 0 no time to tidy
                self._tidy()
                beside(self._output, ".lock").unlink(missing_ok=True)
                raise

    @property
    def _flag(self) -> Path:
        """While this file exists, all ranks leave off and meet. So none has to listen for messages as it works."""
        return beside(self._output, ".pause")

    def _call_others(self) -> None:
        if self.ranks.size > 1:
            with suppress(OSError):  # then they come at their next checkpoint, or at the end
                self._flag.touch()

    def _start(self, resume: bool) -> None:
        checkpoint = self._checkpoint
        self._flag.unlink(missing_ok=True)
        self.resumed = resume and checkpoint.path.exists() and checkpoint.partial.exists()
        if self.resumed:
            self._state, self._sums, self._frame, remark = checkpoint.load()
            self.log(f"resuming from {checkpoint.path}{remark}")
            self.log.warn(self._state.warnings)
            return
        if resume:
            self.log("there is no checkpoint to resume from: starting from the beginning")
        elif checkpoint.path.exists():
            self.log(f"discarding {checkpoint.path}, as --resume was not given")
        checkpoint.remove()
        self._frame = create_partial(checkpoint.partial, self.config)

    def _tidy(self) -> None:
        with suppress(OSError):
            self._flag.unlink(missing_ok=True)
            if not beside(self._output, ".checkpoint").exists():
                beside(self._output, ".partial").unlink(missing_ok=True)

    def jobs(self) -> Iterator[Job]:
        """The jobs that are left. A part is written once the last of its jobs is done."""
        place = self._state.place
        for self._index, (whole, _) in enumerate(self._jobs):  # noqa: B020
            job = whole.after(place.written.get(whole.part.number, 0))
            if job is None or job.numbers[0] in place.summed:
                continue
            yield job
            place.summed, place.progress = place.summed + job.numbers[:1], None
            if job.last:
                with self.ranks.clock("write"):
                    self._write(job)
                place.written[job.part.number], place.summed = job.event + len(job.sources), []
        self.log.end_progress()

    def dealer(self, launch: Launch) -> Dealer:
        """Prepare the launch of the job in hand, from where a checkpoint left it."""
        job, cost = self._jobs[self._index]
        dealer = Dealer(launch, self.ranks, cost, self.config.solver.decomposition, self._state.place.progress)
        if self.ranks.is_root and str(job.numbers[-1]) not in self._state.launches:
            record = job.choice.name, as_yaml(launch.settings)
            self._state.launches = dict.fromkeys(map(str, job.numbers), record) | self._state.launches
        self.log.warn(launch.warnings)
        self._show_progress(dealer)
        return dealer

    @contextmanager
    def working_alone(self) -> Iterator[None]:
        """The work between a scatter and the next meeting. A rank that fails in it calls the others."""
        try:
            yield
        except (InputError, RunError):
            self._call_others()
            raise

    def pause_wanted(self, dealer: Dealer) -> bool:
        """Show the progress, and say whether this rank should leave off and meet the others."""
        self._show_progress(dealer)
        if signals.received():
            self._call_others()
        self._pausing = self._save_wanted()
        if self.ranks.size > 1 and time.monotonic() - self._looked_at > _LOOK_SECONDS:
            self._looked_at, self._pausing = time.monotonic(), self._pausing or self._flag.exists()
        return self._pausing

    def _save_wanted(self) -> bool:
        return bool(signals.received()) or time.monotonic() - self._saved_at >= self.config.solver.checkpoint_interval

    def _show_progress(self, dealer: Dealer) -> None:
        index, events = self._index, self.config.events
        done = self._starts[index] + dealer.fraction * (self._starts[index + 1] - self._starts[index])
        event = self._jobs[index][0].event
        label = f"event {events[event].name!r}" + (f" ({event + 1} of {len(events)})" if len(events) > 1 else "")
        if (left := self.log.progress(done / self._starts[-1], label)) > LONG_RUN:
            self.log.long_run(left, ways_to_shorten(self.config, [job for job, _ in self._jobs]))

    def add(self, sums: Sums, dealer: Dealer) -> None:
        """Take over this rank's sums of all that has been dealt. Then save or stop, if that is wanted."""
        self._work = _add_counts(self._work, sums.counts)
        if self._sums is None:
            self._sums = sums
        else:
            for total, more in zip(self._sums.arrays(), sums.arrays(), strict=True):
                total += more
            self._sums.counts = _add_counts(self._sums.counts, sums.counts)
        dealer.meet()
        self._state.place.progress = dealer.progress
        at_end = dealer.finished and self._index == len(self._jobs) - 1
        if not at_end and self.ranks.maximum([self._pausing or self._save_wanted()])[0]:
            self.save()

    def save(self) -> None:
        """Write a checkpoint, and raise Stopped if a signal has come."""
        ranks, outcome = self.ranks, ""
        with ranks.clock("write"):
            self._gather_sums()
            if ranks.is_root:
                self._state.warnings = list(self.log.warnings)
                try:
                    self._flag.unlink(missing_ok=True)
                    self._checkpoint.save(self._state, self._sums, self._frame)
                    outcome = f"Progress is saved in {self._checkpoint.path}: add --resume to go on."
                except OSError as error:  # the result has its room on the disk, so the run can go on
                    outcome = f"No checkpoint could be saved ({error.strerror or error}); any earlier one is whole."
                    self.log(outcome)
        signals.stop_if_requested(ranks, ranks.broadcast(outcome))
        self._saved_at, self._pausing = time.monotonic(), False

    def _gather_sums(self) -> None:
        """Move the sums of all ranks to rank 0."""
        if self._sums is None or self.ranks.size == 1:
            return
        self._sums.counts = self._all_counts(self._sums)
        for array in self._sums.arrays():
            total = self.ranks.sum(array)
            if self.ranks.is_root:
                array[...] = total
        if not self.ranks.is_root:
            self._sums = None

    def _all_counts(self, sums: Sums) -> dict[str, float]:
        total: dict[str, float] = {}
        for counts in self.ranks.gather_all(sums.counts):
            total = _add_counts(total, counts)
        return total

    def _write(self, job: Job) -> None:
        sums, self._sums = self._sums or job.zeros(self.config), None
        counts = self._all_counts(sums)
        truncated = share(counts, "truncated")
        places = product(range(job.event, job.event + len(job.sources)), job.part.slabs)
        for (event, slab), (field, checks) in zip(places, self._writer.write(job, sums, truncated), strict=True):
            self._state.norms[slab.snapshot][:, event, slab.box[0]] += field, checks, field * truncated
        self._state.counts = _add_counts(self._state.counts, counts)

    def finish(self, add_imaging: Callable[[h5py.File], None] | None) -> None:
        """Complete the result, put it in place and print the summary."""
        ranks, state = self.ranks, self._state
        work = {key: round(self._work.get(key, 0)) for key in ("packets", "segments")}
        work |= {"bytes_sent": ranks.bytes_sent, "peak_memory": peak_memory()}
        with ranks.clock("write"):
            usage = ranks.gather_all(Usage(ranks.clock.wall, ranks.clock.cpu, work))
        if not ranks.is_root:
            return
        partial = self._checkpoint.partial
        with writing(partial):
            with shielded(partial, "r+") as file:
                if add_imaging is not None:
                    add_imaging(file)
                findings = assess(file, self.config, state)
                self.log.warn(findings.warnings)
                state.warnings = list(self.log.warnings)
                store_record(file, self.config, state, usage)
                file["cpu_time"].attrs["longest_path"] = ranks.clock.longest_path + ranks.clock.lap()
                file.attrs["writer"] = "parallel" if self._writer.parallel else "serial"
            put_in_place(partial, self._output)
            self._checkpoint.remove()
        for line in summary(state, usage, findings):
            self.log(line)
        self.log(f"wrote {self.config.output} ({byte_size(self._output.stat().st_size)})")
