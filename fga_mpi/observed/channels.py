"""One earthquake's recordings, channel by channel: each with its direction, its unit and its time since the origin.

Nothing is rotated here, so a station whose other channels are lost still counts with the rest.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.export import names
from fga_mpi.export.gather import bearing
from fga_mpi.export.stream import load_obspy
from fga_mpi.models.projection import to_flat, to_geographic
from fga_mpi.observed.load import is_stationxml, list_files, read_hdf5, some_names
from fga_mpi.observed.match import first_source
from fga_mpi.observed.orient import UNDATED, direction, unit_vector
from fga_mpi.observed.records import RawTrace, read_records
from fga_mpi.observed.responses import Response, Responses
from fga_mpi.observed.sites import Stations
from fga_mpi.problem.schema import Config, Model, Receiver
from fga_mpi.problem.source_inversion import COUNTS, LENGTHS, SourceInversion
from fga_mpi.readers.catalogues import read_stationxml

MOTIONS = ("displacement", "velocity", "acceleration")
_PER = ("", "/s", "/s2")


@dataclass(frozen=True, eq=False)
class Recording:
    """One channel. Its values are SI, or counts if it has a response. Gaps are NaN."""

    receiver: Receiver
    code: str  # such as BHZ
    direction: Array  # a unit vector, in the model's north, east and down
    start: float  # s after the origin
    step: float
    values: Array
    quantity: str
    response: Response | None = None


@dataclass
class Report:
    """What reading the data has found out, and has to tell."""

    origin_time: str | None = None
    band: tuple[float, float] | None = None  # Hz, of a filter that the data say they have passed
    dropped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def drop(self, receiver: Receiver, code: str, reason: str) -> None:
        self.dropped.append(f"{receiver.name} {code}: {reason}")


def true_north(model: Model, x: float, y: float) -> float:
    """The direction of the meridian at a place, in degrees clockwise from a flat model's x axis."""
    if model.radius or model.origin is None:
        return 0.0
    latitude, longitude = to_geographic(model.origin, x, y)
    north, east = to_flat(model.origin, np.clip([latitude - 1e-3, latitude + 1e-3], -90, 90), [longitude] * 2)
    return math.degrees(math.atan2(east[1] - east[0], north[1] - north[0]))


def read_channels(
    config: Config, inversion: SourceInversion, span: tuple[float, float]
) -> tuple[list[Recording], Report]:
    """The channels at the input's receivers, cut to `span` in s after the origin."""
    reader = _Reader(config, inversion, span)
    return list(reader.read()), reader.report


