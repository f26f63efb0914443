"""The direction of each recorded component, and a sensor's components turned to north, east and down."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.observed.records import RawTrace
from fga_mpi.problem.schema import Channel

Direction = tuple[float, float]  # SEED's azimuth, clockwise from north, and dip, down from the horizontal; degrees

_NOMINAL = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}
_LEVEL = 1.0  # degrees: a smaller tilt is none
_AGREE = math.cos(math.radians(2))
UNDATED = 86400.0  # s since 1970, before which a record has no real date


def current_channels(channels: Sequence[Channel], record: RawTrace) -> list[Channel]:
    """Those whose epoch holds the middle of a record; all, if it has no date."""
    if record.date is None or abs(record.date.timestamp) < UNDATED:
        return list(channels)
    middle = record.date.timestamp + record.step * len(record.values) / 2
    return [channel for channel in channels if channel.start <= middle < channel.end]


def direction(record: RawTrace, channels: Sequence[Channel], radial: float | None, notes: list[str]) -> Direction:
    """From the record's header, else from the inventory's channels, else from the channel code's last letter."""
    letter = record.channel[-1:]
    if letter in ("R", "T") and radial is not None:
        return (radial + 90 * (letter == "T")) % 360, 0.0  # by the input's own geometry, which is the synthetics' too
    listed = _listed(record, channels)
    azimuth, dip = (
        next((angle for angle in angles if angle is not None), None)
        for angles in zip(record.angles, listed, _NOMINAL.get(letter, (None, None)), strict=True)
    )
    dip = 0.0 if dip is None and azimuth is not None and letter in ("1", "2") else dip
    if dip is None or (azimuth is None and abs(abs(dip) - 90) >= _LEVEL):
        raise InputError(
            f"{record.label}: the direction of this component is unknown. Take the receivers from its StationXML, or "
            "rotate the data to Z, N and E; in SEG-Y, set the trace identification codes or end the file's name with "
            "_Z, _N or _E."
        )
    way = _levelled(azimuth or 0.0, dip)
    if listed[1] is not None and unit_vector(way) @ unit_vector(_levelled(listed[0] or 0.0, listed[1])) < _AGREE:
        notes.append(f"{record.label}: its header and the inventory give different directions. The header's is used.")
    elif letter in _NOMINAL and unit_vector(way) @ unit_vector(_NOMINAL[letter]) < _AGREE:
        notes.append("some channels Z, N or E point elsewhere by their header or the inventory, and are turned.")
    return way


def _listed(record: RawTrace, channels: Sequence[Channel]) -> tuple[float | None, float | None]:
    """The inventory's angles for a record: of its channel, or else of the same component at another sampling rate."""
    sensor = [channel for channel in channels if channel.location == record.location]
    sensor = sensor or ([] if record.location else list(channels))
    same = [channel for channel in sensor if channel.code == record.channel]
    same = same or [channel for channel in sensor if channel.code[1:] == record.channel[1:]]
    angles = {(channel.azimuth, channel.dip) for channel in current_channels(same, record) or same}
    if len(angles) > 1 and record.angles[1] is None:
        raise InputError(
            f"{record.label}: the inventory gives this channel {len(angles)} directions, and the trace's time and "
            "location code do not choose one. Give the data both, or keep one epoch in the inventory."
        )
    return angles.pop() if len(angles) == 1 else (None, None)


def _levelled(azimuth: float, dip: float) -> Direction:
    if abs(abs(dip) - 90) < _LEVEL:
        return 0.0, math.copysign(90.0, dip)
    return azimuth % 360, 0.0 if abs(dip) < _LEVEL else dip


def unit_vector(way: Direction) -> Array:
    azimuth, dip = np.radians(way)
    return np.array([np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth), np.sin(dip)]).round(12)


def to_north_east_down(records: dict[Direction, RawTrace]) -> Iterator[tuple[int, RawTrace]]:
    """Each component that the records give, as its axis and its record. RawTrace k is d_k·u, for its direction d_k."""
    vectors, listed = np.array([unit_vector(way) for way in records]), list(records.values())
    oblique = np.count_nonzero(np.abs(vectors) > 1e-6, axis=1) > 1
    # The axes that oblique records mix are solved for together, from every record that has a share in them.
    mixed = np.flatnonzero(np.abs(vectors[oblique]).max(axis=0, initial=0) > 1e-6)
    mixed = np.arange(3) if 2 in mixed else mixed
    shares = np.abs(vectors[:, mixed]).max(axis=1, initial=0) > 1e-6
    for k in np.flatnonzero(~shares):
        axis = int(np.abs(vectors[k]).argmax())
        yield axis, replace(listed[k], values=np.sign(vectors[k, axis]) * listed[k].values)
    if shares.any():
        turned = _solve(vectors[shares][:, mixed], [listed[k] for k in np.flatnonzero(shares)])
        yield from zip(mixed.tolist(), turned, strict=True)


def _solve(axes: Array, records: list[RawTrace]) -> list[RawTrace]:
    """The components from records along the rows of `axes`, over the time that they share."""
    start, step = max(record.start for record in records), records[0].step
    skips = [(start - record.start) / step for record in records]
    aligned = all(abs(skip - round(skip)) < 0.05 for skip in skips)
    aligned &= all(abs(record.step / step - 1) < 1e-6 for record in records)
    rows = [record.values[round(skip) :] for record, skip in zip(records, skips, strict=True)]
    count, needed = min(map(len, rows)), axes.shape[1]
    if len(records) != needed or abs(np.linalg.det(axes)) < 0.5 or not aligned or not count:
        others = "one other horizontal component" if needed == 2 else "two other components"
        raise InputError(
            f"{records[0].label}: turning it to north and east needs {others}, across it and with the same sample "
            f"times; the data hold {len(records) - 1} more. Add what is missing, or leave this one out."
        )
    turned = np.linalg.inv(axes) @ np.array([row[:count] for row in rows])
    return [replace(records[0], start=start, values=values) for values in turned]
