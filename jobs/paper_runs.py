"""The runs behind the paper's figures, each made once."""

import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from measure import INPUTS, solver_command

import fga_mpi


@dataclass
class Runs:
    folder: Path
    ranks: int = 1
    reuse: bool = False
    made: set[Path] = field(default_factory=set)

    def make(self, path: Path, command: Sequence[str]) -> Path:
        """Run the command that writes `path`, unless that has been done."""
        if path not in self.made and not (self.reuse and path.exists()):
            subprocess.run(command, check=True)
        self.made.add(path)
        return path

    def result(self, example: str, *settings: str) -> fga_mpi.Result:
        """Of one of the inputs, with settings as for --set."""
        path = self.folder / f"{example}.h5"
        command = solver_command(INPUTS / f"{example}.yaml", path, self.ranks, settings)
        return fga_mpi.open_result(self.make(path, command))
