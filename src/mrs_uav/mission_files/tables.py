"""Gives a table's columns their meaning and their units."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Iterator, NamedTuple

import numpy as np

from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.core.text import read_text
from mrs_uav.mission_files import polynomials
from mrs_uav.mission_files.rows import Layout, Line, is_number, lay_out

_UNITS = "mm|cm|km|ms|ns|m/s|m|ft|s|sec|rad|radians|deg|degrees|°"
_HEADING = re.compile(rf"([a-z_]+?)(?:[\s_/]*[\[(]?\s*({_UNITS})\s*[\])]?|\s*\[\])?")
_NAMES = {
    **{name: name for name in ("x", "y", "z", "speed", "qx", "qy", "qz", "qw")},
    **{f"t{axis}": axis for axis in "xyz"},
    **{f"p_rs_r_{axis}": axis for axis in "xyz"},  # EuRoC
    **{f"q_rs_{part}": f"q{part}" for part in "xyzw"},
    **dict.fromkeys(("heading", "hdg", "yaw", "psi"), "heading"),
    **dict.fromkeys(("t", "time", "timestamp", "stamp"), "t"),
}
LITCHI_ACTIONS = 15
LITCHI_COLUMNS = (
    *(f"action{part}{n + 1}" for n in range(LITCHI_ACTIONS) for part in ("type", "param")),
    *("gimbalmode", "gimbalpitchangle", "altitudemode", "photo_timeinterval", "photo_distinterval"),
    "bearing",
)
#: These count only in a table that has no x, y and z.
_GEOGRAPHIC_NAMES = {
    **dict.fromkeys(("latitude", "lat"), "latitude"),
    **dict.fromkeys(("longitude", "lon", "lng", "long"), "longitude"),
    **dict.fromkeys(("altitude", "alt", "height", "elevation", "ele", "z"), "altitude"),
    "speed": "speed",
    **{name: name for name in LITCHI_COLUMNS if name != "bearing"},
    "heading(deg)": "bearing",  # clockwise from north
}
_FACTORS = {"mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048, "ms": 1e-3, "ns": 1e-9}
_FACTORS.update(dict.fromkeys(("deg", "degrees", "°"), math.pi / 180))
_IN_DEGREES = ("latitude", "longitude")
_WITHOUT_HEADER = {
    3: "x y z",
    4: "x y z heading",
    5: "t x y z heading",
    8: "t x y z qx qy qz qw",
}
_MAY_BE_BLANK = ("t", "speed", *LITCHI_COLUMNS)
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|average|mean)\W*", re.I)
#: No date in seconds or microseconds is so large.
_NANOSECONDS = 1e17
#: Rows with one time are one sample that was written twice, if they are this near [m].
_REPEAT = 0.5


class Table(NamedTuple):
    columns: dict[str, Array]  #: in SI units and radians; latitude and longitude in degrees
    lines: list[int]  #: where each row is in the file
    stated_units: set[str]  #: columns whose unit the header gives
    notes: list[str]  #: what was left out, or may be misread


def read_pairs(path: Path) -> Array:
    """Rows of mass and throttle: in that order, unless a header says otherwise."""
    titles, _, rows = lay_out(read_text(path), lambda _: False)
    if not rows or any(len(row.fields) != 2 for row in rows):
        line = next((f", line {row.number}" for row in rows if len(row.fields) != 2), "")
        raise InputError(f"{path}{line}: expected a flight's log, or rows of mass and throttle")
    pairs = _all_cells(rows, path)
    swapped = any(len(line.fields) == 2 and "mass" in line.fields[1].lower() for line in titles)
    return pairs[:, ::-1] if swapped else pairs


def parse_table(text: str, path: Path) -> Table:
    layout = lay_out(text, lambda words: bool(_names_for(words)))
    header, rows = layout.header, layout.rows
    if not rows:
        raise InputError(
            f"{path}: found no rows of numbers; expected x, y, z and optionally heading"
        )
    notes = list(_skipped(layout))
    if not header and all(len(row.fields) == polynomials.COLUMNS for row in rows):
        pieces = _all_cells(rows, path), [row.number for row in rows]
        return Table(*polynomials.sample(*pieces, path), {"heading"}, notes)
    words = header.fields if header else _assumed_header(layout, path)
    summaries = [row for row in rows[1:] if any(map(_SUMMARY.fullmatch, row.fields))]
    notes += [
        f"line {row.number} sums up the others, and is not flown: {row.text.strip()[:60]}"
        for row in summaries
    ]
    table = _read_columns(words, [row for row in rows if row not in summaries], path)
    table = _in_rising_time(table._replace(notes=notes + table.notes), path)
    table.notes.extend(_doubts(table, has_header=bool(header)))
    return table


def _skipped(layout: Layout) -> Iterator[str]:
    """A title may be anything. But what could have been meant as a row is named."""
    for line in layout.titles:
        is_under_header = layout.header and line.number > layout.header.number
        if not line.is_comment and (is_under_header or line.numbers >= 2):
            yield f"line {line.number} is not read as a row: {line.text.strip()[:60]}"


def _assumed_header(layout: Layout, path: Path) -> list[str]:
    first = layout.rows[0]
    for line in [line for line in layout.titles if not line.is_comment][-1:]:
        names = (_column(word, {**_NAMES, **_GEOGRAPHIC_NAMES})[0] for word in line.fields)
        if len(line.fields) == len(first.fields) and any(names):
            raise InputError(
                f"{path}, line {line.number}: the header must name x, y and z, "
                "or latitude, longitude and altitude"
            )
    if len(first.fields) not in _WITHOUT_HEADER:
        count, layouts = len(first.fields), "; ".join(_WITHOUT_HEADER.values())
        raise InputError(f"{path}, line {first.number}: {count} columns fit none of: {layouts}")
    return _WITHOUT_HEADER[len(first.fields)].split()


def _names_for(words: list[str]) -> dict[str, str]:
    """The vocabulary in which these words are a header; empty if they are none."""
    for names, needed in ((_NAMES, "x y z"), (_GEOGRAPHIC_NAMES, "latitude longitude altitude")):
        if set(needed.split()) <= {_column(word, names)[0] for word in words}:
            return names
    return {}


def _column(word: str, names: dict[str, str]) -> tuple[str, str]:
    """The column's name and its unit; the name is empty if it is none of ours."""
    word = word.lower().strip()
    if word in names:
        return names[word], ""
    match = _HEADING.fullmatch(word)
    return (names.get(match[1], ""), match[2] or "") if match else ("", "")


