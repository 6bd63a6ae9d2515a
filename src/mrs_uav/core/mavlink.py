"""The MAVLink numbers that the stack, its link and the autopilot stand-in must agree on."""

from __future__ import annotations

from mrs_uav.core.errors import NotYet, Refusal

#: How either link introduces itself. ArduPilot knows its ground station by the system's id alone,
#: so that must be neither the vehicle's, which a gimbal shares, nor a ground station's 255.
OUR_SYSTEM = 254
OUR_COMPONENT = 240

#: Commands, each followed by its magic argument.
ARM_DISARM = 400
FORCE = 21196.0
SET_MODE = 176
CUSTOM_MODE = 1.0
SET_MESSAGE_INTERVAL = 511

#: Messages, as streams.
HEALTH = 1
RAW_FIX = 24
PRESSURE = 29
ATTITUDE = 31
LOCAL_POSITION = 32
GLOBAL_POSITION = 33
MOTORS = 36
RC = 65
RAW_IMU = 105
SECOND_FIX = 124
RANGE = 132
ALTITUDE = 141
BATTERY = 147
LANDED_STATE = 245
SCALED_IMU = 26

#: The radio's receiver, among the sensors of SYS_STATUS.
RC_RECEIVER = 1 << 16

ACCEPTED = 0
TEMPORARILY_REJECTED = 1
DENIED = 2
FAILED = 4

#: The autopilot must stop following a setpoint that is this old [s].
OFFBOARD_TIMEOUT = 0.5

#: By MAVROS's names: the main mode and the sub-mode.
PX4_MODES = {
    "MANUAL": (1, 0),
    "ALTCTL": (2, 0),
    "POSCTL": (3, 0),
    "AUTO.READY": (4, 1),
    "AUTO.TAKEOFF": (4, 2),
    "AUTO.LOITER": (4, 3),
    "AUTO.MISSION": (4, 4),
    "AUTO.RTL": (4, 5),
    "AUTO.LAND": (4, 6),
    "ACRO": (5, 0),
    "OFFBOARD": (6, 0),
    "STABILIZED": (7, 0),
}
ARDUCOPTER_MODES = {
    "STABILIZE": 0,
    "ACRO": 1,
    "ALT_HOLD": 2,
    "AUTO": 3,
    "GUIDED": 4,
    "LOITER": 5,
    "RTL": 6,
    "CIRCLE": 7,
    "LAND": 9,
    "DRIFT": 11,
    "SPORT": 13,
    "FLIP": 14,
    "AUTOTUNE": 15,
    "POSHOLD": 16,
    "BRAKE": 17,
    "THROW": 18,
    "AVOID_ADSB": 19,
    "GUIDED_NOGPS": 20,
    "SMART_RTL": 21,
    "AUTO_RTL": 27,
}
#: What MAVROS calls the modes for which it has no name.
UNNAMED_MODES = {"CMODE(21)": "SMART_RTL", "CMODE(27)": "AUTO_RTL"}


def packed_version(version: tuple[int, int, int]) -> int:
    return int.from_bytes(bytes((*version, 0xFF)), "big")


def unpacked_version(packed: int) -> tuple[int, ...]:
    return tuple(packed.to_bytes(4, "big")[:3])


def expect_accepted(result: int, what: str, reason: str = "") -> None:
    """`reason` is what the autopilot has said about it."""
    if result == TEMPORARILY_REJECTED or (result != ACCEPTED and reason):
        advice = f": {reason}" if reason else "; see its pre-flight messages"
        raise NotYet(f"the autopilot rejected {what} for now{advice}")
    if result != ACCEPTED:
        verb = "denied" if result == DENIED else "failed or did not answer"
        raise Refusal(f"the autopilot {verb} {what} (MAVLink result {result})")