class _Reader:
    def __init__(self, config: Config, inversion: SourceInversion, span: tuple[float, float]) -> None:
        self.config, self.inversion, self.span = config, inversion, span
        self.report = Report(config.events[0].origin_time)
        self.receivers = {receiver.name: receiver for receiver in config.receivers}
        self.inventories = [file for file in inversion.responses if is_stationxml(file)]

    def read(self) -> Iterator[Recording]:
        path, records, tables = self.inversion.data, [], []
        for file in list_files(path):
            if file != path and is_stationxml(file):
                self.inventories.append(file)
            elif not h5py.is_hdf5(file):
                records += read_records(file, required=file == path)
            elif file.resolve() != Path(self.config.output).resolve():
                tables.append(file)
        if len(tables) + bool(records) != 1:
            found = f"holds {tables[0].name} beside other seismograms" if tables else "holds no seismograms"
            raise InputError(f"{path}: {found}. Name one HDF5 file, or SAC or miniSEED files, as in data/*.sac.")
        return self._from_table(tables[0]) if tables else self._from_records(records)

    def _check_match(self, found: list[str]) -> None:
        if others := [name for name in dict.fromkeys(found) if name not in self.receivers]:
            if not set(found) & set(self.receivers):
                raise InputError(
                    f"{self.inversion.data}: has the stations {some_names(others)}, and the input has the receivers "
                    f"{some_names(list(self.receivers))}. Give them the same names."
                )
            self.report.notes.append(f"data of stations that are no receivers are passed over: {some_names(others)}.")

    def _choose_event(self, events: list[str]) -> str:
        wanted = self.inversion.event
        if wanted is None and len(events) == 1:
            return events[0]
        spellings = (wanted, names.short_names([wanted], names.SAC_EVENT)[wanted]) if wanted else ()
        if found := [name for name in spellings if name in events]:
            return found[0]
        raise InputError(
            f"{self.inversion.where}: {self.inversion.data} holds the events {some_names(events)}. "
            "Name one of them under `event`."
        )

    def _from_table(self, file: Path) -> Iterator[Recording]:
        """Laid out like /seismograms."""
        try:
            with h5py.File(file, "r") as opened:
                group = opened.get("seismograms", opened)
                held = [name for name in MOTIONS if name in group] or [MOTIONS[0]]
                quantity = self.inversion.quantity if self.inversion.quantity in held else held[0]
                stated = quantity in group and "units" in group[quantity].attrs
                if "band" in group.attrs:
                    self.report.band = float(group.attrs["band"][0]), float(group.attrs["band"][1])
                listed = [
                    opened[f"events/{key}"].asstr()[()] for key in ("name", "origin_time") if f"events/{key}" in opened
                ]
        except (OSError, TypeError, ValueError, IndexError) as error:
            raise InputError(f"{file}: cannot be read ({error}). Is it damaged, or cut short?") from None
        self._check_quantity(str(file), quantity)
        traces = read_hdf5(file, quantity)
        event = self._choose_event(list(dict.fromkeys(trace.event for trace in traces)))
        self._check_match([trace.receiver for trace in traces])
        zero = dict(zip(*listed, strict=True)).get(event) if len(listed) == 2 else None
        known = self.report.origin_time
        lag = (
            float((np.datetime64(zero[:-1]) - np.datetime64(known[:-1])) / np.timedelta64(1, "s"))
            if zero and known
            else 0.0
        )
        self.report.origin_time = known or zero or None
        scale = 1.0 if stated else self._unstated_unit(quantity, True)
        for trace in traces:
            if trace.event == event and (receiver := self.receivers.get(trace.receiver)):
                way, values = np.eye(3)[trace.component], scale * trace.values
                yield Recording(receiver, "NED"[trace.component], way, trace.start + lag, trace.step, values, quantity)

    def _from_records(self, records: list[RawTrace]) -> Iterator[Recording]:
        self.report.notes += [record.note for record in records if record.note]
        if any(record.field_record is not None for record in records):
            raise InputError(f"{self.inversion.data}: is SEG-Y, which names no stations. Give SAC, miniSEED or HDF5.")
        stations = Stations(self.config.receivers)
        found = [(stations.find(record), record) for record in records]
        self._check_match([name for name, _ in found])
        found = [(name, record) for name, record in found if name in self.receivers]
        events = list(dict.fromkeys(record.event for _, record in found if record.event))
        if len(events) > 1 and (self.inversion.event or self.report.origin_time is None):
            event = self._choose_event(events)
            found = [(name, record) for name, record in found if record.event in (event, "")]
        timed = [(name, self._on_clock(record)) for name, record in found]
        by_receiver: dict[str, list[RawTrace]] = {}
        for name, record in timed:
            if cut := self._cut(record):
                by_receiver.setdefault(name, []).append(cut)
        if not by_receiver:
            first = timed[0][1]
            raise InputError(
                f"{self.inversion.where}: no trace reaches into the window. {first.label} lasts from {first.start:.6g} "
                f"to {first.start + first.step * len(first.values):.6g} s after the origin. Check origin_time, in UTC."
            )
        for name, own in by_receiver.items():
            for pieces in self._one_sensor(self.receivers[name], own):
                if recording := self._recording(self.receivers[name], _join(pieces)):
                    yield recording

    def _on_clock(self, record: RawTrace) -> RawTrace:
        """By its date, since headers may count from any reference time; or else by SAC's origin marker."""
        dated = abs(record.date.timestamp) > UNDATED
        if dated and self.report.origin_time:
            start = record.date - load_obspy().UTCDateTime(self.report.origin_time)
            return replace(record, start=float(start))
        if not math.isnan(record.start):
            if dated:
                self.report.origin_time = str(record.date - record.start)
                self.report.notes.append(f"the origin time {self.report.origin_time} is from {record.file.name}.")
            return record
        if dated:
            raise InputError(
                f"{self.inversion.where}: {record.label} starts at {record.date}, and does not say when the earthquake "
                "was. Give `origin_time`."
            )
        return replace(record, start=record.date.timestamp)

    def _cut(self, record: RawTrace) -> RawTrace | None:
        first, last = (math.floor((time - record.start) / record.step) for time in self.span)
        values = record.values[max(first, 0) : max(last + 2, 0)]
        skipped = max(first, 0) * record.step
        return (
            replace(record, start=record.start + skipped, date=record.date + skipped, values=values)
            if len(values)
            else None
        )

    def _one_sensor(self, receiver: Receiver, records: list[RawTrace]) -> list[list[RawTrace]]:
        """The pieces of each channel of the best sensor: at the receiver's location, broadband, and most complete."""
        sensors: dict[tuple[str, str], dict[str, list[RawTrace]]] = {}
        for record in records:
            if len(record.channel) != 3 or record.channel[1] in "HLNGPXM":  # SEED's instruments that sense motion
                sensors.setdefault((record.location, record.channel[:-1]), {}).setdefault(record.channel, []).append(
                    record
                )

        def rank(key: tuple[str, str]) -> tuple[Any, ...]:
            step = next(iter(sensors[key].values()))[0].step
            coarse, kind = step * self.inversion.band[1] > 0.25, key[1]
            return coarse, key[0] != receiver.location, kind[1:] not in "HX", kind[:1] in "ES", -len(sensors[key]), key

        if not sensors:
            return []
        best = min(sensors, key=rank)
        if len(sensors) > 1:
            self.report.notes.append(f"{receiver.name} has {len(sensors)} sensors; {'.'.join(best)}? is used.")
        return list(sensors[best].values())

    @cached_property
    def _listed(self) -> list[Any]:
        return [station for file in dict.fromkeys(self.inventories) for station in read_stationxml(file).stations]

    @cached_property
    def _responses(self) -> Responses:
        return Responses(list(dict.fromkeys(self.inventories)))

    def _recording(self, receiver: Receiver, record: RawTrace) -> Recording | None:
        source, model = first_source(self.config.events[0]), self.config.model
        assert source is not None
        listed = [s.channels for s in self._listed if s.station == record.station and record.network in ("", s.network)]
        channels = [*receiver.channels, *(channel for own in listed for channel in own)]
        azimuth, dip = direction(
            record, channels, bearing(model.radius, source.position, receiver.position).radial, self.report.notes
        )
        # R and T are by the model's own geometry, and so are the axes of a synthetic, whose instrument code is X.
        if record.channel[-1:] not in "RT" and record.channel[1:2] != "X" and abs(dip) < 90:
            azimuth += true_north(model, *receiver.position[:2])
        recording = Recording(
            receiver, record.channel, unit_vector((azimuth, dip)), record.start, record.step, record.values, ""
        )
        return self._in_units(recording, record)

    def _in_units(self, recording: Recording, record: RawTrace) -> Recording | None:
        units, known = self.inversion.units, record.values[np.isfinite(record.values)]
        if not len(known) or not np.ptp(known):
            self.report.drop(recording.receiver, recording.code, "it is dead, with one value throughout")
            return None
        whole, large = bool((known == np.round(known)).all()), np.abs(known).max() > 10
        if units == COUNTS or (units is None and record.quantity is None and (whole or (large and self._responses))):
            return self._with_response(recording, record)
        if record.quantity is not None:
            self._check_quantity(record.label, record.quantity)
            if units is None:
                return replace(recording, quantity=record.quantity)
            self.report.notes.append(f"`units: {units}` overrides the unit that the files' headers state.")
            return replace(recording, quantity=record.quantity, values=record.values / record.unit * LENGTHS[units])
        quantity = self.inversion.quantity or MOTIONS[0]
        if units is None and self._responses:
            self.report.warnings.append(
                "the samples are too small to be counts, so the responses in the StationXML are not removed. "
                "To remove them, set `units: counts`."
            )
        scale = self._unstated_unit(quantity, self.inversion.quantity is not None)
        return replace(recording, quantity=quantity, values=scale * record.values)

    def _with_response(self, recording: Recording, record: RawTrace) -> Recording | None:
        if not self._responses:
            raise InputError(
                f"{record.label}: holds counts, by its whole numbers or by `units`, and no response is known. Name "
                "StationXML with responses under `responses`; or, if this is ground motion, give its `units`, as nm/s."
            )
        response = self._responses.of(record)
        if response is None or response.quantity is None:
            reason = f"its response is to {response.unit}" if response else "the StationXML has no response for it then"
            self.report.drop(recording.receiver, recording.code, reason)
            return None
        self.report.notes.append("the data are counts, and the responses in the StationXML are removed.")
        if not response.whole:
            self.report.warnings.append(
                "the StationXML gives only a gain for some channels, so their response is taken as flat in the band. "
                "Fetch it with level=response."
            )
        return replace(recording, quantity=response.quantity, response=response)

    def _check_quantity(self, label: str, held: str) -> None:
        if self.inversion.quantity not in (None, held):
            raise InputError(
                f"{label}: says that it holds {held}, and {self.inversion.where} that the data are "
                f"{self.inversion.quantity}. Correct or remove `quantity` and `units` there."
            )

    def _unstated_unit(self, quantity: str, sure: bool) -> float:
        """The factor to SI of data that state no unit. `sure` is whether their quantity is known."""
        if self.inversion.units in LENGTHS:
            if not sure:
                self.report.notes.append(f"the data are taken as {quantity}, by `units: {self.inversion.units}`.")
            return LENGTHS[self.inversion.units]
        self.report.warnings.append(
            f"the data do not state their units, and are assumed to be {quantity} in m{_PER[MOTIONS.index(quantity)]} "
            "(metres, with the response removed). The magnitude rests on this: set `units`, as m, cm, nm/s or counts."
        )
        return 1.0


def _join(pieces: list[RawTrace]) -> RawTrace:
    """One channel's pieces as one record, with NaN in the gaps. Pieces may overlap where they agree."""
    first = min(pieces, key=lambda piece: piece.start)
    places = [round((piece.start - first.start) / first.step) for piece in pieces]
    values = np.full(max(place + len(piece.values) for place, piece in zip(places, pieces, strict=True)), np.nan)
    for place, piece in zip(places, pieces, strict=True):
        own = values[place : place + len(piece.values)]
        if abs(piece.step / first.step - 1) > 1e-6 or (np.abs(own - piece.values) > 0).any():
            other = next(other for other in pieces if other is not piece)
            raise InputError(
                f"{other.label} and {piece.label} are the same channel at the same time, and differ. "
                "Keep one of them, or choose the files with a pattern such as data/*.sac."
            )
        own[:] = piece.values
    return replace(first, values=values)
