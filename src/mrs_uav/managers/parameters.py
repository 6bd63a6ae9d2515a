"""Which values of the autopilot's parameters are safe for this stack."""

from __future__ import annotations

from typing import Callable, Iterator, NamedTuple, Optional

from mrs_uav.config.schema import Config
from mrs_uav.core import mavlink
from mrs_uav.managers.autopilot import ARDUCOPTER, Autopilot
from mrs_uav.managers.messages import Check

#: A parameter's value; None if this version has no such parameter.
Read = Callable[[str], Optional[float]]

_STICKS = ("roll", "pitch", "throttle", "heading")
_PX4_STICKS = ("RC_MAP_ROLL", "RC_MAP_PITCH", "RC_MAP_THROTTLE", "RC_MAP_YAW")
_PX4_SWITCHES = ("RC_MAP_FLTMODE", "RC_MAP_KILL_SW", "RC_MAP_ARM_SW", "RC_MAP_OFFB_SW")
_ARDUCOPTER_STICKS = ("RCMAP_ROLL", "RCMAP_PITCH", "RCMAP_THROTTLE", "RCMAP_YAW")
_PX4_ONBOARD_MODE, _PX4_TELEM2 = 2, 102
#: What the streams need [bytes/s].
_LEAST_DATA_RATE = 20000
#: Share by which the two may differ on the thrust that a hover takes.
_HOVER_TOLERANCE = 0.2


class Rule(NamedTuple):
    parameter: str
    safe: Callable[[float], float]  #: from a value to the nearest safe one
    otherwise: str
    #: Without it the stack cannot fly at all, so arming is refused.
    essential: bool = False

    def check(self, value: float) -> Check:
        wanted = self.safe(value)
        if abs(wanted - value) < 1e-4:
            return Check(self.parameter, True, f"{value:g}")
        return Check(self.parameter, False, f"{value:g}; set it to {wanted:g}, or {self.otherwise}")


def _one_of(*values: float) -> Callable[[float], float]:
    return lambda value: value if value in values else values[0]


def _with_bit(bit: int) -> Callable[[float], float]:
    return lambda value: int(value) | 1 << bit


_TIMEOUT = _one_of(mavlink.OFFBOARD_TIMEOUT)
_TOO_LONG = "it follows a stale setpoint for too long, or gives up on a short stall"
ARDUCOPTER_RULES = (
    Rule("GUID_OPTIONS", _with_bit(3), "it takes our thrust for a climb rate", True),
    Rule("GUID_TIMEOUT", _TIMEOUT, _TOO_LONG, True),
    Rule("ATC_ANGLE_BOOST", _one_of(0), "it adds thrust of its own in every turn", True),
    Rule("ATC_RATE_FF_ENAB", _one_of(1), "it follows our body rates late"),
    Rule("SYSID_MYGCS", _one_of(mavlink.OUR_SYSTEM), "it never notices that our link is cut"),
    Rule("FS_GCS_ENABLE", _one_of(5), "a cut link does not end in a landing"),
    Rule("FS_GCS_TIMEOUT", _one_of(2), "it drifts for too long after the link is cut"),
    Rule("FS_OPTIONS", _with_bit(2), "a lost radio takes the vehicle home, whatever our fence"),
    Rule("SCHED_LOOP_RATE", lambda rate: rate if rate >= 200 else 400, "the IMU's stream is slow"),
)


def _px4_rules(read: Read) -> Iterator[Rule]:
    yield Rule("COM_OF_LOSS_T", _TIMEOUT, _TOO_LONG)
    if read("COM_OBL_ACT") is None:  # from 1.14 on, one parameter serves with and without a radio
        yield Rule("COM_OBL_RC_ACT", _one_of(4), "it may drift or fly home when setpoints stop")
    else:
        yield Rule("COM_OBL_ACT", _one_of(0), "it does not land when setpoints stop")
        yield Rule("COM_OBL_RC_ACT", _one_of(0, 4), "it may fall or fly home when setpoints stop")
    lifts_off = "a lost radio takes the vehicle home, even from the ground and whatever our fence"
    yield Rule("COM_RCL_EXCEPT", _with_bit(2), lifts_off)
    yield Rule("THR_MDL_FAC", _one_of(0), "thrust does not follow the airframe file's curve")
    for link in ("MAV_0", "MAV_1", "MAV_2"):
        if read(f"{link}_MODE") == _PX4_ONBOARD_MODE and (port := read(f"{link}_CONFIG")):
            slow = "the IMU's stream is slow"
            yield Rule(f"{link}_RATE", lambda rate: rate * (rate >= _LEAST_DATA_RATE), slow)
            if port == _PX4_TELEM2:
                yield Rule("SER_TEL2_BAUD", lambda baud: max(baud, 921600), slow)


def rules_for(make: Autopilot, read: Read) -> list[Rule]:
    return list(ARDUCOPTER_RULES if make is ARDUCOPTER else _px4_rules(read))


def config_checks(make: Autopilot, read: Read, config: Config) -> Iterator[Check]:
    """Where the remedy is in our own files."""
    mistakes = list(_radio_mistakes(make, read, config))
    yield Check("RC mapping", not mistakes, "; ".join(mistakes) or "agrees with safety/rc")
    theirs = read("MOT_THST_HOVER") if make is ARDUCOPTER else None
    if theirs:
        ours = make.thrust(config.airframe.hover_throttle, config.airframe.motor_params)
        agree = abs(ours / theirs - 1) < _HOVER_TOLERANCE
        finding = f"a hover takes {ours:.2f} by the airframe, and {theirs:.2f} by MOT_THST_HOVER"
        yield Check("thrust model", agree, finding + "; mend motor_params" * (not agree))


def _radio_mistakes(make: Autopilot, read: Read, config: Config) -> Iterator[str]:
    """`rc/in` is raw: before the autopilot's own mapping and reversal. It counts from 1."""
    radio, is_arducopter = config.safety.rc, make is ARDUCOPTER
    for stick, parameter in zip(_STICKS, _ARDUCOPTER_STICKS if is_arducopter else _PX4_STICKS):
        channel = round(read(parameter) or 0)
        if not channel:
            continue
        if getattr(radio, stick) != channel - 1:
            yield f"{parameter} is {channel}, so set safety/rc/{stick} to {channel - 1}"
        if is_arducopter:  # which flies forward on a low pitch channel
            is_reversed = bool(read(f"RC{channel}_REVERSED")) != (stick == "pitch")
        else:
            is_reversed = (read(f"RC{channel}_REV") or 1) < 0
        if is_reversed != (stick in radio.reversed):
            verb = "add {} to" if is_reversed else "take {} out of"
            yield f"{verb.format(stick)} safety/rc/reversed"
    for key in ("steering_switch", "failsafe_switch"):
        channel = getattr(radio, key) + 1
        taken = [
            p for p in (("FLTMODE_CH",) if is_arducopter else _PX4_SWITCHES) if read(p) == channel
        ]
        if is_arducopter and read(f"RC{channel}_OPTION"):
            taken.append(f"RC{channel}_OPTION")
        for parameter in taken:
            yield f"{parameter} uses the channel of safety/rc/{key}, so move one of them"
