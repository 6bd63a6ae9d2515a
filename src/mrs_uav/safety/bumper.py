"""The obstacle bumper: backs the vehicle away from what is too near."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.config.estimation import Mount
from mrs_uav.core.geometry import Vector3
from mrs_uav.core.limits import braking_distance, ramp_time
from mrs_uav.core.records import Constraints, State
from mrs_uav.core.sensors import Obstacles, Scan

#: An older scan [s] is not used.
STALE = 1.0
_SECTORS = 24
#: Hysteresis of the distance that is kept [m].
_RELEASE = 0.2
#: Speed of the retreat for each metre of intrusion [1/s].
_STIFFNESS = 3.0
#: For the sensor's period and the tracker's [s].
_REACTION = 0.25


def sectors_of(scan: Scan, mount: Mount) -> Obstacles:
    """Around the centre of the vehicle, in the plane of its rotors."""
    angles = scan.first_angle + scan.angle_step * np.arange(len(scan.distances))
    seen = np.isfinite(scan.distances + angles) & (scan.distances > 0)
    angles, distances = angles[seen], scan.distances[seen]
    if mount != Mount():
        points = distances * np.array((np.cos(angles), np.sin(angles)))
        x, y = mount.matrix()[:2, :2] @ points + np.array(mount.position)[:2, None]
        angles, distances = np.arctan2(y, x), np.hypot(x, y)
    sector = np.round(angles * _SECTORS / math.tau).astype(int) % _SECTORS
    nearest = np.full(_SECTORS, math.inf)
    np.minimum.at(nearest, sector, distances)
    return Obstacles(scan.stamp, nearest, math.inf, math.inf)


def repulsion(
    obstacles: Obstacles, state: State, limits: Constraints, clearance: float, engaged: bool
) -> tuple[Vector3, str] | None:
    """The velocity to escape with and the reason, or None when nothing is too near.

    The keep-out distance is clearance + v·t + 1.2·v²/2a, at the speed v of approach. Directions
    that the vehicle will pass with room to spare count only by the clearance.
    """
    angles = state.heading + np.linspace(0.0, math.tau, len(obstacles.sectors), endpoint=False)
    level = np.column_stack((np.cos(angles), np.sin(angles), np.zeros_like(angles)))
    directions = np.vstack((level, (0.0, 0.0, -1.0), (0.0, 0.0, 1.0)))
    distances = np.minimum(np.append(obstacles.sectors, (obstacles.below, obstacles.above)), 1e3)
    axes = [limits.horizontal] * len(angles) + [limits.ascending, limits.descending]
    braking = np.array([(axis.acceleration, ramp_time(axis)) for axis in axes])

    closing = np.maximum(directions @ state.velocity, 0.0)
    speed = max(float(np.linalg.norm(state.velocity)), 1e-6)
    off_course = np.arccos(np.minimum(closing / speed, 1.0)) - math.pi / max(len(angles), 2)
    closing *= distances * np.sin(np.maximum(off_course, 0.0)) < clearance
    stopping = braking_distance(closing, braking[:, 0] / 1.2, _REACTION + braking[:, 1])
    keep_out = clearance + stopping + _RELEASE * engaged
    depths = np.maximum(keep_out - distances, 0.0)
    worst = int(depths.argmax())
    if not depths[worst]:
        return None

    # Brake first. Only what is inside the clearance itself pushes back; two walls cancel.
    pushes = np.maximum(clearance + 1.5 * _RELEASE - distances, 0.0)
    away = -(pushes @ directions) / max(pushes.sum(), 1e-6) * pushes.max()
    reason = f"obstacle at {distances[worst]:.1f} m, inside {keep_out[worst]:.1f} m"
    return _STIFFNESS * away, reason
