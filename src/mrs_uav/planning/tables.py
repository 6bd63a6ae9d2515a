"""Reads tables of numbers, as people and their spreadsheets save them."""

from __future__ import annotations

import csv
import math
import re
from pathlib import Path
from typing import List, NamedTuple, Tuple

import numpy as np

from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.core.text import read_text

#: A spreadsheet's error, such as #DIV/0!, is a bad value and no comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#+\s*[,;\t])|//|^\s*%")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?(nan|inf|infinity)", re.I)
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_HEADING = re.compile(
    r"([a-z]+?)(?:[\s_/]*[\[(]?\s*(mm|cm|km|ms|m/s|m|ft|s|sec|rad|radians|deg|degrees|°)\s*[\])]?)?"
)
_NAMES = {
    **{name: name for name in ("x", "y", "z", "speed", "qx", "qy", "qz", "qw")},
    **{f"t{axis}": axis for axis in "xyz"},
    **dict.fromkeys(("heading", "hdg", "yaw", "psi"), "heading"),
    **dict.fromkeys(("t", "time", "timestamp", "stamp"), "t"),
}
_FACTORS = {"mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048, "ms": 1e-3}
_FACTORS.update(dict.fromkeys(("deg", "degrees", "°"), math.pi / 180))
_WITHOUT_HEADER = {
    3: "x y z",
    4: "x y z heading",
    5: "t x y z heading",
    8: "t x y z qx qy qz qw",
}
_MAY_BE_BLANK = ("t", "speed")

#: A line's number and its fields.
Row = Tuple[int, List[str]]


class Table(NamedTuple):
    columns: dict[str, Array]  #: in SI units and radians
    lines: list[int]  #: where each row is in the file
    stated_units: set[str]  #: columns whose unit the header gives
    ignored: list[str]


def _split_rows(text: str) -> tuple[list[tuple[int, list[str], bool]], list[Row]]:
    """The lines above the numbers, each marked if it is a comment; and the rows from there on."""
    above = []
    rows: list[Row] = []
    for number, line in enumerate(text.replace("\u2212", "-").split("\n"), start=1):
        content, *remark = _COMMENT.split(line, maxsplit=1)
        fields = split_fields(content)
        numeric = sum(bool(_NUMBER.fullmatch(_plain(field))) for field in fields)
        if fields and (rows or (numeric >= 2 and 2 * numeric >= len(fields))):
            rows.append((number, fields))
        elif not rows:
            above.append((number, fields or split_fields("".join(remark)), not fields))
    return above, rows


def read_pairs(path: Path) -> Array:
    """Rows of mass and throttle: in that order, unless a header says otherwise."""
    above, rows = _split_rows(read_text(path))
    if not rows or any(len(fields) != 2 for _, fields in rows):
        line = next((f", line {n}" for n, fields in rows if len(fields) != 2), "")
        raise InputError(f"{path}{line}: expected a .ulg, a .bag, or rows of mass and throttle")
    pairs = np.array(
        [[_read_cell(cell, "value", n, path) for cell in fields] for n, fields in rows]
    )
    swapped = any(len(words) == 2 and "mass" in words[1].lower() for _, words, _ in above)
    return pairs[:, ::-1] if swapped else pairs


def parse_table(text: str, path: Path) -> Table:
    above, rows = _split_rows(text)
    header: list[str] | None = None
    stray: Row | None = None
    for number, words, is_comment in above:
        if {"x", "y", "z"} <= {_column(word)[0] for word in words}:
            header, stray = words, None
        elif not is_comment:
            stray = number, words
    if not rows:
        raise InputError(
            f"{path}: found no rows of numbers; expected x, y, z and optionally heading"
        )

    line, first = rows[0]
    if header is None:
        if stray and len(stray[1]) == len(first) and any(_column(word)[0] for word in stray[1]):
            raise InputError(f"{path}, line {stray[0]}: the header must name x, y and z")
        if len(first) not in _WITHOUT_HEADER:
            layouts = "; ".join(_WITHOUT_HEADER.values())
            raise InputError(f"{path}, line {line}: {len(first)} columns fit none of: {layouts}")
        header = _WITHOUT_HEADER[len(first)].split()
    return _read_columns(header, rows, path)


def split_fields(line: str) -> list[str]:
    """The line's own separator is the strongest that it contains."""
    line = line.strip(" ")
    words = line.split()
    if ";" in line or "\t" in line.strip():
        separator = ";" if ";" in line else "\t"
    elif "," in line and not (len(words) > 2 and all(map(_COMMA_NUMBER.fullmatch, words))):
        separator = ","
    else:
        return [word.strip("\"'") for word in re.split(r"\s+(?![\[(])", line.strip()) if word]
    fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    fields = [field.strip().strip("'") for field in fields]
    if separator == "\t" and any(field.endswith(",") for field in fields):
        fields = [field.rstrip(",") for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _plain(field: str) -> str:
    return field.replace(",", ".")


def _column(word: str) -> tuple[str, str]:
    """The column's name and its unit; the name is empty if it is none of ours."""
    word = word.lower().strip()
    if word in _NAMES:
        return _NAMES[word], ""
    match = _HEADING.fullmatch(word)
    return (_NAMES.get(match[1], ""), match[2] or "") if match else ("", "")


def _read_columns(header: list[str], rows: list[Row], path: Path) -> Table:
    meanings = [_column(word) for word in header]
    names = [name for name, _ in meanings if name]
    if len(set(names)) < len(names):
        raise InputError(f"{path}: the header names {max(names, key=names.count)} twice")
    for line, fields in rows:
        if len(fields) > len(header):
            raise InputError(
                f"{path}, line {line}: {len(fields)} values where {len(header)} are expected "
                f"({', '.join(header)}); decimal commas need semicolons or tabs between values"
            )

    columns = {}
    for index, (name, unit) in enumerate(meanings):
        if name:
            cells = [(line, fields[index] if index < len(fields) else "") for line, fields in rows]
            values = np.array([_read_cell(cell, name, line, path) for line, cell in cells])
            columns[name] = values * _FACTORS.get(unit, 1.0)
    stated = {name for name, unit in meanings if unit}
    ignored = [word for word, (name, _) in zip(header, meanings) if word and not name]
    return Table(columns, [line for line, _ in rows], stated, ignored)


def _read_cell(cell: str, name: str, line: int, path: Path) -> float:
    if not cell and name in _MAY_BE_BLANK:
        return math.nan
    value = float(_plain(cell)) if _NUMBER.fullmatch(_plain(cell)) else math.nan
    if not math.isfinite(value):
        problem = f"{cell[:40]!r} is not a finite number" if cell else "is missing"
        raise InputError(f"{path}, line {line}: {name} {problem}")
    return value
