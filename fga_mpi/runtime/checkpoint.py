"""The file that keeps the progress of a run.

Finished parts are in the partial result. The checkpoint says which they are, and holds the sum over
the ranks of the part in hand. Any later version keeps the finished parts. It starts the part in hand
again, as it may lay other packets, and a sum of some of each would be wrong.
"""

import json
import zipfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.io.staging import Frame, beside, put_in_place, sync
from fga_mpi.launches.contract import Sums
from fga_mpi.problem.schema import Config
from fga_mpi.runtime.dealer import Progress
from fga_mpi.runtime.fingerprint import changed_keys, differences, program, surroundings
from fga_mpi.runtime.plan import slab_bytes, split_outputs
from fga_mpi.runtime.state import Place, State

FORMAT_VERSION = 2
_WAY_OUT = "To start again from the beginning, leave out --resume."


class Checkpoint:
    """The checkpoint of one output. Only rank 0 uses it."""

    def __init__(self, output: Path, config: Config) -> None:
        self.path, self.partial = beside(output, ".checkpoint"), beside(output, ".partial")
        self._new, self._config = beside(output, ".checkpoint.new"), config
        self._inputs = surroundings(config)  # now, as the files may be edited during the run

    def save(self, state: State, sums: Sums | None, frame: Frame) -> None:
        arrays: dict[str, Any] = {"spans": frame.spans, "frame": frame.data}
        arrays |= {f"norms{i}": values for i, values in enumerate(state.norms)}
        arrays |= {f"sums{i}": values for i, values in enumerate(sums.arrays() if sums else ())}
        if progress := state.place.progress:
            arrays |= {"whole": progress.whole} | {f"rows{piece}": rows for piece, rows in progress.rows.items()}
        header = {name: getattr(state, name) for name in ("counts", "warnings", "launches")}
        header |= {"written": list(state.place.written.items()), "summed": state.place.summed, "program": program()}
        header |= {"format_version": FORMAT_VERSION, "inputs": self._inputs, "sums": sums and sums.counts}
        try:
            sync(self.partial)
            with self._new.open("wb") as file:
                np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
            put_in_place(self._new, self.path)
        finally:
            self._new.unlink(missing_ok=True)

    def load(self) -> tuple[State, Sums | None, Frame, str]:
        """Read the checkpoint, and return the partial result to the shape that it had then. Last is a remark."""
        try:
            with np.load(self.path) as file:
                header = json.loads(file["header"].tobytes())
                if header["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{self.path} was written by a newer version of the program. {_WAY_OUT}")
                frame = Frame(file["spans"], file["frame"])
                if self.partial.stat().st_size < frame.spans[-1, 0]:
                    raise InputError(f"cannot resume: {self.partial} has been cut short. {_WAY_OUT}")
                frame.restore(self.partial)
                if header["format_version"] == 1:
                    header = _from_format_1(header, self._config)
                self._check_input(header["inputs"])
                ours = header["program"] and header["program"] == program()
                state, sums = _finished(header, file), _in_hand(header, file) if ours else None
                if ours:
                    state.place.summed, state.place.progress = header["summed"], _progress(file)
        except InputError:
            raise
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile) as error:
            raise InputError(f"cannot resume from {self.path}: it is damaged ({error}). {_WAY_OUT}") from None
        remark = ", which another version wrote: its finished parts are kept, and the part in hand starts again"
        return state, sums, frame, "" if ours else remark

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
        self._new.unlink(missing_ok=True)

    def _check_input(self, inputs: dict[str, str]) -> None:
        with h5py.File(self.partial, "r", locking=False) as file:
            names = changed_keys(file.attrs["config"], self._config) + differences(inputs, self._inputs)
        if names:
            changed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
            raise InputError(f"cannot resume from {self.path}: the input has changed ({changed}). {_WAY_OUT}")


def _from_format_1(header: dict[str, Any], config: Config) -> dict[str, Any]:
    """Format 1 counted finished jobs: one for each event, part and source of that event, in that order."""
    parts, written, jobs = len(split_outputs(config, slab_bytes())), {}, 0
    for index, event in enumerate(config.events):
        for part in range(parts):
            jobs += len(event.sources)
            if jobs <= header["job"]:
                written[part] = index + 1
    inputs = {name: digest for name, digest in header["inputs"].items() if name.startswith(("the file ", "FGA_MPI_"))}
    # The launch of a source is on record from its first job on, but is chosen anew if none of its parts is kept.
    kept = sum(len(event.sources) for event in config.events[: written.get(0, 0)])
    launches = {number: launch for number, launch in header["launches"].items() if int(number) < kept}
    return header | {"written": list(written.items()), "inputs": inputs, "launches": launches, "program": ""}


def _numbered(file: Any, prefix: str) -> dict[int, Array]:
    return {int(name[len(prefix) :]): file[name] for name in file if name.startswith(prefix)}


def _finished(header: dict[str, Any], file: Any) -> State:
    norms, place = list(_numbered(file, "norms").values()), Place(dict(header["written"]))
    return State(norms, place, header["counts"], header["warnings"], header["launches"])


def _progress(file: Any) -> Progress | None:
    return Progress(file["whole"], _numbered(file, "rows")) if "whole" in file else None


def _in_hand(header: dict[str, Any], file: Any) -> Sums | None:
    if header["sums"] is None:
        return None
    traces, checks, hits, *fields = _numbered(file, "sums").values()
    return Sums(traces, checks, fields[: len(fields) // 2], fields[len(fields) // 2 :], hits, header["sums"])
