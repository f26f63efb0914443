"""Sensitivity kernels for ln vp, ln vs and ln rho at the points of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.green.arrivals import Aim, folding
from fga_mpi.green.fields import Detail
from fga_mpi.green.paths import Pairs, allowed, phase_pairs
from fga_mpi.green.region import Region
from fga_mpi.green.stations import Scales, receiver_field, shared_tables, source_field
from fga_mpi.green.waves import TERMS
from fga_mpi.imaging.born import PulseMaker, Pulses, Rules, add_kernels
from fga_mpi.imaging.history import add_grid
from fga_mpi.imaging.signals import recording
from fga_mpi.imaging.targets import Target, aim_at
from fga_mpi.io.layout import add_data, group_name
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import Config, Kernel
from fga_mpi.process.log import Log
from fga_mpi.process.parallel import Ranks

_UNITS = {"traveltime": "s/m^3", "waveform": "1/m^3", "wasserstein": "s^2/m^3"}


@dataclass(frozen=True, eq=False)
class Sensitivity:
    target: Target
    values: Array  # (vp, vs and rho, x, y, z)
    warnings: list[str]

    def write(self, file: Any, radius: float) -> None:
        kernel = self.target.kernel
        group = file.require_group("kernels").create_group(group_name(kernel.name))
        group.attrs.update(
            event=kernel.event, receiver=kernel.receiver, component=kernel.component, misfit=kernel.misfit
        )
        group.attrs.update(windows=self.target.spans, value=self.target.value)
        add_grid(group, (kernel.x, kernel.y, kernel.z), radius)
        for name, values in zip(("vp", "vs", "rho"), self.values, strict=True):
            add_data(group, name, values, "xyz", _UNITS[kernel.misfit])


def sharing_fans(config: Config) -> list[list[Kernel]]:
    """Kernels of one event and receiver on one grid share their fans."""
    groups: dict[tuple[Any, ...], list[Kernel]] = {}
    for kernel in config.kernels:
        key = kernel.event, kernel.receiver, kernel.x.tobytes(), kernel.y.tobytes(), kernel.z.tobytes()
        groups.setdefault(key, []).append(kernel)
    return list(groups.values())


def compute_kernels(config: Config, medium: Medium, ranks: Ranks, log: Log) -> list[Sensitivity]:
    """Collective."""
    groups = [[aim_at(kernel, config, medium, ranks) for kernel in group] for group in sharing_fans(config)]
    found: list[Sensitivity] = []
    for number, targets in enumerate(groups):
        log.progress(number / len(groups), f"kernel {targets[0].kernel.name}")
        found += _compute(targets, config, medium, ranks)
    log.end_progress()
    return found


def _compute(targets: Sequence[Target], config: Config, medium: Medium, ranks: Ranks) -> list[Sensitivity]:
    kernel, sources, receiver, omega = targets[0].kernel, targets[0].sources, targets[0].receiver, targets[0].omega
    positions = [source.position for source in sources]
    scales = Scales(medium, positions, [receiver.position], omega)
    region = Region(medium, (kernel.x, kernel.y, kernel.z), scales.lattice)
    until = max(target.spans[-1][1] for target in targets) - min(source.wavelet.support[0] for source in sources)
    aim = Aim(omega, until, config.solver.tolerance / 4)
    tables = shared_tables(region, [*positions, receiver.position], aim, config.solver, ranks)
    forward = [source_field(region, source, tables) for source in sources]
    components = ["xyz".index(target.kernel.component) for target in targets]
    adjoint = {component: receiver_field(region, receiver.position, [component], tables) for component in components}
    tstar = max(field.tstar for field in forward) + adjoint[components[0]].tstar
    terms = [_terms(target, config, medium, tstar) for target in targets]
    detail = Detail(omega, TERMS, scales.p_wavelength / 8)
    values = np.zeros((len(targets), 3, len(region.positions)), np.float32)
    for chunk in map(region.chunk, region.chunks[ranks.rank :: ranks.size]):
        outgoing = [field.waves(chunk, detail) for field in forward]
        returning = {component: field.waves(chunk, detail) for component, field in adjoint.items()}
        for total, component, own in zip(values, components, terms, strict=True):
            part, back = np.zeros((len(chunk.index), 1, 3)), returning[component]
            for source, pulses, pairs in own:
                counted = allowed(pairs, outgoing[source].history, back.history)
                rules = Rules(counted, 0.0 if pairs else aim.weakest / 4, 0.0, False)
                add_kernels(part, outgoing[source], back, chunk.properties, pulses, rules)
            total[:, chunk.index] = part[:, 0].T
    values = ranks.sum_all(values).reshape(len(targets), 3, *region.shape)
    folds = folding(medium, tables.values())
    return [Sensitivity(target, total, folds) for target, total in zip(targets, values, strict=True)]


def _terms(target: Target, config: Config, medium: Medium, tstar: float) -> list[tuple[int, Pulses, Pairs | None]]:
    """For each adjoint source and each source of the event: its number, its pulses and the branches that count."""
    maker = PulseMaker(target.clock, target.omega, TERMS, planar=False)
    maker.attenuate(tstar)
    response, end = recording(config).response(target.clock.omega), target.receiver.position
    return [
        (
            number,
            maker(adjoint[None, None], response, source),
            phase_pairs(medium, phase, source.position, end, target.kernel.where) if phase else None,
        )
        for phase, adjoint in target.adjoints.items()
        for number, source in enumerate(target.sources)
    ]
