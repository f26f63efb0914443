"""Observed seismograms, from HDF5, miniSEED, SAC or SEG-Y: one file, a folder, or a glob."""

import glob
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fga_mpi.arrays import Array
from fga_mpi.errors import InputError
from fga_mpi.export.gather import UNITS, bearing
from fga_mpi.export.names import PHASE_FOLDER
from fga_mpi.observed.match import Matcher, first_source
from fga_mpi.observed.orient import Direction, direction, to_north_east_down
from fga_mpi.observed.records import RawTrace, read_records
from fga_mpi.problem.schema import Channel, Config, Receiver
from fga_mpi.readers import units
from fga_mpi.readers.attributes import Labelled
from fga_mpi.readers.catalogues import read_stationxml
from fga_mpi.readers.records import Station
from fga_mpi.readers.text import read_bytes

# The axis and the sign of each name. Beside N and E, Z is up.
_COMPONENTS = {
    "north": (0, 1),
    "n": (0, 1),
    "east": (1, 1),
    "e": (1, 1),
    "down": (2, 1),
    "d": (2, 1),
    "up": (2, -1),
    "z": (2, -1),
}


@dataclass(frozen=True, eq=False)
class Observed:
    """One component of one recording, in the quantity of the input's seismograms. Gaps are NaN."""

    event: str
    receiver: str
    component: int  # 0, 1, 2: north, east, down
    start: float  # s on the event's clock
    step: float
    values: Array


def read_observed(path: Path | str, config: Config, notes: list[str] | None = None) -> list[Observed]:
    """Every trace at `path`. One whose event or receiver the input lacks keeps the name that its file gives.

    What was assumed or turned is added to `notes`.
    """
    path = Path(path)
    said: list[str] = []
    inventory: list[Station] = []
    quantity = config.seismograms.filter.quantity if config.seismograms else "displacement"
    traces: list[Observed] = []
    records: list[RawTrace] = []
    for file in list_files(path):
        if file != path and is_stationxml(file):
            inventory += read_stationxml(file).stations
        elif not h5py.is_hdf5(file):
            records += read_records(file, required=file == path)
        else:
            traces += read_hdf5(file, quantity)
    for record in records:
        if record.quantity not in (None, quantity):
            raise _other_quantity(record.file, record.quantity, quantity)
    if records:
        traces += _assemble(records, config, inventory, said)
    _check(path, traces, config)
    if notes is not None:
        notes += dict.fromkeys([record.note for record in records if record.note] + said)
    return traces


def list_files(path: Path) -> list[Path]:
    if path.is_dir():
        # An export keeps single phases in a folder of their own, and they are no recordings.
        folders = {file: file.relative_to(path).parts[:-1] for file in path.rglob("*")}
        found = [file for file, parts in folders.items() if not any(p == PHASE_FOLDER or p[0] == "." for p in parts)]
    else:
        found = [path] if path.exists() else [Path(name) for name in glob.glob(str(path), recursive=True)]
    files = sorted(file for file in found if file.is_file() and (file == path or not file.name.startswith(".")))
    if not files:
        raise InputError(f"{path}: no observed data there. Name a file, a folder, or a pattern such as data/*.sac.")
    return files


def is_stationxml(file: Path) -> bool:
    return b"FDSNStationXML" in read_bytes(file, 2000, head=True).replace(b"\0", b"")


def _other_quantity(file: Path, held: str, wanted: str) -> InputError:
    return InputError(
        f"{file}: holds {held}, but the input's seismograms are {wanted}. Set seismograms.quantity: {held}."
    )


def _names(dataset: Any) -> list[str]:
    names = np.atleast_1d(dataset[()]).tolist()
    return [(name.decode(errors="replace") if isinstance(name, bytes) else str(name)).strip() for name in names]


def read_hdf5(file: Path, quantity: str) -> list[Observed]:
    layout = f"/seismograms needs time, events, receivers and {quantity} (event, receiver, 3, time)."
    try:
        with h5py.File(file, "r") as opened:
            group = opened.get("seismograms", {})
            held = [name for name in UNITS if name in group]
            if held and quantity not in held:
                raise _other_quantity(file, held[0], quantity)
            if missing := [name for name in ("time", "events", "receivers", quantity) if name not in group]:
                raise InputError(f"{file}: has no /seismograms/{missing[0]}. {layout}")
            events, receivers = _names(group["events"]), _names(group["receivers"])
            time, values = np.ravel(group["time"][()]).astype(float), np.asarray(group[quantity], float)
            time *= Labelled("time", dict(group["time"].attrs)).scale(file, units.TIME)
            values = _as_stated(values, group, quantity, file)
    except InputError:
        raise
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"{file}: cannot be read ({error}). {layout}") from None
    if values.shape != (shape := (len(events), len(receivers), 3, len(time))):
        raise InputError(f"{file}: /seismograms/{quantity} has shape {values.shape}, not {shape}. {layout}")
    step = float(time[-1] - time[0]) / (len(time) - 1) if len(time) > 1 else 0.0
    if not (step > 0 and np.abs(time - time[0] - step * np.arange(len(time))).max() < 0.02 * step):
        raise InputError(f"{file}: /seismograms/time must rise in equal steps. Resample the data.")
    return [
        Observed(events[e], receivers[r], c, float(time[0]), step, values[e, r, c]) for e, r, c in np.ndindex(shape[:3])
    ]


