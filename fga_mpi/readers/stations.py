"""Station lists in text: SPECFEM3D's STATIONS, and tables with a heading, such as CSV."""

import re
from pathlib import Path

from fga_mpi.errors import InputError
from fga_mpi.readers.columns import MAX_TITLE, SCALES, Column, find_heading, is_data, split_cells, split_rows
from fga_mpi.readers.records import Station, StationList
from fga_mpi.readers.text import (
    MAX_LINES,
    Line,
    check_length,
    check_name,
    may_be_thousands,
    shorten,
    split_lines,
    to_number,
)

_NUMERIC = ("latitude", "longitude", "x", "y", "depth", "burial", "elevation")
_STATIONS = ["station", "network", "latitude", "longitude", "elevation", "burial"]


def read_list(text: str, path: Path) -> StationList:
    lines = split_rows(check_length(text, path, MAX_LINES), path)
    if heading := find_heading(lines):
        index, separator, columns = heading
        rows = [(row, split_cells(row, separator)) for row in lines[index + 1 :] if is_data(row)]
        found = _stations(rows, columns, lines[index])
        titles = [line for line in lines[:index] if is_data(line) and not line.text.lower().startswith("sep=")]
    else:
        lines = split_lines(text, path)
        first = next((i for i, line in enumerate(lines) if _count_numbers(line) > 2), 0)
        found, titles = _without_heading(lines[first:], path), lines[:first]
    found.notes += [f"{line.where}: {shorten(line.text.strip())} is taken as a title." for line in titles[:MAX_TITLE]]
    return found


def _without_heading(lines: list[Line], path: Path) -> StationList:
    for line in lines:
        if len(line.words) != len(_STATIONS):
            raise line.error(
                f"{len(line.words)} columns, but STATIONS has 6: {', '.join(_STATIONS)}. Any other table needs a "
                "heading that names latitude and longitude, or x and y."
            )
    columns = [Column(role, "m" if role == "burial" else "", role) for role in _STATIONS]
    return _stations([(line, line.words) for line in lines], columns, Line("", str(path)))


def _count_numbers(line: Line) -> int:
    return sum(to_number(word) is not None for word in re.split(r'[\s,;"]+', line.text))


def _layout(columns: list[Column], heading: Line) -> dict[str, int]:
    """The column of each role."""
    index: dict[str, int] = {}
    for i, column in enumerate(columns):
        if column.role and index.setdefault(column.role, i) != i:
            raise heading.error(
                f"'{columns[index[column.role]].heading}' and '{column.heading}' mean the same. Keep one."
            )
        if column.role in ("x", "y", "depth", "burial") and column.unit not in ("", *SCALES):
            raise heading.error(f"the unit of '{column.heading}' is unknown. Give m, km or ft.")
    if {"latitude", "longitude", "x", "y"} <= set(index) or {"depth", "burial"} <= set(index):
        raise heading.error("the position is given twice. Keep latitude and longitude or x and y; depth or burial.")
    return index


def _check_marks(rows: list[tuple[Line, list[str]]], numeric: list[int]) -> None:
    """Refuse 1,500 or 1.500 where the rest of the file leaves open whether it is one and a half."""
    cells = [(line, row[i]) for line, row in rows for i in numeric if i < len(row)]
    commas = any("," in cell and "." not in cell and not may_be_thousands(cell) for _, cell in cells)
    for line, cell in cells:
        comma_open = may_be_thousands(cell) and not commas and ";" not in line.text
        if comma_open or (commas and "." in cell and may_be_thousands(cell.replace(".", ","))):
            raise line.error(f"{cell} could hold decimals or thousands. Use one decimal mark, and none for thousands.")


def _stations(rows: list[tuple[Line, list[str]]], columns: list[Column], heading: Line) -> StationList:
    index = _layout(columns, heading)
    degrees = {"latitude", "longitude"} <= set(index)
    # SPECFEM3D writes metres under the same labels as degrees.
    found = StationList(degrees=None if list(index) == _STATIONS else degrees, buried="depth" not in index)
    _check_marks(rows, [index[role] for role in _NUMERIC if role in index])
    elevated = False
    for line, cells in rows:
        if any(cells[len(columns) :]) or len(cells) <= max(index.values()):
            raise line.error(f"{len(cells)} columns under a heading of {len(columns)}: {shorten(line.text)}.")
        row = {role: cells[i] for role, i in index.items()}
        roles = [*(("latitude", "longitude") if degrees else "xy"), *({"depth", "burial"} & set(index))]
        values = [line.number(row[role], role) * SCALES.get(columns[index[role]].unit, 1.0) for role in roles]
        lengths = list(zip(roles, values, strict=True))[2 * degrees :]
        found.unitless |= any(value and not columns[index[role]].unit for role, value in lengths)
        elevated |= bool(row.get("elevation") and line.number(row["elevation"], "elevation"))
        found.stations.append(_station(row, values, line, len(found.stations) + 1))
    if rows and found.stations[-1].station.lower() in ("total", "sum", "mean", "average"):
        raise rows[-1][0].error("the last row looks like a spreadsheet's summary. Remove it, or rename the station.")
    if not {"depth", "burial"} & set(index):
        found.notes.append(f"{heading.where}: there is no column depth, z or burial, so all stand on the surface.")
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
