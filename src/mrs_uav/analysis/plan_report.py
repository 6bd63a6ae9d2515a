"""Draws a planned mission before it flies: one HTML file that needs nothing else."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any, Iterator, Sequence

import numpy as np

from mrs_uav.analysis.record import write_whole
from mrs_uav.config.world import World
from mrs_uav.core.errors import require_plotly
from mrs_uav.core.frames import WORLD
from mrs_uav.core.geometry import Array
from mrs_uav.core.mission import Mission

_PATH = "#1f6fd0"
_ALLOWED = "#1a9955"
_FORBIDDEN = "#c22"
_PAYLOAD = "#e07b00"
_DARK = "#1c2430"
#: The plot shows the heading at this many places.
_NOSES = 60
#: A longer plan is thinned to this, to keep the page small.
_MOST_SAMPLES = 20_000
_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>
<body style="font: 15px/1.4 system-ui, sans-serif; max-width: 1300px; margin: auto; padding: 1em">
<h1 style="font-size: 1.4em">{title}</h1><ul>{notes}</ul>{figure}</body></html>
"""


def write_plan_report(
    path: Path, title: str, notes: Sequence[str], world: World, mission: Mission, waypoints: Array
) -> None:
    require_plotly()
    from plotly.subplots import make_subplots

    cells = [[{"rowspan": 3}, {}], [None, {}], [None, {}]]
    figure = make_subplots(3, 2, specs=cells, column_widths=[0.6, 0.4])
    for trace in _map(world, mission, waypoints):
        figure.add_scatter(row=1, col=1, **trace)
    low, high = np.percentile(np.vstack((waypoints, (0, 0, 0))), [0, 100], axis=0)
    x, y = (low + high)[:2] / 2
    reach = 0.65 * (high - low)[:2].max() + 2
    figure.update_xaxes(title="x, east [m]", range=(x - reach, x + reach), row=1, col=1)
    figure.update_yaxes(
        title="y, north [m]", range=(y - reach, y + reach), scaleanchor="x", row=1, col=1
    )

    points, dt = mission.trajectory.points, mission.trajectory.dt
    speeds = np.linalg.norm(np.gradient(points[:, :3], dt, axis=0), axis=1)
    signals = {"Height [m]": points[:, 2], "Speed [m/s]": speeds, "Heading [rad]": points[:, 3]}
    stride = 1 + len(points) // _MOST_SAMPLES
    for row, (name, values) in enumerate(signals.items(), start=1):
        style = {"line_color": _PATH, "showlegend": False, "name": name}
        figure.add_scatter(y=values[::stride].round(3), dx=stride * dt, row=row, col=2, **style)
        figure.update_yaxes(title=name, row=row, col=2)
    figure.update_xaxes(title="Time [s]", row=3, col=2)
    figure.update_layout(height=680, template="plotly_white", margin_t=10, legend_orientation="h")

    items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    drawn = figure.to_html(full_html=False, config={"displaylogo": False})
    write_whole(path, _PAGE.format(title=html.escape(title), notes=items, figure=drawn))


def _map(world: World, mission: Mission, waypoints: Array) -> Iterator[dict[str, Any]]:
    """Seen from above. Outlines in other frames than the world's cannot be placed."""
    outlines = [
        ("no-fly zone", _FORBIDDEN, corners) if index else ("safety area", _ALLOWED, corners)
        for index, (corners, frame) in enumerate(world.outlines())
        if frame == WORLD
    ]
    outlines += [("geofence", _ALLOWED, corners) for corners in mission.geofence.inclusions]
    outlines += [("excluded", _FORBIDDEN, corners) for corners in mission.geofence.exclusions]
    for name, colour, corners in outlines:
        line = {"color": colour, "dash": "dot" if name == "safety area" else "solid"}
        yield _trace(name, np.vstack((corners, corners[:1])), mode="lines", line=line)

    points = mission.trajectory.points
    yield _trace("path", points[:: 1 + len(points) // _MOST_SAMPLES], line_color=_PATH)
    if mission.trajectory.use_heading:
        some = points[:: 1 + len(points) // _NOSES]
        arrows = {"symbol": "arrow", "size": 12, "angle": (90 - np.degrees(some[:, 3])) % 360}
        yield _trace("nose", some, mode="markers", marker={**arrows, "color": _PATH})
    visits: dict[tuple[float, ...], list[str]] = {}
    for number, place in enumerate(waypoints[:, :2].round(1).tolist(), start=1):
        visits.setdefault(tuple(place), []).append(str(number))
    numbers = [", ".join(numbers) for numbers in visits.values()]
    style = {"mode": "markers+text", "textposition": "top right", "marker_color": _DARK}
    yield _trace("waypoints", np.array(list(visits)), text=numbers, **style)
    if mission.payload:
        places = points[[item.sample for item in mission.payload]]
        labels = [f"{item.label}: command {item.command}" for item in mission.payload]
        rings = {"symbol": "circle-open", "size": 15, "color": _PAYLOAD, "line_width": 2}
        yield _trace("payload items", places, mode="markers", hovertext=labels, marker=rings)
    star = {"symbol": "star", "size": 13, "color": _ALLOWED}
    yield _trace("origin", np.zeros((1, 2)), mode="markers", marker=star)


def _trace(name: str, rows: Array, **style: Any) -> dict[str, Any]:
    return {"name": name, "x": rows[:, 0].round(3), "y": rows[:, 1].round(3), **style}