def _as_stated(values: Array, group: Any, quantity: str, file: Path) -> Array:
    """The values in SI and as north, east and down, by their `units` and by the names in `component`."""
    ending = {"displacement": ("",), "velocity": ("s", "s1"), "acceleration": ("s2", "ss")}[quantity]
    lengths = units.LENGTH | {"um": 1e-6, "nm": 1e-9}
    factors = {length + per: factor for length, factor in lengths.items() for per in ending}
    values = values * Labelled(quantity, dict(group[quantity].attrs)).scale(file, factors)
    if "component" not in group or values.shape[2:3] != (3,):
        return values
    named = [name.lower() for name in _names(group["component"])]
    if named in (["x", "y", "z"], ["0", "1", "2"]):
        return values
    ways = [_COMPONENTS.get(name, (-1, 0)) for name in named]
    if sorted(axis for axis, _ in ways) != [0, 1, 2]:
        raise InputError(
            f"{file}: /seismograms/component is {', '.join(_names(group['component']))}. "
            "Name north, east and down (or up), in any order."
        )
    return np.stack([sign * values[:, :, ways.index((axis, sign))] for axis, sign in sorted(ways)], 2)


def _assemble(
    records: list[RawTrace], config: Config, inventory: list[Station], notes: list[str]
) -> Iterator[Observed]:
    """Match the records, join their pieces, and turn them to north, east and down."""
    matched: dict[tuple[str, str], list[RawTrace]] = {}
    for event, name, record in Matcher(config).match(records):
        matched.setdefault((event, name), []).append(record)
    events, receivers = {e.name: e for e in config.events}, {r.name: r for r in config.receivers}
    listed: dict[tuple[str, str], list[Channel]] = {}
    for station in inventory:
        listed.setdefault((station.network, station.station), []).extend(station.channels)
    for (event, name), found in matched.items():
        if event not in events or name not in receivers:
            # Nothing reads these but to count them.
            firsts = {(record.location, record.channel): record for record in found}.values()
            yield from (Observed(event, name, k % 3, r.start, r.step, r.values) for k, r in enumerate(firsts))
            continue
        receiver, source = receivers[name], first_source(events[event])
        radial = bearing(config.model.radius, source.position, receiver.position).radial if source else None
        pieces: dict[Direction, list[RawTrace]] = {}
        for record in _one_sensor(found, receiver, notes):
            channels = (*receiver.channels, *listed.get((record.network, record.station), ()))
            pieces.setdefault(direction(record, channels, radial, notes), []).append(record)
        joined = {way: _join(parts, f"event {event!r} at receiver {name!r}") for way, parts in pieces.items()}
        for component, record in to_north_east_down(joined):
            yield Observed(event, name, component, record.start, record.step, record.values)


def _one_sensor(records: list[RawTrace], receiver: Receiver, notes: list[str]) -> list[RawTrace]:
    """The records of one location code, so that two instruments never make one seismogram."""
    locations = sorted({record.location for record in records})
    if len(locations) == 1:
        return records
    if not receiver.location or receiver.location not in locations:
        raise InputError(
            f"{records[0].file}: the data hold the sensors {' and '.join(map(repr, locations))} for receiver "
            f"{receiver.name!r}. Keep one of them, or give the receiver its `location`."
        )
    notes.append("where a receiver has data from several sensors, those of its own location code are used.")
    return [record for record in records if record.location == receiver.location]


def _join(parts: list[RawTrace], what: str) -> RawTrace:
    """The pieces of one channel as one record, with NaN in the gaps."""
    whole, *rest = sorted(parts, key=lambda part: part.start)
    for part in rest:
        gap = round((part.start - whole.start) / whole.step) - len(whole.values)
        if gap < 0 or abs(part.step / whole.step - 1) > 1e-6 or gap > 10**7:
            raise InputError(
                f"{whole.label} and {part.label} are both the same component of {what}. "
                "Keep one of them, or choose the files with a pattern such as data/*.BH?.sac."
            )
        whole = replace(whole, values=np.concatenate([whole.values, np.full(gap, np.nan), part.values]))
    return whole


def _check(path: Path, traces: list[Observed], config: Config) -> None:
    if not traces:
        raise InputError(f"{path}: holds no seismograms. Observed data are HDF5, miniSEED, SAC or SEG-Y.")
    events, receivers = [e.name for e in config.events], [r.name for r in config.receivers]
    known, seen = (set(events), set(receivers)), set()
    for trace in traces:
        key = (trace.event, trace.receiver, trace.component)
        if key in seen:
            raise InputError(f"{path}: holds event {key[0]!r} at receiver {key[1]!r} twice. Keep one of the two.")
        if trace.event in known[0] and trace.receiver in known[1]:
            seen.add(key)
    if not seen:
        found = [list(dict.fromkeys(getattr(trace, kind) for trace in traces)) for kind in ("event", "receiver")]
        raise InputError(
            f"{path}: none of its {len(traces)} traces matches an event and a receiver of the input. "
            f"It has the events {some_names(found[0])} and the receivers {some_names(found[1])}; "
            f"the input has {some_names(events)} and {some_names(receivers)}. Give them the same names."
        )


def some_names(names: list[str]) -> str:
    return ", ".join(map(repr, names[:3])) + (", ..." if len(names) > 3 else "") or "none"
