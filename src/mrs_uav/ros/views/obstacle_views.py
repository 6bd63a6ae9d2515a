"""The simulator's obstacles, for RViz."""

from __future__ import annotations

from typing import Any

from mrs_uav.config.obstacles import obstacles_of
from mrs_uav.core.frames import WORLD
from mrs_uav.core.solids import CYLINDER
from mrs_uav.managers import topics
from mrs_uav.ros.host.outlet import View
from mrs_uav.ros.views import markers
from mrs_uav.ros.wire import parts
from mrs_uav.ros.wire.parts import Fields, Owner

_BROWN = (0.55, 0.42, 0.3, 0.6)


def _obstacles(_: Any, owner: Owner) -> Fields:
    shapes = [
        {
            **markers.shape(owner.frame(WORLD), _BROWN),
            "id": number,
            "type": markers.CYLINDER if solid.shape == CYLINDER else markers.CUBE,
            "pose": parts.pose(solid.centre, solid.attitude),
            "scale": parts.vector3(2 * solid.half_size),
        }
        for number, solid in enumerate(obstacles_of(owner.config.simulation))
    ]
    return {"markers": shapes}


#: Built once, at the first step.
VIEW = View(
    topics.GROUND_TRUTH,
    "simulator/obstacle_markers",
    markers.ARRAY,
    _obstacles,
    latched=True,
    distinct_by=lambda _: "still",
)
