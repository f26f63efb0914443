"""The derivatives of every residual by the model, as sparse kernels shared over the ranks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.green.arrivals import Aim, folding
from fga_mpi.green.fields import Detail, Field
from fga_mpi.green.paths import allowed
from fga_mpi.green.region import Chunk, Region
from fga_mpi.green.stations import own_tables, receiver_field, shared_tables, source_field
from fga_mpi.imaging.born import PulseMaker, Pulses, Rules, add_kernels
from fga_mpi.imaging.forward import Survey
from fga_mpi.imaging.quadrature import Quadrature
from fga_mpi.models.medium import Medium

# How the kernels for ln vp, ln vs and ln rho make up those of the unknowns.
UNKNOWNS = {"tied": [[1, 1, 0]], "apart": [[1, 0, 0], [0, 1, 0]], "vp": [[1, 0, 0]], "vs": [[0, 1, 0]]}


@dataclass(frozen=True, eq=False)
class Probe:
    """Adjoint sources (row, 3, time) at a receiver, which act on an event's displacement times `response`."""

    event: int
    receiver: int
    adjoints: Array
    response: Array


class Jacobian:
    """Builds this rank's rows: a sparse matrix from the unknowns at the quadrature's points to residuals."""

    def __init__(self, survey: Survey, medium: Medium, quadrature: Quadrature, aim: Aim) -> None:
        """Collective: it sends a fan from every source."""
        self.survey, self.quadrature, self.aim = survey, quadrature, aim
        self.region = Region(medium, quadrature.axes, quadrature.scales.lattice)
        positions = [source.position for source in survey.all_sources]
        self.tables = shared_tables(self.region, positions, self.aim, survey.ray_solver, survey.ranks)
        self.warnings = folding(medium, self.tables.values())

    def rows(self, probes: Sequence[Probe], unknowns: str) -> Any:
        """A matrix (row, unknown × point), for probes that are sorted by receiver."""
        from scipy import sparse

        survey, region, mix = self.survey, self.region, np.array(UNKNOWNS[unknowns], float)
        places = {probe.receiver: survey.config.receivers[probe.receiver].position for probe in probes}
        tables = self.tables
        new = [position for position in dict.fromkeys(places.values()) if position not in tables]
        tables.update(own_tables(region, new, self.aim, survey.ray_solver))
        receivers = {number: receiver_field(region, position, range(3), tables) for number, position in places.items()}
        events = sorted({probe.event for probe in probes})
        sources = {
            event: [source_field(region, source, self.tables) for source in survey.sources(event)] for event in events
        }
        pulses = self._pulses(
            probes, [*receivers.values(), *(field for fields in sources.values() for field in fields)]
        )
        points = len(region.positions)
        matrix = sparse.csr_matrix((sum(len(probe.adjoints) for probe in probes), len(mix) * points), dtype=np.float32)
        for index in region.chunks if probes else ():
            chunk = region.chunk(index)
            columns = (index + points * np.arange(len(mix))[:, None]).ravel().astype(np.int32)
            blocks = [
                sparse.csr_matrix(
                    (np.einsum("uk,prk->rup", mix, kernels) * self.quadrature.weights[index]).reshape(-1, len(columns)),
                    dtype=np.float32,
                )
                for kernels in self._kernels(chunk, list(zip(probes, pulses, strict=True)), sources, receivers)
            ]
            block = sparse.vstack(blocks, format="csr")
            matrix += sparse.csr_matrix((block.data, columns[block.indices], block.indptr), matrix.shape)
        return matrix

    def _pulses(self, probes: Sequence[Probe], fields: Sequence[Field]) -> list[list[Pulses]]:
        maker = PulseMaker(self.survey.clock, self.aim.omega, 1, self.quadrature.planar)
        maker.attenuate(2 * max((field.tstar for field in fields), default=0))
        return [
            [maker(probe.adjoints, probe.response, source) for source in self.survey.sources(probe.event)]
            for probe in probes
        ]

    def _kernels(
        self,
        chunk: Chunk,
        probes: list[tuple[Probe, list[Pulses]]],
        sources: dict[int, list[Field]],
        receivers: dict[int, Field],
    ) -> Any:
        """Yield the kernels (point, row, 3) of each probe in a chunk."""
        spacing = self.quadrature.spacing
        detail, blur = Detail(self.aim.omega, 1, spacing / 2), self.aim.omega * spacing
        forward = {event: [field.waves(chunk, detail) for field in fields] for event, fields in sources.items()}
        current = -1
        for probe, tables in probes:
            if probe.receiver != current:
                current, adjoint = probe.receiver, receivers[probe.receiver].waves(chunk, detail)
            kernels = np.zeros((len(chunk.index), len(probe.adjoints), 3))
            for waves, pulses in zip(forward[probe.event], tables, strict=True):
                rules = Rules(
                    allowed(None, waves.history, adjoint.history), self.aim.weakest, blur, self.quadrature.planar
                )
                add_kernels(kernels, waves, adjoint, chunk.properties, pulses, rules)
            yield kernels
