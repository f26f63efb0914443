"""The command line. It imports no numpy, because the number of BLAS threads is set before numpy loads."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from fga_mpi import __version__


def _run_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fga-mpi", description="High-frequency elastic waves by the frozen Gaussian approximation."
    )
    parser.add_argument("input", type=Path, help="the YAML input file")
    parser.add_argument("-o", "--output", type=Path, help="the result file, in place of the input's `output`")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change one input value")
    parser.add_argument("--resume", action="store_true", help="go on from the last checkpoint")
    parser.add_argument("--dry-run", action="store_true", help="check the input and print the cost; compute nothing")
    parser.add_argument("--version", action="version", version=f"fga-mpi {__version__}")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0 done, 2 bad input, 1 any other failure."""
    options = _run_parser().parse_args(sys.argv[1:] if arguments is None else arguments)
    from fga_mpi.runtime.command import run_command

    return run_command(options.input, options.output, options.set, options.resume, options.dry_run)
