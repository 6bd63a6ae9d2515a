"""Says when the vehicle must turn for home, if it is to land there with its reserve."""

from __future__ import annotations

import cmath
import math

import numpy as np

from mrs_uav.core.geometry import Pose
from mrs_uav.core.records import Constraints
from mrs_uav.managers.base import Manager
from mrs_uav.managers.messages import Status
from mrs_uav.planning.way import find_way
from mrs_uav.safety.homing import MARGIN, Homing, Motion

#: The last metres are slower, and the touchdown must be proven [s].
_FINAL_DESCENT = 6.0


class BatteryReturn:
    """One instance serves one flight."""

    def __init__(self, owner: Manager, home: Pose) -> None:
        self._owner, self._home, self._homing = owner, home, Homing()

    def cause(self, status: Status, limits: Constraints) -> str:
        """Call it at each tick of normal flight. Empty while the flight may go on."""
        config, here = self._owner.config, Pose(*status.world_pose)
        curve, turn = config.airframe.motor_params, cmath.rect(1.0, here.heading - status.pose[3])
        ratio = curve.force(config.control.max_throttle) / max(curve.force(status.throttle), 1e-3)
        velocity = complex(*status.velocity[:2]) * turn
        motion = Motion(velocity, complex(*status.wind), ratio, status.battery)
        is_known = status.battery >= 0 and cmath.isfinite(motion.velocity + motion.wind)
        if not (is_known and self._homing.observe(motion, self._owner.period)):
            return ""
        area = self._owner.bus.call("control_manager/get_area", True)
        way = np.vstack(
            (here[:2], find_way(here.position, self._home.position, area), self._home[:2])
        )
        legs = np.diff(way[:, 0] + 1j * way[:, 1]).tolist()
        descent = max(here.z - self._home.z, 0.0) / config.landing.high_speed + _FINAL_DESCENT
        need = self._homing.need(motion, legs, limits.horizontal.speed, descent)
        reserve = max(config.safety.min_battery, self._homing.least_charge(motion.wind))
        if not status.battery - MARGIN * need < reserve:
            return ""
        distance, where = math.fsum(map(abs, legs)), config.where("safety/return_on_battery")
        finding = f"{distance:.0f} m in {abs(motion.wind):.0f} m/s of wind take {need:.0%}"
        charges = f"{status.battery:.0%} is left, and it must land with {reserve:.0%}"
        return f"turning for home: {finding}; {charges} ({where})"
