"""The lie of the land, and where on it each vehicle starts."""

from __future__ import annotations

import math
from typing import NamedTuple

from mrs_uav.config.schema import Config
from mrs_uav.config.simulation import Simulation
from mrs_uav.core.geometry import Pose, Vector3, norm, vector

#: Between vehicles at the start [m].
_SPACING = 6.0
#: So many stand in a row.
_ROW = 10


class Start(NamedTuple):
    pose: Pose
    lean: tuple[float, float]  #: rad about x and then y, before the heading's turn
    velocity: tuple[float, float]  #: of the deck that it stands on


def ground_normal(simulation: Simulation) -> Vector3:
    along_x, along_y = (math.tan(math.radians(angle)) for angle in simulation.slope)
    normal = vector(-along_x, -along_y, 1.0)
    return normal / norm(normal)


def start_of(config: Config, index: int) -> Start:
    simulation = config.simulation
    if index < len(simulation.starts):
        x, y, heading = simulation.starts[index]
    else:
        x, y, heading = -_SPACING * (index // _ROW), _SPACING * (index % _ROW), 0.0
    clearance, lift = config.true_airframe.ground_clearance, simulation.start_height or 0.0
    nx, ny, nz = ground_normal(simulation).tolist()
    lean = (0.0, 0.0) if lift else (math.atan2(-ny, nz), math.asin(nx))
    z = (clearance - nx * x - ny * y) / nz
    places = [Start(Pose(x, y, z + lift, heading), lean, (0.0, 0.0))]
    for block in simulation.blocks:
        (x0, y0), (length, width) = block.centre, block.size
        if abs(x - x0) < length / 2 and abs(y - y0) < width / 2:
            pose = Pose(x, y, block.height + (clearance + lift), heading)
            places.append(Start(pose, (0.0, 0.0), block.velocity))
    return max(places, key=lambda start: start.pose.z)
