"""A flight record on disk: a folder of these files."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any, Mapping, NamedTuple

import numpy as np

from mrs_uav.analysis.record_table import read_table, whole_lines
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.core.text import parse_json, read_text
from mrs_uav.managers.messages import Event

FORMAT_VERSION = 1
TABLE = "flight.csv"
EVENTS = "events.jsonl"
SUMMARY = "summary.json"
SURROUNDINGS = "surroundings.json"
SENSORS = "sensors.bin"
FILES = (TABLE, EVENTS, SUMMARY, SURROUNDINGS, SENSORS)
#: A later time [s] is a date, from a wall clock. An earlier one counts from a simulator's start.
_DATE = 1e8


class FlightRecord(NamedTuple):
    columns: dict[str, Array]
    events: list[Event]
    summary: dict[str, Any]
    surroundings: Mapping[str, Any] = {}  #: empty for a flight with no obstacles and no map

    def rows(self, *names: str) -> Array:
        return np.column_stack([self.columns[name] for name in names])

    @property
    def has_truth(self) -> bool:
        return bool(np.isfinite(self.columns["x"]).any())

    @property
    def position(self) -> Array:
        """The true one in simulation; otherwise the estimate."""
        return self.rows("x", "y", "z") if self.has_truth else self.rows("est_x", "est_y", "est_z")

    @property
    def reference(self) -> Array:
        return self.rows("ref_x", "ref_y", "ref_z")

    @property
    def error(self) -> Array:
        return np.asarray(np.linalg.norm(self.position - self.reference, axis=1))


def clock_start(first_stamp: float) -> float:
    """What is shown as time 0, on the console and in a report alike."""
    return first_stamp if first_stamp > _DATE else 0.0


def vehicles_in(folder: Path) -> list[Path]:
    """The records of a swarm's flight; or none."""
    found = sorted(
        (path.parent for path in folder.glob(f"*/{SUMMARY}")), key=lambda p: (len(p.name), p)
    )
    return [] if (folder / SUMMARY).exists() else found


def read_record(folder: Path, only: Mapping[str, Any] | None = None) -> FlightRecord:
    """Takes every whole line, so a record that a power cut ended still opens.

    Naming `only` some columns, with their types, saves the memory of the others.
    """
    folder = folder.parent if folder.is_file() else folder
    summary = parse_json(read_text(folder / SUMMARY), folder / SUMMARY)
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if version != FORMAT_VERSION:
        raise InputError(f"{folder / SUMMARY}: format_version {version} is not {FORMAT_VERSION}")
    try:
        columns = read_table(folder / TABLE, only)
        events = [Event(**json.loads(line)) for _, line in whole_lines(folder / EVENTS)]
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{folder}: not a readable flight record: {error}") from None
    file = folder / SURROUNDINGS
    surroundings = parse_json(read_text(file), file) if file.exists() and not only else {}
    if not isinstance(surroundings, dict):
        raise InputError(f"{file}: expected an object with obstacles, map and routes")
    return FlightRecord(columns, events, summary, surroundings)


def write_whole(path: Path, text: str | bytes) -> None:
    """Leaves either the old file or the new one, never a part of it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with open(draft, "wb") as file:
            file.write(text.encode() if isinstance(text, str) else text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    content = {"format_version": FORMAT_VERSION, **summary}
    write_whole(folder / SUMMARY, json.dumps(content, indent=1, allow_nan=False) + "\n")
