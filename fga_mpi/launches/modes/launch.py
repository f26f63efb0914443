"""The launch of coupled modes. A packet is one frequency."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.launches.contract import Cost, Outputs, Sums, Team
from fga_mpi.launches.modes import forecast, tuning
from fga_mpi.launches.modes.backscatter import backscatter, turned_aside, turned_multiples
from fga_mpi.launches.modes.march import BYTES_OF_MODES, KEPT_BYTES, Frequency
from fga_mpi.launches.modes.route import Route, lay_spectrum
from fga_mpi.models.layout import VP, VS
from fga_mpi.models.medium import Medium
from fga_mpi.problem.schema import PointSource, Solver

_MOST_NODES = 2000  # of one frequency's mesh: an eigenproblem of a few minutes, and 2 GB
_NOTABLE_ECHO = 0.1


class Response(NamedTuple):
    """At one frequency. Each array is the record (source and receiver, component) that follows an impulse."""

    frequency: int  # its number
    record: Array
    in_column: Array  # were the source's column everywhere
    doubt: Array  # what the check changes, scaled to stand for the frequencies without one


class ModesLaunch:
    """A `Launch` for the seismograms of point sources that differ in mechanism alone, each an event of its own.

    Its second traces are those in the sources' column.
    """

    def __init__(
        self, sources: Sequence[PointSource], medium: Medium, outputs: Outputs, solver: Solver, *, sketch: bool = False
    ) -> None:
        """A `sketch` can tell its cost and whether it is `strained`, and no more."""
        if reason := forecast.obstacle(medium, outputs, solver):
            raise _refusal(solver, reason)
        assert outputs.seismograms is not None
        self._outputs, self._time, self._field = outputs, outputs.seismograms.time, outputs.seismograms.field
        source = sources[0]
        origin, receivers = np.array(source.position, float), np.array([r.position for r in outputs.receivers], float)
        distances = np.linalg.norm(receivers - origin, axis=1)
        # A gradient may go on past the depths that the model lists, and dispersion hastens high frequencies.
        soonest = distances / (_fastest(medium, origin, distances.max()) * (1 + 2 * medium.lossiest))
        tolerance = min(solver.tolerance, 0.1)
        loss = tolerance * (tuning.BAND_LOSS_IN_LAYERS if medium.layered else tuning.BAND_LOSS)
        self._spectrum = spectrum = lay_spectrum(source, outputs.seismograms, soonest, loss)
        self._route = route = Route(sources, medium, receivers, spectrum, math.sqrt(tolerance / 0.01), sketch=sketch)
        if reason := forecast.pinched(route):
            raise _refusal(solver, reason)
        self._nodes = forecast.nodes(route, spectrum).max()
        if self._nodes > _MOST_NODES:
            depth = f"{route.crossing.sum() * spectrum.omega[-1].real / (2 * np.pi):.0f} of the shortest wavelengths"
            raise _refusal(solver, f"the waves need a depth of {depth}, and about {_MOST_NODES / 3.3:.0f} is the most")
        numbers = np.arange(len(spectrum.omega))
        self._checked = (numbers % tuning.CHECK_EVERY == tuning.CHECK_EVERY // 2) & solver.error_estimate
        self.loads = forecast.seconds(route, spectrum) * (1 + 0.7 * self._checked)
        self.echoes = backscatter(medium, origin, receivers, spectrum.duration, spectrum.typical)
        travel = distances / medium.properties(origin)[0, VS]
        self._loudest = np.clip(np.mean(source.wavelet.support) + travel, self._time[0], self._time[-1])
        self._responses: list[Response] = []
        self.warnings = _echo_warnings(source, outputs, self.echoes)
        self.settings: dict[str, Any] = {
            "seismograms": {
                "frequencies": len(numbers),
                "highest_frequency": float(f"{spectrum.omega[-1].real / (2 * np.pi):.4g}"),
                "sectors": len(route.sectors),
                "azimuths": sum(len(sector.core) for sector in route.sectors),
                "columns": int(route.column_counts[0]),
            }
        }

    @property
    def strained(self) -> bool:
        """Whether rays would serve better: interfaces are steep, or send much back."""
        steepest = max(sector.steepest for sector in self._route.sectors)
        return steepest > tuning.STEEPEST or float(np.median(self.echoes)) > _NOTABLE_ECHO

    def cost(self) -> Cost:
        column, count = BYTES_OF_MODES * self._nodes**2, self._route.column_counts[0]
        memory = 80e6 + 4 * column + min(count * column, KEPT_BYTES)
        memory += 2 * sum(sector.properties.nbytes for sector in self._route.sectors)
        return Cost(len(self.loads), float(self.loads.sum()), int(memory))

    def prepare(self, team: Team) -> int:
        return len(self.loads)

    def decompose(self, piece: int) -> Array:
        return np.array([[float(piece)]])

    def propagate(self, packets: Array) -> Iterator[Response]:
        return map(self._respond, packets[:, 0].astype(int).tolist())

    def _respond(self, number: int) -> Response:
        route, grade = self._route, int(self._route.grades[number])
        frequency, parts = Frequency(route, self._spectrum.omega[number], self._field), []
        for k, course in enumerate(route.courses[grade]):
            record, in_column = frequency.march(course), frequency.in_column(course.sector)
            other = np.nan_to_num(frequency.march(route.checks(grade)[k])) if self._checked[number] else record
            doubt = tuning.CHECK_WEIGHT * math.sqrt(tuning.CHECK_EVERY) * (record - other)
            # What a march lost by running away is left out, and is all in doubt.
            parts.append([np.nan_to_num(record), in_column, np.where(np.isnan(record), in_column, doubt)])
        order = np.argsort(np.concatenate([sector.receivers for sector in route.sectors]))
        records = np.concatenate(parts, axis=1)[:, order].swapaxes(1, 2)
        return Response(number, *records.reshape(3, -1, records.shape[-1]))

    def reconstruct(self, batch: Response) -> None:
        self._responses.append(batch)

    def drain(self) -> Sums:
        events, spectrum = len(self._route.sources), self._spectrum
        sums, responses, self._responses = Sums.zeros(self._outputs, 1, events), self._responses, []
        if not responses:
            return sums

        def for_all(values: Array) -> Array:
            return np.tile(values, events)[:, None, None]

        numbers, *parts = (np.stack(values, axis=-1) for values in zip(*responses, strict=True))
        omega, weighted = spectrum.omega[numbers], np.array(parts) * spectrum.weight[numbers]
        sums.traces[:] = (weighted[:2] @ np.exp(-1j * np.outer(omega, self._time))).real
        sums.traces *= self._time >= for_all(spectrum.onsets)
        # The few frequencies of the check give its size and not its time, so it is undamped as at the S wave.
        undamped = for_all(np.exp(omega[0].imag * self._loudest))
        sums.trace_checks[0] = undamped * (weighted[2] @ np.exp(-1j * np.outer(omega.real, self._time))).real
        lost = self.echoes, turned_multiples(self._route), turned_aside(self._route, spectrum.typical)
        sums.trace_checks[1] = for_all(np.linalg.norm(lost, axis=0)) * sums.traces[0]
        sums.hits[:] = sums.counts["packets"] = len(responses)
        return sums


def _fastest(medium: Medium, origin: Array, distance: float) -> float:
    return max(medium.fastest, medium.properties(origin + np.outer([0, distance / 2], [0, 0, 1]))[:, VP].max())


def _refusal(solver: Solver, reason: str) -> InputError:
    return InputError(
        f"{solver.where}: `launch: modes` gives whole seismograms in flat, solid models, but {reason}."
        " Use `launch: auto`."
    )


def _echo_warnings(source: PointSource, outputs: Outputs, echoes: Array) -> list[str]:
    if echoes.max() < _NOTABLE_ECHO:
        return []
    return [
        f"at {np.sum(echoes >= _NOTABLE_ECHO)} receivers, structure sends waves back towards source {source.name}:"
        f" at {outputs.receivers[int(echoes.argmax())].name} roughly {echoes.max():.0%} of the record. `launch: modes`"
        " leaves those out. `launch: fan` has the reflections from smooth interfaces."
    ]
