"""The flight report: one HTML file that needs nothing else."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import Any, Mapping

import numpy as np

from mrs_uav.analysis.metrics import MOTOR, metrics, outcome, separation, weak_motor
from mrs_uav.analysis.record import FlightRecord, clock_start, write_whole
from mrs_uav.config.world import World
from mrs_uav.core.errors import InputError, require_plotly
from mrs_uav.core.frames import WORLD
from mrs_uav.core.geometry import Array

#: Rows kept of a flight, however long.
_ROWS = 4000
_OTHER_FORMATS = (".pdf", ".png", ".jpg", ".jpeg", ".svg", ".csv", ".json", ".md", ".txt", ".docx")


def write_report(
    path: Path, title: str, flights: Mapping[str, FlightRecord], is_swarm: bool = False
) -> None:
    """The first flight is shown. With exactly two that are no swarm, the second is laid over it."""
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path}: a report is HTML; name it .html, and print it from a browser")
    require_plotly()
    from plotly.offline import get_plotlyjs

    swarm = list(flights.values()) if is_swarm else []
    shown = [_flight(name, record, swarm) for name, record in flights.items()]
    data = json.dumps(shown, allow_nan=False)
    page = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    # Split once, so that a user's text is never searched for the next placeholder.
    pieces = page.split("<!--fill-->")
    fillings = (html.escape(title), get_plotlyjs(), data.replace("<", "\\u003c"), "")
    write_whole(path, "".join(piece + filling for piece, filling in zip(pieces, fillings)))


def _flight(name: str, record: FlightRecord, swarm: list[FlightRecord]) -> dict[str, Any]:
    columns, config = record.columns, record.summary.get("config", {})
    tilt = np.degrees(columns["tilt" if record.has_truth else "est_tilt"])
    start = clock_start(min(each.columns["t"][0] for each in (record, *swarm)))
    gaps = separation(record, swarm)
    kept = _thin(record.error, tilt, columns["throttle"], *([-gaps] if swarm else []))
    closest = {"min_separation": round(np.nanmin(gaps), 2)} if np.isfinite(gaps).any() else {}
    series = {
        **dict(zip("xyz", record.position.T)),
        **{key: columns[key] for key in columns if key.startswith(("ref_", "force_"))},
        **{key: columns[key] for key in columns if key.startswith((MOTOR, "voltage", "charge"))},
        **({"separation": gaps} if swarm else {}),
        **{key: columns[key] for key in ("throttle", "mass", "drag_quadratic")},
        "t": columns["t"] - start,
        "heading": columns["heading" if record.has_truth else "est_heading"],
        "error": record.error,
        "tilt": tilt,
    }
    estimators = [
        key[:-2] for key in columns if key.endswith("_z") and key[:-2] not in ("ref", "est")
    ]
    return {
        "name": name,
        "truth": record.has_truth,
        "outcome": outcome(record),
        "metrics": {**metrics(record), **closest},
        "weak_motor": weak_motor(record),
        "series": {key: _numbers(values[kept]) for key, values in series.items()},
        "labels": {
            key: columns[key][kept].tolist() for key in ("phase", "controller", "estimator")
        },
        "hypotheses": {
            e: [_numbers(columns[f"{e}_{axis}"][kept]) for axis in "xyz"] for e in estimators
        },
        "events": [e._replace(stamp=round(e.stamp - start, 2))._asdict() for e in record.events],
        "obstacles": record.surroundings.get("obstacles", []),
        "map": record.surroundings.get("map", []),
        "routes": record.surroundings.get("routes", []),
        "start": float(start),
        **_area(World.model_validate(config["world"])),
    }


def _thin(*signals: Array) -> Array:
    """Indices of evenly spaced rows, and of each signal's peak between them."""
    count = len(signals[0])
    stride = -(-count * (len(signals) + 1) // _ROWS)
    if count <= _ROWS:
        return np.arange(count)
    starts = np.arange(0, count - stride + 1, stride)
    blocks = (
        np.nan_to_num(signal[: len(starts) * stride]).reshape(-1, stride) for signal in signals
    )
    return np.unique(
        np.concatenate([starts, [count - 1], *(starts + b.argmax(axis=1) for b in blocks)])
    )


def _numbers(values: Array) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values.round(3).tolist()]


def _area(world: World) -> dict[str, Any]:
    """Outlines in `world_origin`. Those in other frames cannot be placed, and are left out."""
    area = world.safety_area
    zones = [
        {"corners": corners.tolist(), "forbidden": index > 0}
        for index, (corners, frame) in enumerate(world.outlines())
        if frame == WORLD
    ]
    return {"zones": zones, "band": [area.vertical.min_z, area.vertical.max_z]}
