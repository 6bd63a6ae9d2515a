"""Reads flight.csv: as it was recorded, cut by a power loss, or saved again by a spreadsheet."""

from __future__ import annotations

import csv
import itertools
from pathlib import Path
from typing import Any, Iterator, Mapping

import numpy as np

from mrs_uav.core.errors import InputError, warn
from mrs_uav.core.geometry import Array
from mrs_uav.managers.messages import SAMPLE_LABELS

#: What every release has recorded, and the report reads.
_NEEDED = (
    *("t", "tilt", "est_tilt", "throttle", "armed", "mass", "drag_quadratic", *SAMPLE_LABELS),
    *(part + axis for part in ("", "ref_", "est_") for axis in ("x", "y", "z", "heading")),
)
_SEPARATORS = ",;\t"


def whole_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Numbered, and without the blank ones."""
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        for number, line in enumerate(file, start=1):
            # After a power cut, the last block of a file may be zeros.
            if "\0" in line or not line.endswith("\n"):
                warn(f"{path}, line {number}: it is cut short, so the record ends before it")
                return
            if line.strip(_SEPARATORS + " \n"):
                yield number, line


def read_table(path: Path, only: Mapping[str, Any] | None) -> dict[str, Array]:
    lines = whole_lines(path)
    (_, header), first = next(lines, (0, "")), next(lines, None)
    separator = max(_SEPARATORS, key=header.count)
    names = [name.lower() for name in _fields(header, separator)]
    if not first:
        raise InputError(f"{path}: it holds no flight")
    if missing := [name for name in _NEEDED if name not in names]:
        raise InputError(f"{path}: its first line does not name the column {missing[0]}")
    kinds = only or {name: "U40" if name in SAMPLE_LABELS else float for name in names if name}
    kinds = {name: kind for name, kind in kinds.items() if name in names}
    rows = (line for _, line in itertools.chain([first], lines))
    if separator != ",":
        rows = (line.replace(",", ".") for line in rows)
    try:
        table = np.loadtxt(
            rows,
            list(kinds.items()),
            comments=None,
            delimiter=separator,
            quotechar='"',
            # Naming the columns would let a row with too many cells pass.
            usecols=None if list(kinds) == names else [names.index(name) for name in kinds],
            ndmin=1,
        )
    except ValueError as error:
        raise InputError(f"{path}{_first_fault(path, separator, names) or f': {error}'}") from None
    if "t" in kinds and not np.isfinite(table["t"]).all():
        raise InputError(f"{path}, row {np.isfinite(table['t']).argmin() + 1}: t is not finite")
    return {
        name: np.char.strip(table[name]) if name in SAMPLE_LABELS else table[name] for name in kinds
    }


def _fields(line: str, separator: str) -> list[str]:
    return [field.strip() for field in next(csv.reader([line], delimiter=separator), [])]


def _first_fault(path: Path, separator: str, names: list[str]) -> str:
    for number, line in itertools.islice(whole_lines(path), 1, None):
        cells = itertools.chain(_fields(line, separator), itertools.repeat(None))
        for name, cell in zip(names, cells):
            if name and cell is None:
                return f", line {number}: {name} is missing"
            if name and cell is not None and name not in SAMPLE_LABELS and not _is_number(cell):
                return f", line {number}: {name} {cell[:40]!r} is not a number"
    return ""


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return cell.isascii()
