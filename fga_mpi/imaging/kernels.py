"""Sensitivity kernels for ln vp, ln vs and ln rho at the points of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.config.schema import Config
from fga_mpi.imaging.arrivals import Aim, folding
from fga_mpi.imaging.born import PulseMaker, Rules, add_kernels
from fga_mpi.imaging.fields import Detail
from fga_mpi.imaging.history import add_grid
from fga_mpi.imaging.region import Region
from fga_mpi.imaging.signals import recording
from fga_mpi.imaging.stations import Scales, receiver_field, shared_tables, source_field
from fga_mpi.imaging.targets import Target, aim_at
from fga_mpi.imaging.waves import TERMS
from fga_mpi.io.layout import add_data, group_name
from fga_mpi.models.medium import Medium
from fga_mpi.parallel import Ranks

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


def compute_kernels(config: Config, medium: Medium, ranks: Ranks) -> list[Sensitivity]:
    """Collective. Kernels of one event and receiver on one grid share their fans."""
    groups: dict[tuple[Any, ...], list[Target]] = {}
    for kernel in config.kernels:
        key = kernel.event, kernel.receiver, kernel.x.tobytes(), kernel.y.tobytes(), kernel.z.tobytes()
        groups.setdefault(key, []).append(aim_at(kernel, config, medium, ranks))
    return [found for targets in groups.values() for found in _compute(targets, config, medium, ranks)]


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
    pulses = []
    for target in targets:
        maker = PulseMaker(target.clock, omega, TERMS, planar=False)
        maker.attenuate(tstar)
        response = recording(config).response(target.clock.omega)
        pulses.append([maker(target.adjoint[None, None], response, source) for source in sources])

    detail, rules = Detail(omega, TERMS, scales.p_wavelength / 8), Rules(aim.weakest / 4, 0.0, False)
    values = np.zeros((len(targets), 3, len(region.positions)), np.float32)
    for chunk in map(region.chunk, region.chunks[ranks.rank :: ranks.size]):
        outgoing = [field.waves(chunk, detail) for field in forward]
        returning = {component: field.waves(chunk, detail) for component, field in adjoint.items()}
        for total, component, tabled in zip(values, components, pulses, strict=True):
            part = np.zeros((len(chunk.index), 1, 3))
            for waves, table in zip(outgoing, tabled, strict=True):
                add_kernels(part, waves, returning[component], chunk.properties, table, rules)
            total[:, chunk.index] = part[:, 0].T
    values = ranks.sum_all(values).reshape(len(targets), 3, *region.shape)
    folds = folding(tables.values())
    return [Sensitivity(target, total, target.warnings + folds) for target, total in zip(targets, values, strict=True)]
