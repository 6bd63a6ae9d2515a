"""A downward camera with a detector of landing markers."""

from __future__ import annotations

import math

from mrs_uav.core.frames import BODY
from mrs_uav.core.geometry import norm, vector
from mrs_uav.core.sensors import Odometry, Sighting
from mrs_uav.sim.sensors import Sensor

#: Nearer than this [m], a marker no longer fits into the picture.
_NEAREST = 0.25
#: A detector knows the distance worse than the bearing, by this factor.
_DEPTH_NOISE = 3.0


class Camera(Sensor):
    """It reports the nearest marker in view. A marker's x axis is that of the world."""

    def measure(self, truth: Odometry) -> Sighting | None:
        model, seen = self.model, []
        for block in self._around.markers:
            (x, y), (vx, vy) = block.centre, block.velocity
            way = vector(x + vx * truth.stamp, y + vy * truth.stamp, block.height) - truth.position
            distance, place = norm(way), way @ truth.attitude
            is_in_view = -place[2] > distance * math.cos(math.radians(model.field_of_view) / 2)
            if is_in_view and _NEAREST < distance < model.reach:
                is_hidden = (
                    self._around.physics.ray(truth.position, way / distance) < distance - 0.1
                )
                seen += [] if is_hidden else [place]
        if not seen:
            return None
        place = min(seen, key=norm)
        noise = model.noise + model.angle_noise * norm(place)
        error = noise * vector(*self._noise.normal3()) * (1, 1, _DEPTH_NOISE)
        # It sends the pose in the body's frame, with the mount that it was told of.
        return Sighting(truth.stamp, place + error + model.position, truth.attitude.T, BODY)
