"""RViz's markers."""

from __future__ import annotations

from typing import Iterable, Sequence

from mrs_uav.ros.wire.parts import Fields, header, vector3

ARRAY = "visualization_msgs/MarkerArray"
#: A marker's `type`.
ARROW = 0
CUBE = 1
CYLINDER = 3
LINE_STRIP = 4
LINE_LIST = 5
#: A marker's `action`.
ADD = 0
DELETE = 2


def shape(frame: str, colour: Sequence[float]) -> Fields:
    """The colour is red, green, blue, and perhaps the opacity."""
    return {
        "header": header(0.0, frame),
        "pose": {"orientation": {"w": 1.0}},
        "color": dict(zip("rgba", (*colour, 1.0))),
        "frame_locked": True,
    }


def lines(
    name: str,
    frame: str,
    kind: int,
    points: Iterable[Iterable[float]],
    colour: Sequence[float],
    width: float,
) -> Fields:
    return {
        **shape(frame, colour),
        "ns": name,
        "type": kind,
        "points": list(map(vector3, points)),
        "scale": {"x": width, "y": 2 * width * (kind == ARROW)},
    }
