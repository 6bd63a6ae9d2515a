"""The MAVLink numbers that the stack, its link and the autopilot stand-in must agree on."""

from __future__ import annotations

from mrs_uav.core.errors import NotYet, Refusal

#: How our link introduces itself; as MAVROS does.
OUR_SYSTEM, OUR_COMPONENT = 1, 240

#: Commands, and their magic arguments.
ARM_DISARM, FORCE = 400, 21196.0
SET_MODE, CUSTOM_MODE = 176, 1.0
SET_MESSAGE_INTERVAL = 511

#: Messages, as streams.
RAW_FIX = 24
PRESSURE = 29
ATTITUDE = 31
LOCAL_POSITION = 32
GLOBAL_POSITION = 33
RC = 65
RAW_IMU = 105
SECOND_FIX = 124
RANGE = 132
ALTITUDE = 141
BATTERY = 147
LANDED_STATE = 245
SCALED_IMU = 26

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
}


def packed_version(version: tuple[int, int, int]) -> int:
    return int.from_bytes(bytes((*version, 0xFF)), "big")


def version_name(packed: int) -> str:
    return ".".join(map(str, packed.to_bytes(4, "big")[:3])) if packed else "of unknown version"


def expect_accepted(result: int, what: str, reason: str = "") -> None:
    """`reason` is what the autopilot has said about it."""
    if result == TEMPORARILY_REJECTED or (result != ACCEPTED and reason):
        advice = f": {reason}" if reason else "; see its pre-flight messages"
        raise NotYet(f"the autopilot rejected {what} for now{advice}")
    if result != ACCEPTED:
        verb = "denied" if result == DENIED else "failed or did not answer"
        raise Refusal(f"the autopilot {verb} {what} (MAVLink result {result})")
