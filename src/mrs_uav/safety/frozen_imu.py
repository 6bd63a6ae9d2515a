"""Finds an IMU whose messages go on, but no longer follow the vehicle."""

from __future__ import annotations

import math

from mrs_uav.core.geometry import Vector3, heading_of, wrap
from mrs_uav.core.records import Command, Reference, State
from mrs_uav.core.sensors import Imu
from mrs_uav.safety.phases import Alarm, Phase

#: An attitude [rad] and a rate [rad/s] that stay within this stand still.
_STILL = 0.03
#: The rates that were asked for, and not given, would have tilted the vehicle by this much [rad].
_UNANSWERED = 0.15
#: Rates are given within this long [s], even by a slow airframe.
_LONGEST_RESPONSE = 0.3
#: A difference that is smaller than this [rad/s] is the trim of the autopilot's rate loop.
_TRIM = 0.1
#: Lower than this [m], a leg may be touching.
_CLEAR_OF_GROUND = 0.5
#: Half of the slowest landing [m/s]. A vehicle that climbs or sinks faster does not stand.
_MOVING = 0.25
#: Half of the downward acceleration [m/s²] that the failsafe asks of a vehicle that stands.
_PRESSING = 1.0


def is_clear_of_ground(phase: Phase, state: State, reference: Reference, command: Command) -> bool:
    """Without a height, the ground shows as a climb or a descent that is not followed."""
    if not math.isnan(state.height):
        return state.height > _CLEAR_OF_GROUND
    if phase in (Phase.FLYING, Phase.EHOVER):
        return True
    climb = state.velocity.item(2)
    if phase is Phase.TAKEOFF:
        return climb > _MOVING
    if phase is Phase.FAILSAFE:  # which has no reference, and may have no climb rate
        is_sent_down = math.isnan(climb) or command.acceleration.item(2) < -_PRESSING
    else:
        is_sent_down = reference.velocity.item(2) < -_MOVING
    return climb < -_MOVING or not is_sent_down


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
