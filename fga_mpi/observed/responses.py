"""Instruments' responses, from StationXML through ObsPy."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.observed.orient import UNDATED
from fga_mpi.observed.records import RawTrace
from fga_mpi.readers import catalogues
from fga_mpi.readers.sensors import location_code

_OUTPUTS = {"displacement": "DISP", "velocity": "VEL", "acceleration": "ACC"}
_SENSED = {"": "displacement", "S": "velocity", "S2": "acceleration", "SS": "acceleration"}
_LENGTHS = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "NM": 1e-9}


class Response:
    """Counts for each unit of the ground's motion."""

    def __init__(self, response: Any, label: str) -> None:
        self._response, self._label = response, label
        self.whole = bool(response.response_stages)  # or only its gain is known
        first = response.response_stages[0] if self.whole else response.instrument_sensitivity
        self.unit = str(first.input_units or "").upper()
        length, _, per = self.unit.replace("SEC", "S").partition("/")
        self._length = _LENGTHS.get(length, 0.0)
        self.quantity = _SENSED.get("".join(filter(str.isalnum, per))) if self._length else None

    def at(self, frequencies: Array) -> Array:
        """For `quantity` in SI, on a spectrum ∫ u(t) exp(-2πift) dt."""
        assert self.quantity is not None
        if not self.whole:
            return np.full(len(frequencies), self._response.instrument_sensitivity.value / self._length)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self._response.get_evalresp_response_for_frequencies(frequencies, _OUTPUTS[self.quantity])
        except Exception as error:  # evalresp's failures come as many kinds
            raise InputError(
                f"{self._label}: ObsPy cannot evaluate its response ({error}). Mend the StationXML."
            ) from None


class Responses:
    def __init__(self, files: Sequence[Path]) -> None:
        self._channels: dict[str, list[tuple[str, Any]]] = {}
        for network in (network for file in files for network in catalogues._xml(file, "FDSNStationXML", "StationXML")):
            for station in network:
                known = [channel for channel in station.channels if _has_response(channel)]
                self._channels.setdefault(station.code.upper(), []).extend((network.code.upper(), c) for c in known)

    def __bool__(self) -> bool:
        return any(self._channels.values())

    def of(self, record: RawTrace) -> Response | None:
        """That of the record's channel, in the epoch that holds its middle."""
        found = [
            channel
            for network, channel in self._channels.get(record.station.upper(), ())
            if channel.code.upper() == record.channel and record.network.upper() in ("", network)
        ]
        located = [channel for channel in found if location_code(channel.location_code) == record.location]
        found = located if located or record.location or len({c.location_code for c in found}) > 1 else found
        if record.date is not None and abs(record.date.timestamp) > UNDATED:
            middle = record.date + record.step * len(record.values) / 2
            found = [c for c in found if (c.start_date or middle) <= middle <= (c.end_date or middle)]
        elif len({str(channel.start_date) for channel in found}) > 1:
            return None
        return Response(found[-1].response, record.label) if found else None


def _has_response(channel: Any) -> bool:
    response = channel.response
    gain = response is not None and response.instrument_sensitivity
    return response is not None and bool(response.response_stages or (gain and gain.value))
