"""Finds an IMU whose messages go on, but no longer follow the vehicle."""

from __future__ import annotations

from mrs_uav.core.geometry import Vector3, heading_of, wrap
from mrs_uav.core.sensors import Imu
from mrs_uav.safety.phases import Alarm

#: An attitude [rad] and a rate [rad/s] that stay within this stand still.
_STILL = 0.03
#: The rates that were asked for, and not given, would have tilted the vehicle by this much [rad].
_UNANSWERED = 0.15
#: Rates are given within this long [s], even by a slow airframe.
_LONGEST_RESPONSE = 0.3
#: A difference that is smaller than this [rad/s] is the trim of the autopilot's rate loop.
_TRIM = 0.1


class FrozenImu:
    """Nothing of ours flies without an attitude, so the autopilot must take over.

    Until its next heartbeat, an autopilot that has just done so looks the same.
    """

    def __init__(self) -> None:
        self._rate = self._tilt = self._missed = 0j
        self._still_for = self._heading = 0.0
        self.alarm: Alarm | None = None

    def update(self, imu: Imu, asked: Vector3, may_turn: bool, dt: float) -> None:
        """Unless it `may_turn`, the ground or saturated motors can hold back the rates `asked`."""
        rate, wanted, tilt = (
            complex(*v[:2].tolist()) for v in (imu.body_rate, asked, imu.attitude[2])
        )
        heading = heading_of(imu.attitude)
        changes = rate - self._rate, tilt - self._tilt, wrap(heading - self._heading)
        if not may_turn or max(map(abs, changes)) > _STILL:
            self._rate, self._tilt, self._heading = rate, tilt, heading
            self._missed, self._still_for = 0j, 0.0
            return
        self._still_for += dt
        self._missed += (wanted - rate) * dt * (abs(wanted - rate) > _TRIM)
        if abs(self._missed) > _UNANSWERED and self._still_for > _LONGEST_RESPONSE:
            self.alarm = Alarm(
                "output_off",
                f"the attitude stood still for {self._still_for:.1f} s against our commands: "
                "the IMU is frozen, or the autopilot has left OFFBOARD",
            )
