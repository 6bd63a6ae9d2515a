"""Finds an IMU whose messages go on, but no longer follow the vehicle."""

from __future__ import annotations

from mrs_uav.core.geometry import Vector3
from mrs_uav.safety.phases import Alarm

#: In flight, a gyro leaves a band of this width [rad/s] whenever the command does.
_STILL_RATE = 0.04
#: The rates that were asked for, and not given, would have tilted the vehicle by this much [rad].
_UNANSWERED = 0.15
#: Rates are given within this long [s], even by a slow airframe.
_LONGEST_RESPONSE = 0.3
#: A difference that is smaller than this [rad/s] is the trim of the autopilot's rate loop.
_TRIM = 0.1


class FrozenImu:
    """Nothing of ours flies without an attitude, so the autopilot must take over."""

    def __init__(self) -> None:
        self._rate = self._missed = 0j
        self._still_for = 0.0

    def update(self, measured: Vector3, asked: Vector3, is_free: bool, dt: float) -> Alarm | None:
        """Body rates [rad/s]. Unless `is_free`, the ground may be holding the vehicle."""
        rate, wanted = (complex(*each[:2].tolist()) for each in (measured, asked))
        if not is_free or abs(rate - self._rate) > _STILL_RATE:
            self._rate, self._missed, self._still_for = rate, 0j, 0.0
            return None
        self._still_for += dt
        self._missed += (wanted - rate) * dt * (abs(wanted - rate) > _TRIM)
        if abs(self._missed) > _UNANSWERED and self._still_for > _LONGEST_RESPONSE:
            finding = f"its rates stood still for {self._still_for:.1f} s against our commands"
            return Alarm("output_off", f"imu is frozen: {finding}")
        return None
