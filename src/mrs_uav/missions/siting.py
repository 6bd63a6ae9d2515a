"""Plans a mission file for a stack that is running: under its limits, and in its world."""

from __future__ import annotations

import cmath
import pathlib
from collections import deque

import numpy as np

from mrs_uav.config.loading import Layer, load_config
from mrs_uav.core.errors import Refusal, warn
from mrs_uav.core.frames import LATLON, WORLD
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.core.geometry import Pose
from mrs_uav.core.mission import Mission
from mrs_uav.core.records import Constraints
from mrs_uav.managers import topics
from mrs_uav.missions.link import Link

#: The wait for the vehicle's place on the Earth [s].
_PATIENCE = 5.0
#: Between the two points that give north [m].
_BASELINE = 100.0


def mission_for(
    link: Link,
    file: pathlib.Path,
    waypoints: bool,
    home_altitude: float | None,
    limits: LimitsInForce,
    start_at: str | int | None,
) -> Mission:
    from mrs_uav.mission_files.mission_file import read_mission  # slow to load, and seldom needed

    content = read_mission(file, home_altitude)
    world = content.home_world()
    config = load_config(overrides=[Layer(str(file), {"world": world})])
    place = _place_of(config.world.world_origin.geodesy(), link) if world else Pose()
    area = link.call("control_manager/get_area", False).moved(place.inverse())
    mission = content.starting_at(start_at).mission(config, waypoints, None, limits(), area)
    for note in content.notes:
        warn(f"{file}: {note}")
    return mission.moved(place)


class LimitsInForce:
    """Asks as often as needed on one subscription, since a link cannot end one."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._heard: deque[Constraints] = deque(maxlen=1)
        link.listen(topics.CONSTRAINTS, self._heard.append)

    def __call__(self) -> Constraints:
        self._heard.clear()
        deadline = self._link.monotonic() + _PATIENCE
        while not self._heard:
            if self._link.monotonic() > deadline:
                raise Refusal("control_manager has not been heard from")
            self._link.sleep(0.1)
        return self._heard[-1]


def _place_of(home: Geodesy, link: Link) -> Pose:
    """In the stack's `world_origin`, whose axes may be those of another UTM zone."""
    places = np.zeros((2, 4))
    places[:, 0], places[:, 1] = home.to_degrees(np.array([0.0, _BASELINE]), np.zeros(2))
    rows, _ = link.call("control_manager/transform_reference_array", places, LATLON, WORLD)
    origin, east = (complex(x, y) for x, y in rows[:, :2])
    return Pose(origin.real, origin.imag, 0.0, cmath.phase(east - origin))
