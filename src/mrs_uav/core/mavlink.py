"""The few MAVLink numbers that the stack and the autopilot stand-in must agree on."""

from __future__ import annotations

from mrs_uav.core.errors import NotYet, Refusal

ARM_DISARM, FORCE = 400, 21196.0
SET_MODE, CUSTOM_MODE, OFFBOARD_MODE = 176, 1.0, 6.0
SET_MESSAGE_INTERVAL = 511

ATTITUDE, LOCAL_POSITION, GLOBAL_POSITION, RAW_IMU, RANGE, ALTITUDE = 31, 32, 33, 105, 132, 141

ACCEPTED, TEMPORARILY_REJECTED, DENIED, FAILED = 0, 1, 2, 4

#: PX4 starts its failsafe after this long [s] without a setpoint (COM_OF_LOSS_T).
OFFBOARD_TIMEOUT = 0.5


def expect_accepted(result: int, what: str) -> None:
    if result == TEMPORARILY_REJECTED:
        raise NotYet(f"the autopilot rejected {what} for now; see its pre-flight messages")
    if result != ACCEPTED:
        verb = "denied" if result == DENIED else "failed or did not answer"
        raise Refusal(f"the autopilot {verb} {what} (MAVLink result {result})")
