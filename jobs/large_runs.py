"""The teleseismic P wave on one rank and the 10 Hz earthquake on two, against Devito's first experiment."""

from collections.abc import Iterator

import devito_peer as peer
import numpy as np
from first_experiment import devito
from measure import INPUTS, USAGE_COLUMNS, Bench, command_line, run_benchmark, table

from fga_mpi.config.load import load_config

CRUST = (100e3, 100e3, 40e3)  # the box that a grid solver would need for the earthquake, m


def _grid_for_earthquake() -> tuple[float, float]:
    """Points and steps, with as many points to a wavelength at the wavelet's peak as in the first experiment."""
    config = load_config(INPUTS / "earthquake.yaml")
    slowest = min(layer.vs.min() for layer in config.model.layers)
    fastest = max(layer.vp.max() for layer in config.model.layers)
    frequency = config.events[0].sources[0].wavelet.frequency
    spacing = peer.Mesh(frequency / peer.FREQUENCY).spacing * slowest / peer.VS
    return np.prod(CRUST) / spacing**3, config.seismograms.time[-1] * fastest / (peer.COURANT * spacing)


def _rows(bench: Bench) -> Iterator[tuple[object, ...]]:
    for name, ranks in (("teleseismic", 1), ("earthquake", 2)):
        usage = bench.solve(INPUTS / f"{name}.yaml", ranks)
        error = 100 * float(np.median(bench.read("seismograms/error")))
        yield f"`inputs/{name}.yaml`", ranks, *usage.cells, error, usage.wall / devito(bench).usage.wall


def report(bench: Bench) -> None:
    rival, (points, steps) = devito(bench), _grid_for_earthquake()
    columns = ("Input", "Ranks", *USAGE_COLUMNS, "Median error estimate, %", "In Devito runs of the first experiment")
    table("Large runs", columns, _rows(bench))
    hours, gigabytes = points * steps / rival.rate / 3600, rival.usage.memory / 1e3 * points / peer.Mesh(1).points ** 3
    print(
        f"\nExtrapolated, not run: for the earthquake Devito needs {points / 1e9:.1f} billion points and "
        f"{steps:,.0f} steps, or {hours:.0f} hours on one core and {gigabytes:.0f} GB."
    )


if __name__ == "__main__":
    run_benchmark(report, command_line(__doc__))
