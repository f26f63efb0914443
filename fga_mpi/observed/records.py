"""What a miniSEED, SAC or SEG-Y file says of each of its traces, before they are matched to the input."""

import importlib
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fga_mpi.arrays import Array, Vector
from fga_mpi.errors import InputError
from fga_mpi.export import segy
from fga_mpi.export.gather import UNITS
from fga_mpi.export.stream import NANOMETRE, SAC_QUANTITIES, load_obspy
from fga_mpi.readers.sensors import location_code
from fga_mpi.readers.units import FOOT

_SUFFIXES = {".mseed": "MSEED", ".miniseed": "MSEED", ".msd": "MSEED", ".sac": "SAC", ".sgy": "SEGY", ".segy": "SEGY"}
_SEGY_COMPONENTS = {c: name for names, codes in segy.TRACE_CODES.items() for name, c in zip(names, codes, strict=True)}
_SEGY_ELECTRIC = (2, 3, 4)  # the trace value measurement units V, mV and A
_SAC_VOLTS = 50  # the header idep


@dataclass(frozen=True)
class Place:
    """(north m, east m, depth m), or with `degrees` (latitude°, longitude°, depth m), known to `resolution` m."""

    position: Vector
    degrees: bool
    resolution: float

    def __str__(self) -> str:
        form = "latitude {:.5f}, longitude {:.5f}, depth {:g} m" if self.degrees else "[{:.10g}, {:.10g}, {:.10g}] m"
        return form.format(*self.position)


@dataclass(frozen=True, eq=False)
class RawTrace:
    """One trace as its file holds it, before it is matched to an event and a receiver."""

    file: Path
    label: str  # for messages
    values: Array
    step: float
    channel: str  # its last letter is the component
    angles: tuple[float | None, float | None] = (None, None)  # SEED's azimuth and dip, if a header gives them
    start: float = float("nan")  # s after the origin, if the file says so
    date: Any = None  # the UTCDateTime of the first sample
    quantity: str | None = None
    event: str = ""
    network: str = ""
    station: str = ""
    source: Place | None = None
    receiver: Place | None = None
    field_record: int | None = None  # in SEG-Y alone
    location: str = ""
    note: str = ""  # what was assumed in reading it
    unit: float = 1.0  # the factor that has brought the file's samples to SI


def read_records(file: Path, required: bool) -> list[RawTrace]:
    """The traces of a file. One that is no waveform file, and is not named like one, has none unless `required`."""
    obspy, named = load_obspy(), _SUFFIXES.get(file.suffix.lower())
    kind = _detect(file, named) or named
    if kind is None:
        if required:
            raise InputError(f"{file}: is not HDF5, miniSEED, SAC or SEG-Y. Convert it to one of them.")
        return []
    try:
        # From an open file, because ObsPy takes a name for a pattern or an address.
        with file.open("rb") as opened, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if kind == "SAC":  # of which there are many files, and `read` looks up its plug-ins anew for each
                stream = [
                    importlib.import_module("obspy.io.sac").SACTrace.read(opened, checksize=True).to_obspy_trace()
                ]
            else:
                stream = obspy.read(opened, format=kind, check_compression=False)
    except Exception as error:  # ObsPy's readers raise errors of many kinds on a damaged file
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"{file}: cannot be read as {kind} ({reason}). Is it damaged or cut short?") from None
    if kind == "SEGY":
        return _segy_records(file, stream)
    return [_named_record(file, trace) for trace in stream if trace.data.dtype.kind in "fi" and len(trace)]


def _detect(file: Path, named: str | None) -> str | None:
    for kind in ("sac", "mseed", "segy") if named == "SAC" else ("mseed", "sac", "segy"):
        try:
            if getattr(importlib.import_module(f"obspy.io.{kind}.core"), f"_is_{kind}")(str(file)):
                return kind.upper()
        except OSError as error:
            raise InputError(f"{file}: cannot be read ({error.strerror}).") from None
    return None


def _named_record(file: Path, trace: Any) -> RawTrace:
    stats, sac = trace.stats, trace.stats.get("sac", {})
    quantity, scale, note = _sac_unit(file, sac)
    return RawTrace(
        file,
        f"{file} ({trace.id})",
        np.asarray(trace.data, float) * scale,
        # ObsPy rounds SAC's step to a microsecond. The shortest decimal of the stored number is closer.
        float(str(np.float32(sac["delta"]))) if sac else stats.delta,
        stats.channel.strip().upper(),
        _sac_angles(stats.channel.strip().upper(), sac),
        start=float(sac["b"]) - float(sac["o"]) if "o" in sac and "b" in sac else float("nan"),
        date=stats.starttime,
        quantity=quantity,
        event=sac.get("kevnm", "").strip(),
        network=stats.network.strip(),
        station=stats.station.strip(),
        location=location_code(stats.location),
        note=note,
        unit=scale,
    )


