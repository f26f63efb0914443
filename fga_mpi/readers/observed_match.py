"""Which event and receiver of the input a recorded trace belongs to, and where it starts on that event's clock."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fga_mpi.arrays import Array, Vector
from fga_mpi.config.schema import Config, Event, PointSource
from fga_mpi.errors import InputError
from fga_mpi.export import names
from fga_mpi.export.stream import load_obspy
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.readers.observed_records import Place, Record

_DAY = 86400.0
# A record that starts longer than this after an origin is not of that event, in s.
_LATEST = 7200.0
_MEAN_RADIUS = 6371e3


def first_position(event: Event) -> Vector | None:
    return next((source.position for source in event.sources if isinstance(source, PointSource)), None)


class Matcher:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.events = {event.name: event for event in config.events}
        self.event_names = {name: name for name in self.events}
        for field in (names.FILE, names.SAC_EVENT):
            for name, short in names.short_names(list(self.events), field).items():
                self.event_names.setdefault(short, name)
        # By network and station. The first to claim a key has the better right to it.
        self.stations: dict[tuple[str, str], str] = {}
        receivers = config.receivers
        for fields in (names.LONG_CODES, names.SAC_CODES, names.SEED_CODES):
            for receiver, code in zip(receivers, names.station_codes(receivers, fields), strict=True):
                self.stations.setdefault(code, receiver.name)
                self.stations.setdefault((code[0], fields[1].hashed(receiver.name)), receiver.name)
        self.networks = {receiver.name: names.own_codes(receiver)[0] for receiver in receivers}
        self.by_station: dict[str, set[str]] = {}
        for (_, station), name in self.stations.items():
            self.by_station.setdefault(station.upper(), set()).add(name)
        self.zeros = {e.name: load_obspy().UTCDateTime(e.origin_time) for e in config.events if e.origin_time}
        self.found: dict[tuple[bool, Place], list[str]] = {}

    def match(self, records: Sequence[Record]) -> Iterator[tuple[str, str, Record]]:
        """Event, receiver and the record with its start set. A continuous record can serve several events."""
        totals = Counter((r.file, r.field_record, r.direction, r.receiver) for r in records)
        seen: Counter[tuple[object, ...]] = Counter()
        for record in records:
            key = (record.file, record.field_record, record.direction, record.receiver)
            if record.field_record is None:
                receiver = self._named_receiver(record)
            else:
                receiver = self._placed_receiver(record, seen[key], totals[key])
            seen[key] += 1
            for event in self._events(record):
                yield event, receiver, self._on_clock(record, event)

    def _named_receiver(self, record: Record) -> str:
        label = f"{record.network}.{record.station}".lstrip(".")
        if name := self.stations.get((record.network, record.station)):
            return name
        # A network counts against a match only if both sides name one.
        unnamed = record.network in ("", names.NO_NETWORK)
        options = [
            name
            for name in sorted(self.by_station.get(record.station.upper(), ()))
            if unnamed or self.networks[name].upper() in (names.NO_NETWORK, record.network.upper())
        ]
        if len(options) > 1:
            raise InputError(f"{record.label}: could be receiver {options[0]!r} or {options[1]!r}. Set its network.")
        return options[0] if options else label

    def _placed_receiver(self, record: Record, index: int, total: int) -> str:
        """By position. Traces at one place, or with no geometry at all, take the receivers in their order."""
        receivers = self.config.receivers
        if record.receiver is None:
            if total != len(receivers):
                raise InputError(
                    f"{record.file}: its trace headers hold no positions, and field record {record.field_record} has "
                    f"{total} traces of a component for {len(receivers)} receivers. Set the group coordinates."
                )
            return receivers[index].name
        near = self._near(record.receiver, sources=False)
        return near[index] if index < len(near) else f"at {_describe(record.receiver)}"

    def _near(self, place: Place, sources: bool) -> list[str]:
        """The names of the nearest sources or receivers, if they lie as close as the header can tell."""
        if (sources, place) not in self.found:
            positions = self._positions(sources, place.degrees)
            radius = (self.config.model.radius or _MEAN_RADIUS) if place.degrees else 0.0
            points: Array = to_cartesian(radius, np.reshape(list(positions.values()), (-1, 3)))
            distances = np.linalg.norm(points - to_cartesian(radius, place.position), axis=1)
            limit = min(max(place.resolution, 0.1), distances.min(initial=np.inf) + 1e-6)
            self.found[sources, place] = [name for name, d in zip(positions, distances, strict=True) if d <= limit]
        return self.found[sources, place]

    def _positions(self, sources: bool, degrees: bool) -> dict[str, Vector]:
        receivers = self.config.receivers
        if degrees == bool(self.config.model.radius):
            if sources:
                return {name: at for name, event in self.events.items() if (at := first_position(event))}
            return {receiver.name: receiver.position for receiver in receivers}
        if degrees and not sources:
            return {r.name: (*r.geographic, r.position[2]) for r in receivers if r.geographic}
        return {}

    def _events(self, record: Record) -> list[str]:
        """By the header's name, the file's name, the source's position, the time; else the only event there is."""
        if record.event in self.event_names:
            return [self.event_names[record.event]]
        file = record.file
        words = [word for word in re.split(r"[._ ]", file.stem) if word != record.station]
        for word in (file.stem, file.parent.name, *words):
            if word in self.event_names and word != record.station:
                return [self.event_names[word]]
        if record.source:
            found = self._near(record.source, sources=True)
            if found or record.event or self._positions(True, record.source.degrees):
                return self._one(found, record) or [record.event or f"at {_describe(record.source)}"]
        if self.zeros and record.date is not None and abs(record.date.timestamp) > _DAY:
            return self._timed_events(record) or [record.event or f"at {record.date}"]
        if len(self.events) == 1 and not record.event:
            return list(self.events)
        return [record.event or (file.stem if record.field_record is None else f"field record {record.field_record}")]

    @staticmethod
    def _one(events: list[str], record: Record) -> list[str]:
        if len(events) > 1:
            raise InputError(
                f"{record.label}: could be of event {events[0]!r} or {events[1]!r}. "
                "Name the file, or its folder, after its event."
            )
        return events

    def _timed_events(self, record: Record) -> list[str]:
        """The events whose origin the record covers; or else the last one before it."""
        starts = {name: record.date - zero for name, zero in self.zeros.items()}
        inside = [name for name, start in starts.items() if -record.step * len(record.values) < start <= record.step]
        before = [name for name, start in starts.items() if 0 < start < _LATEST]
        found = inside or sorted(before, key=starts.__getitem__)[:1]
        for name in found:
            self._one([other for other in starts if starts[other] == starts[name]], record)
        return found

    def _on_clock(self, record: Record, event: str) -> Record:
        start = record.start
        if event not in self.events:
            return replace(record, start=0.0)
        if record.date is not None:
            # An export dates an event with no origin time from the start of 1970.
            undated = abs(record.date.timestamp) < _DAY
            if event in self.zeros and not undated:
                start = record.date - self.zeros[event]
            elif math.isnan(start) and undated:
                start = record.date.timestamp
        if math.isnan(start):
            raise InputError(
                f"{record.label}: starts at {record.date}, but event {event!r} has no origin time to count from. "
                "Give its source an origin_time."
            )
        return self._trimmed(replace(record, start=float(start)))

    def _trimmed(self, record: Record) -> Record:
        """A long recording cut to the input's seismograms, with their length to spare on either side."""
        time = self.config.seismograms.time if self.config.seismograms else (0.0, _LATEST)
        span = time[-1] - min(time[0], 0.0)
        first = max(0, int((min(time[0], 0.0) - span - record.start) / record.step))
        last = int((time[-1] + span - record.start) / record.step) + 1
        if min(last, len(record.values)) - first < 2:
            return record
        return replace(record, start=record.start + first * record.step, values=record.values[first:last])


def _describe(place: Place) -> str:
    north, east, depth = place.position
    return f"{north:.5f}°N {east:.5f}°E, depth {depth:g} m" if place.degrees else f"[{north:g}, {east:g}, {depth:g}] m"
