"""Station lists in text: SPECFEM3D's STATIONS, and tables with a heading, such as CSV."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from fga_mpi.errors import InputError
from fga_mpi.readers.records import Station, StationList
from fga_mpi.readers.text import Line, check_name, may_be_thousands, shorten, split_lines, to_number

_HEADINGS = {
    "name": "name id receiver label",
    "station": "station sta code stn stationcode stationname",
    "network": "network net networkcode",
    "latitude": "latitude lat stla",
    "longitude": "longitude lon long lng stlo",
    "x": "x north northing",
    "y": "y east easting",
    "depth": "depth z dep",
    "burial": "burial stdp",
    "elevation": "elevation elev stel altitude height",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
_NUMERIC = ("latitude", "longitude", "x", "y", "depth", "burial", "elevation")
_STATIONS = ["station", "network", "latitude", "longitude", "elevation", "burial"]
_SCALES = {"m": 1.0, "km": 1e3, "ft": 0.3048}
_MAX_TITLE = 50  # lines above the heading


@dataclass(frozen=True)
class _Column:
    role: str | None
    unit: str = ""
    heading: str = ""

    @classmethod
    def of(cls, heading: str) -> "_Column":
        first, *rest = re.findall(r"[a-z]+", heading.lower()) or [""]
        if role := _ROLES.get(first + "".join(rest)):
            return cls(role, "", heading)
        unit = re.sub(r"met(er|re)s?", "m", "".join(rest[rest[:1] == ["in"] :]).replace("kilo", "k"))
        known = unit in _SCALES or unit.startswith("deg") or unit in ("n", "north", "e", "east")
        # A length in an unknown unit keeps its role, so that it is refused and not passed over.
        return cls(_ROLES.get(first) if known or re.search(r"[(\[]", heading) else None, unit, heading)


def _cells(line: Line, separator: str) -> list[str]:
    if separator == " ":
        return re.sub(r"\s+(?=[(\[])", "", line.text).split()
    try:
        cells = next(csv.reader([line.text], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise line.error(f"not a valid row: {error}.") from None
    return [cell.strip() for cell in cells]


def _find_heading(lines: list[Line]) -> tuple[int, str, list[_Column]] | None:
    for index, line in enumerate(lines[:_MAX_TITLE]):
        # FDSN's text format starts its heading with #, but over STATIONS such a line is a comment.
        commented = line.text.lstrip().startswith("#")
        data = next((row.text for row in lines[index + 1 :] if not row.text.lstrip().startswith("#")), line.text)
        for separator in "|;," if commented else "|;\t, ":
            columns = [_Column.of(cell) for cell in _cells(line, separator)]
            roles = {column.role for column in columns}
            if (roles >= {"latitude", "longitude"} or roles >= {"x", "y"}) and (separator in data or not commented):
                return index, separator, columns
    return None


def read_list(text: str, path: Path) -> StationList:
    lines = [Line(row, f"{path}:{i}") for i, row in enumerate(text.split("\n"), 1) if row.strip(' \t;,"|')]
    if heading := _find_heading(lines):
        index, separator, columns = heading
        rows = [Line(re.sub(r'\s#[^"]*$', "", row.text), row.where) for row in lines[index + 1 :] if _is_data(row)]
        found = _stations([(row, _cells(row, separator)) for row in rows], columns, lines[index])
        titles = [line for line in lines[:index] if _is_data(line) and not line.text.lower().startswith("sep=")]
    else:
        rows = split_lines(text, path)
        first = next((i for i, row in enumerate(rows) if sum(to_number(word) is not None for word in row.words) > 1), 0)
        titles, rows = rows[:first], rows[first:]
        for row in rows:
            if len(row.words) != len(_STATIONS):
                raise row.error(
                    f"{len(row.words)} columns, but STATIONS has 6: {', '.join(_STATIONS)}. Any other table needs a "
                    "heading that names latitude and longitude, or x and y."
                )
        columns = [_Column(role, "m" if role == "burial" else "", role) for role in _STATIONS]
        found = _stations([(row, row.words) for row in rows], columns, Line("", str(path)))
    found.notes += [f"{line.where}: {shorten(line.text.strip())} is taken as a title." for line in titles]
    return found


def _is_data(line: Line) -> bool:
    return not line.text.lstrip(' \t"').startswith(("#", "!", "%", "//"))


def _layout(columns: list[_Column], heading: Line) -> dict[str, int]:
    """The column of each role."""
    index: dict[str, int] = {}
    for i, column in enumerate(columns):
        if column.role and index.setdefault(column.role, i) != i:
            raise heading.error(
                f"'{columns[index[column.role]].heading}' and '{column.heading}' mean the same. Keep one."
            )
        if column.role in ("x", "y", "depth", "burial") and column.unit not in ("", *_SCALES):
            raise heading.error(f"the unit of '{column.heading}' is unknown. Give m, km or ft.")
    if {"latitude", "longitude", "x", "y"} <= set(index) or {"depth", "burial"} <= set(index):
        raise heading.error("the position is given twice. Keep latitude and longitude or x and y; depth or burial.")
    return index


def _check_marks(rows: list[tuple[Line, list[str]]], numeric: list[int]) -> None:
    """Refuse 1,500 or 1.500 where the rest of the file leaves open whether it is one and a half."""
    cells = [(line, row[i]) for line, row in rows for i in numeric if i < len(row)]
    commas = any("," in cell and not may_be_thousands(cell) for _, cell in cells)
    for line, cell in cells:
        comma_open = may_be_thousands(cell) and not commas and ";" not in line.text
        if comma_open or (commas and "." in cell and may_be_thousands(cell.replace(".", ","))):
            raise line.error(f"{cell} could hold decimals or thousands. Use one decimal mark, and none for thousands.")


def _stations(rows: list[tuple[Line, list[str]]], columns: list[_Column], heading: Line) -> StationList:
    index = _layout(columns, heading)
    degrees = {"latitude", "longitude"} <= set(index)
    # SPECFEM3D writes metres under the same labels as degrees.
    found = StationList(degrees=None if list(index) == _STATIONS else degrees, buried="depth" not in index)
    _check_marks(rows, [index[role] for role in _NUMERIC if role in index])
    elevated = False
    for line, cells in rows:
        if any(cells[len(columns) :]) or len(cells) <= max(index.values()):
            raise line.error(f"{len(cells)} columns under a heading of {len(columns)}. Is a comma a decimal mark?")
        row = {role: cells[i] for role, i in index.items()}
        roles = [*(("latitude", "longitude") if degrees else "xy"), *({"depth", "burial"} & set(index))]
        values = [line.number(row[role], role) * _SCALES.get(columns[index[role]].unit, 1.0) for role in roles]
        lengths = list(zip(roles, values, strict=True))[2 * degrees :]
        found.unitless |= any(value and not columns[index[role]].unit for role, value in lengths)
        elevated |= bool(row.get("elevation") and line.number(row["elevation"], "elevation"))
        found.stations.append(_station(row, values, line, len(found.stations) + 1))
    if elevated:
        found.notes.append(f"{heading.where}: elevations are not used; the model gives the surface.")
    if unused := [shorten(column.heading) for column in columns if column.heading and not column.role]:
        found.notes.append(f"{heading.where}: these columns are not used: {', '.join(unused)}.")
    if not degrees and columns[index["x"]].heading.lower().startswith("x"):
        found.notes.append(f"{heading.where}: x is taken as north, and y as east.")
    return found


def _station(row: dict[str, str], values: list[float], line: Line, number: int) -> Station:
    network = check_name(row["network"], line.where) if row.get("network") else ""
    code = row.get("station", row.get("name"))
    if code == "":
        raise InputError(f"{line.where}: the station has no name.")
    code = check_name(f"R{number:02d}" if code is None else code, line.where)
    name = row.get("name") if "station" in row and not network else None
    name = check_name(name or f"{network}.{code}".lstrip("."), line.where)
    return Station(name, network, code, (values[0], values[1]), values[2] if len(values) > 2 else 0.0, line.where)
