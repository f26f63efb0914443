"""Which event and receiver of the input a recorded trace belongs to, and where it starts on that event's clock."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fga_mpi.arrays import Vector
from fga_mpi.errors import InputError
from fga_mpi.export import names
from fga_mpi.export.stream import load_obspy
from fga_mpi.models.geometry import to_cartesian
from fga_mpi.observed.records import RawTrace
from fga_mpi.observed.sites import Sites, Stations
from fga_mpi.problem.schema import Config, Event, PointSource, Receiver

_DAY = 86400.0
_LATEST = 7200.0  # s after an origin, by when all body waves have passed


def first_source(event: Event) -> PointSource | None:
    return next((source for source in event.sources if isinstance(source, PointSource)), None)


def _as_given(item: Receiver | PointSource, config: Config) -> Vector:
    """A position as a header has it: on a sphere, with the user's latitude."""
    return (*item.geographic, item.position[2]) if config.model.radius and item.geographic else item.position


class Matcher:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.events = {event.name: event for event in config.events}
        self.event_names = {name: name for name in self.events}
        for field in (names.FILE, names.SAC_EVENT):
            for name, short in names.short_names(list(self.events), field).items():
                self.event_names.setdefault(short, name)
        self.zeros = {e.name: load_obspy().UTCDateTime(e.origin_time) for e in config.events if e.origin_time}
        self.latest = {name: _latest_start(config, self.events[name]) for name in self.zeros}
        self.stations = Stations(config.receivers)
        self.receiver_sites = Sites(config.model, {r.name: _as_given(r, config) for r in config.receivers})
        firsts = {event.name: source for event in config.events if (source := first_source(event))}
        self.source_sites = Sites(config.model, {name: _as_given(source, config) for name, source in firsts.items()})

    def match(self, records: Sequence[RawTrace]) -> Iterator[tuple[str, str, RawTrace]]:
        """Event, receiver and the record with its start set. A continuous record can serve several events."""
        totals = Counter((r.file, r.field_record, r.channel, r.receiver) for r in records)
        seen: Counter[tuple[object, ...]] = Counter()
        named = [self._named_event(record) for record in records]
        taken = set(named)
        for record, name in zip(records, named, strict=True):
            key = (record.file, record.field_record, record.channel, record.receiver)
            if record.field_record is None:
                receiver = self.stations.find(record)
            else:
                receiver = self._placed_receiver(record, seen[key], totals[key])
            seen[key] += 1
            for event in [name] if name else self._other_events(record, taken):
                yield event, receiver, self._on_clock(record, event)

    def _placed_receiver(self, record: RawTrace, index: int, total: int) -> str:
        """By position. Traces at one place, or with no geometry at all, take the receivers in their order."""
        receivers = self.config.receivers
        if record.receiver is None:
            if total != len(receivers):
                raise InputError(
                    f"{record.file}: its trace headers hold no positions, and field record {record.field_record} has "
                    f"{total} traces of a component for {len(receivers)} receivers. Set the group coordinates."
                )
            return receivers[index].name
        near = self.receiver_sites.near(record.receiver)
        return near[index] if index < len(near) else f"at {record.receiver}"

    def _named_event(self, record: RawTrace) -> str | None:
        """From the header, the file's name, its folder's, or a word in the file's name."""
        words = (record.file.stem, record.file.parent.name, *re.split(r"[._ ]", record.file.stem))
        known = (word for word in (record.event, *words) if word in self.event_names)
        own = (word for word in known if word == record.event or word not in (record.network, record.station))
        return self.event_names.get(next(own, ""))

    def _other_events(self, record: RawTrace, named: set[str | None]) -> list[str]:
        """By the source's position or the time; else the only event there is. Not those that other records name."""
        found: list[str] = []
        label = record.file.stem if record.field_record is None else f"field record {record.field_record}"
        if record.source and self.source_sites.comparable(record.source):
            found, label = self._one(self.source_sites.near(record.source), record), f"at {record.source}"
        elif self.zeros and record.date is not None and abs(record.date.timestamp) > _DAY:
            found, label = self._timed_events(record), f"at {record.date}"
        elif len(self.events) == 1 and not record.event:
            found = list(self.events)
        return [event for event in found if event not in named] or [record.event or label]

    @staticmethod
    def _one(events: list[str], record: RawTrace) -> list[str]:
        if len(events) > 1:
            raise InputError(
                f"{record.label}: could be of event {events[0]!r} or {events[1]!r}. "
                "Name the file, or its folder, after its event."
            )
        return events

    def _timed_events(self, record: RawTrace) -> list[str]:
        """The events whose origin the record covers; or else the last one before it."""
        starts = {name: record.date - zero for name, zero in self.zeros.items()}
        inside = [name for name, start in starts.items() if -record.step * len(record.values) < start <= record.step]
        before = [name for name, start in starts.items() if 0 < start < self.latest[name]]
        found = inside or sorted(before, key=starts.__getitem__)[:1]
        for name in found:
            self._one([other for other in starts if starts[other] == starts[name]], record)
        return found

    def _on_clock(self, record: RawTrace, event: str) -> RawTrace:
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

    def _trimmed(self, record: RawTrace) -> RawTrace:
        """A long recording cut to the input's seismograms, with their length to spare on either side."""
        time = self.config.seismograms.time if self.config.seismograms else (0.0, _LATEST)
        span = time[-1] - min(time[0], 0.0)
        first = max(0, int((min(time[0], 0.0) - span - record.start) / record.step))
        last = int((time[-1] + span - record.start) / record.step) + 1
        if min(last, len(record.values)) - first < 2:
            return record
        return replace(record, start=record.start + first * record.step, values=record.values[first:last])


def _latest_start(config: Config, event: Event) -> float:
    """A record that starts longer than this after the origin has missed the event's waves, in s."""
    if config.seismograms:
        return float(config.seismograms.time[-1])
    source = first_source(event)
    if source is None or config.model.grid:
        return _LATEST
    points = to_cartesian(config.model.radius, [source.position, *(receiver.position for receiver in config.receivers)])
    slowest = min((layer.vs if layer.vs.all() else layer.vp).min() for layer in config.model.layers)
    return min(_LATEST, source.wavelet.support[1] + 2 * np.linalg.norm(points - points[0], axis=1).max() / slowest)