def _read_columns(header: list[str], rows: list[Line], path: Path) -> Table:
    vocabulary = _names_for(header)
    meanings = [_column(word, vocabulary) for word in header]
    names = [name for name, _ in meanings if name]
    if len(set(names)) < len(names):
        raise InputError(f"{path}: the header names {max(names, key=names.count)} twice")
    for row in rows:
        if len(row.fields) > len(header):
            raise InputError(
                f"{path}, line {row.number}: {len(row.fields)} values where {len(header)} are "
                f"expected ({', '.join(header)}); decimal commas need semicolons or tabs between "
                "values"
            )

    columns = {}
    for index, (name, unit) in enumerate(meanings):
        if name:
            values = np.array([_read_cell(row, index, name, path) for row in rows])
            if name == "t" and not unit and values[0] > _NANOSECONDS:
                unit = "ns"
            factor = _FACTORS.get(unit, 1.0)
            if name in _IN_DEGREES:
                factor = math.degrees(1) if unit.startswith("rad") else 1.0
            columns[name] = values * factor
    stated = {name for name, unit in meanings if unit}
    unused = [f"'{word}'" for word, (name, _) in zip(header, meanings) if word and not name]
    notes = [f"column {word} is not used" for word in unused]
    if len(unused) > 3:
        notes = [f"{len(unused)} columns are not used: {', '.join(unused)}"]
    return Table(columns, [row.number for row in rows], stated, notes)


def _all_cells(rows: list[Line], path: Path) -> Array:
    return np.array([[_read_cell(r, k, "value", path) for k in range(len(r.fields))] for r in rows])


def _read_cell(row: Line, index: int, name: str, path: Path) -> float:
    cell = row.fields[index] if index < len(row.fields) else ""
    if not cell and name in _MAY_BE_BLANK:
        return math.nan
    value = float(cell.replace(",", ".")) if is_number(cell) else math.nan
    if not math.isfinite(value):
        problem = f"{cell[:40]!r} is not a finite number" if cell else "is missing"
        raise InputError(f"{path}, line {row.number}: {name} {problem}")
    return value


def _in_rising_time(table: Table, path: Path) -> Table:
    if "t" not in table.columns:
        return table
    timed = np.flatnonzero(np.isfinite(table.columns["t"]))
    steps = np.diff(np.column_stack([table.columns[name][timed] for name in "txyz"]), axis=0)
    is_repeat = (steps[:, 0] == 0) & (np.linalg.norm(steps[:, 1:], axis=1) < _REPEAT)
    backwards, repeats = timed[1:][(steps[:, 0] <= 0) & ~is_repeat], timed[1:][is_repeat]
    if len(backwards):
        raise InputError(f"{path}, line {table.lines[backwards[0]]}: t does not increase")
    if len(repeats):
        lines = ", ".join(str(table.lines[row]) for row in repeats[:10])
        more = f" and {len(repeats) - 10} more" * (len(repeats) > 10)
        table.notes.append(
            f"the time of the row above is repeated, so not flown: line {lines}{more}"
        )
    columns = {name: np.delete(values, repeats) for name, values in table.columns.items()}
    return table._replace(columns=columns, lines=np.delete(table.lines, repeats).tolist())


def _doubts(table: Table, has_header: bool) -> Iterator[str]:
    """Of what is flown as it stands, but was likely meant otherwise."""
    if "x" not in table.columns or len(table.lines) < 2:
        return
    points = np.column_stack([table.columns[axis] for axis in "xyz"])
    if len(points) > 2 and points[:-1, 2].min() > 0 and np.allclose(points[:-1].sum(0), points[-1]):
        yield f"line {table.lines[-1]} is the total of the rows above, and is flown; is that meant?"
    level = points[:, :2]
    on_earth = np.abs(level).min() > 1 and np.abs(level).max() <= 180
    if not has_header and on_earth and 0 < np.ptp(level, axis=0).max() < 0.05:
        yield (
            "x and y look like latitude and longitude, but are flown as metres; "
            "if they are degrees, add the header latitude,longitude,altitude"
        )