def _sac_unit(file: Path, sac: Any) -> tuple[str | None, float, str]:
    """The quantity, the factor to SI, and a note. SAC's idep means nanometres, unless kuser0 names the unit.

    Our first release wrote metres under idep, and said so in kuser0.
    """
    if sac.get("iftype", 1) != 1 or not sac.get("leven", 1):
        raise InputError(f"{file}: by its headers iftype and leven, this is no evenly sampled time series.")
    if sac.get("idep") == _SAC_VOLTS:
        raise InputError(f"{file}: its header idep says volts. Remove the instrument's response first.")
    quantity = next((name for name, code in SAC_QUANTITIES.items() if code == sac.get("idep")), None)
    for name, unit in UNITS.items():
        for prefix, scale in (("", 1.0), ("n", NANOMETRE)):
            if sac.get("kuser0", "").strip() == prefix + unit and quantity in (None, name):
                return name, scale, ""
    if quantity is None:
        return None, 1.0, ""
    return quantity, NANOMETRE, "SAC data whose idep is set are read in nanometres, as SAC defines it."


def _sac_angles(channel: str, sac: Any) -> tuple[float | None, float | None]:
    """cmpinc counts from up. Some programs write SEED's dip there, which shows as 0 on N or E, and -90 on Z."""
    azimuth, incidence = (float(sac[key]) if key in sac else None for key in ("cmpaz", "cmpinc"))
    if incidence is None or (incidence == 0 and channel.endswith(("N", "E"))):
        return azimuth, None
    if channel.endswith("Z") and abs(incidence) == 90:
        return azimuth, None
    return azimuth, incidence - 90


def _segy_places(header: Any, feet: bool) -> tuple[Place | None, Place | None]:
    """The source and the receiver, unless the header holds no geometry."""
    unit = FOOT if feet else 1.0
    units = {segy.ARC_SECONDS: 1 / 3600, segy.DEGREES: 1.0, segy.DEGREES_MINUTES_SECONDS: 1.0}
    degrees = header.coordinate_units in units
    across = units.get(header.coordinate_units, unit) * segy.scale(header.scalar_to_be_applied_to_all_coordinates)
    down = unit * segy.scale(header.scalar_to_be_applied_to_all_elevations_and_depths)
    depth = header.source_depth_below_surface - header.surface_elevation_at_source
    places = [
        (header.source_coordinate_y, header.source_coordinate_x, depth),
        (header.group_coordinate_y, header.group_coordinate_x, -header.receiver_group_elevation),
    ]
    if not np.any(places):
        return None, None
    packed = header.coordinate_units == segy.DEGREES_MINUTES_SECONDS
    resolution, unpack = max(down, across * (31 if packed else 111e3 if degrees else 1)), _unpack if packed else float
    source, receiver = (
        Place((unpack(across * n), unpack(across * e), down * z), degrees, resolution) for n, e, z in places
    )
    return source, receiver


def _unpack(packed: float) -> float:
    """Degrees from ±DDDMMSS.ss."""
    degrees, rest = divmod(abs(packed), 10_000)
    return float(np.copysign(degrees + rest // 100 / 60 + rest % 100 / 3600, packed))


def _segy_records(file: Path, stream: Any) -> list[RawTrace]:
    text = stream.stats.textual_file_header.decode("ascii", "replace")
    lines = [text[k + 4 : k + 80].strip().partition(": ") for k in range(0, len(text), 80)]
    stated = {label: value for label, _, value in lines} if "FGA-MPI" in text[:80] else {}
    binary = stream.stats.binary_file_header
    ending = re.split(r"[._ -]", file.stem)[-1].upper()
    polarity = binary.impulse_signal_polarity
    unstated = polarity not in (segy.UP_IS_NEGATIVE, segy.UP_IS_POSITIVE) and not stated
    records = []
    for number, trace in enumerate(stream, 1):
        header = trace.stats.segy.trace_header
        code = header.trace_identification_code
        if code not in (0, 1, *_SEGY_COMPONENTS):
            continue  # dead, pressure or auxiliary
        if header.trace_value_measurement_unit in _SEGY_ELECTRIC:
            raise InputError(
                f"{file} (trace {number}): its trace value measurement unit is volts or amperes. "
                "Remove the instrument's response first."
            )
        step = 1e-6 * (header.sample_interval_in_ms_for_this_trace or binary.sample_interval_in_microseconds)
        delay = 1e-3 * header.delay_recording_time * segy.scale(header.scalar_to_be_applied_to_times)
        padding = int(stated.get(segy.PADDING, 0))
        source, receiver = _segy_places(header, feet=binary.measurement_system == 2)
        component = _SEGY_COMPONENTS.get(code, ending if ending in ("Z", "N", "E", "R", "T") else "")
        quantities = (name for name, unit in segy.VALUE_UNITS.items() if unit == header.trace_value_measurement_unit)
        record = RawTrace(
            file,
            f"{file} (trace {number})",
            np.asarray(trace.data[padding:], float) * 2.0 ** -min(max(header.trace_weighting_factor, 0), 1000),
            step,
            component,
            (None, 90.0 if component == "Z" and polarity == segy.UP_IS_NEGATIVE else None),
            start=float(stated.get(segy.START, delay)) + padding * step,
            quantity=stated.get(segy.QUANTITY) or next(quantities, None),
            event=stated.get(segy.EVENT, ""),
            source=source,
            receiver=receiver,
            field_record=header.original_field_record_number,
            note="SEG-Y data with no impulse signal polarity are read with Z up." * (unstated and component == "Z"),
        )
        records.append(record)
    return records
