"""The simulator's obstacles, for RViz."""

from __future__ import annotations

from typing import Any

from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from mrs_uav.config.obstacles import obstacles_of
from mrs_uav.core.frames import WORLD
from mrs_uav.core.solids import CYLINDER
from mrs_uav.managers import topics
from mrs_uav.ros.host.outlet import Owner, View
from mrs_uav.ros.wire import parts

_BROWN = (0.55, 0.42, 0.3, 0.6)


def _obstacles(_: Any, owner: Owner) -> Any:
    markers = [
        Marker(
            header=parts.header(0.0, owner.frame(WORLD)),
            id=number,
            type=Marker.CYLINDER if solid.shape == CYLINDER else Marker.CUBE,
            pose=parts.pose(solid.centre, solid.attitude),
            scale=parts.vector3(2 * solid.half_size),
            color=ColorRGBA(*_BROWN),
            frame_locked=True,
        )
        for number, solid in enumerate(obstacles_of(owner.config.simulation))
    ]
    return MarkerArray(markers)


#: Built once, at the first step.
VIEW = View(
    topics.GROUND_TRUTH,
    "simulator/obstacle_markers",
    MarkerArray,
    _obstacles,
    latched=True,
    distinct_by=lambda _: "still",
)
