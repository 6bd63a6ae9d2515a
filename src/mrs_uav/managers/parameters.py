"""Which values of the autopilot's parameters are safe for this stack, in each version."""

from __future__ import annotations

from typing import Callable, Iterator, NamedTuple, Optional, Tuple

from mrs_uav.config.schema import Config
from mrs_uav.core import mavlink
from mrs_uav.managers.autopilot import ARDUCOPTER, PX4, Autopilot
from mrs_uav.managers.messages import Check

#: A parameter's value; None if this version has no such parameter, or the answer was lost.
Read = Callable[[str], Optional[float]]
#: Major, minor and patch; all 0 if it is not known.
Version = Tuple[int, ...]

#: Every version has these. If neither can be read, none can.
LASTING = {PX4: ("COM_OF_LOSS_T", "THR_MDL_FAC"), ARDUCOPTER: ("GUID_OPTIONS", "FS_GCS_ENABLE")}
STICKS = ("roll", "pitch", "throttle", "heading")
PX4_STICKS = ("RC_MAP_ROLL", "RC_MAP_PITCH", "RC_MAP_THROTTLE", "RC_MAP_YAW")
ARDUCOPTER_STICKS = ("RCMAP_ROLL", "RCMAP_PITCH", "RCMAP_THROTTLE", "RCMAP_YAW")
PX4_SWITCHES = (
    "RC_MAP_FLTMODE",
    *(f"RC_MAP_{name}_SW" for name in ("KILL", "ARM", "OFFB", "RETURN", "LOITER")),
)
#: Only some versions and builds have these.
_PX4_FURTHER_SWITCHES = tuple(f"RC_MAP_{name}_SW" for name in ("TERM", "PAY", "GEAR", "TRANS"))
#: Of MAV_n_MODE.
_PX4_ONBOARD_MODE = 2
#: Of MAV_n_CONFIG.
_PX4_TELEM2 = 102
#: What the streams need [bytes/s].
_LEAST_DATA_RATE = 20000
#: Share by which the two may differ on the thrust that a hover takes.
_HOVER_TOLERANCE = 0.2
_UNREAD = "not readable; try again, and if it stays so, this firmware may have renamed it"


class Rule(NamedTuple):
    parameter: str
    safe: Callable[[float], float]  #: from a value to the nearest safe one
    otherwise: str
    also: str  #: what else the change affects
    #: Without it the stack cannot fly at all, so arming is refused.
    essential: bool = False

    def check(self, value: float | None) -> Check:
        if value is None:
            return Check(self.parameter, False, _UNREAD)
        wanted = self.safe(value)
        if abs(wanted - value) < 1e-4:
            return Check(self.parameter, True, f"{value:g}")
        advice = f"set it to {wanted:g}, or {self.otherwise}. Then {self.also}"
        return Check(self.parameter, False, f"{value:g}; {advice}")

    def mended(self, value: float) -> Check:
        change = f"was {value:g}, and is now {self.safe(value):g}"
        return Check(self.parameter, True, f"{change}. This also means that {self.also}")


def _one_of(*values: float) -> Callable[[float], float]:
    return lambda value: value if value in values else values[0]


def _with_bits(*bits: int) -> Callable[[float], float]:
    return lambda value: int(value) | sum(1 << bit for bit in bits)


_TIMEOUT = _one_of(mavlink.OFFBOARD_TIMEOUT)
_TOO_LONG = "it follows a stale setpoint for too long, or gives up on a short stall"
_OTHER_PROGRAMS = "any other program that steers it must send over twice a second"
_SLOW = "the IMU's stream is slow"
ARDUCOPTER_RULES = (
    Rule(
        "GUID_OPTIONS",
        _with_bits(3),
        "it takes our thrust for a climb rate",
        "another program's climb rate of 0.5 is taken for half thrust",
        essential=True,
    ),
    Rule("GUID_TIMEOUT", _TIMEOUT, _TOO_LONG, _OTHER_PROGRAMS, essential=True),
    Rule(
        "ATC_ANGLE_BOOST",
        _one_of(0),
        "it adds thrust of its own in every turn",
        "it sinks when it tilts in the pilot's modes, most of all in STABILIZE",
        essential=True,
    ),
    Rule(
        "ATC_RATE_FF_ENAB",
        _one_of(1),
        "it follows our body rates late",
        "it also answers the pilot's sticks more sharply",
    ),
    Rule(
        "PILOT_THR_FILT",
        _one_of(0),
        "it follows our thrust late",
        "the pilot's throttle is no longer smoothed",
    ),
    Rule(
        "FS_GCS_ENABLE",
        _one_of(5),
        "a cut link does not end in a landing",
        "once the stack has stopped, arming by hand is refused until the autopilot reboots",
    ),
    Rule(
        "FS_GCS_TIMEOUT",
        _one_of(2),
        "it drifts for too long after the link is cut",
        "a gap of 2 s in the link starts a landing",
    ),
    Rule(
        "FS_OPTIONS",
        _with_bits(2, 3, 4),
        "a lost radio takes the vehicle home, even from a landing, and a dead computer lands it "
        "under the pilot",
        "a lost radio ends no guided flight and no landing, and a lost link none by hand",
    ),
    Rule(
        "FS_THR_ENABLE",
        lambda action: action or 1,
        "it never says that the radio is lost, and the last sticks steer for ever",
        "a radio that is lost in the pilot's modes takes the vehicle home",
    ),
    Rule(
        "FS_EKF_ACTION",
        lambda action: 1 if action == 3 else action,
        "it lands in our place when its own filter fails",
        "a failed filter no longer lands it in STABILIZE or ALT_HOLD either",
    ),
    Rule(
        "SCHED_LOOP_RATE",
        lambda rate: rate if rate >= 200 else 400,
        _SLOW,
        "it must be rebooted, and its rate loop may need tuning again",
    ),
)


def _is_before(version: Version, first: Version) -> bool:
    """A version that is not known is taken for the newest."""
    return any(version) and version < first


def station_rule(version: Version) -> Rule:
    return Rule(
        "SYSID_MYGCS" if _is_before(version, (4, 7)) else "MAV_GCS_SYSID",
        _one_of(mavlink.OUR_SYSTEM),
        "it may never notice that our link is cut",
        "your ground station loses its joystick and its failsafe, and all control where only "
        "that id is obeyed",
    )


def _px4_rules(version: Version, read: Read) -> Iterator[Rule]:
    yield Rule("COM_OF_LOSS_T", _TIMEOUT, _TOO_LONG, _OTHER_PROGRAMS)
    lands = "it lands when another program's setpoints stop"
    if _is_before(version, (1, 14)):  # then there was one for with a radio, and one for without
        yield Rule("COM_OBL_ACT", _one_of(0), "it does not land when setpoints stop", lands)
        yield Rule("COM_OBL_RC_ACT", _one_of(0, 4), "it may fall when setpoints stop", lands)
    else:
        yield Rule("COM_OBL_RC_ACT", _one_of(4), "it may fly home when setpoints stop", lands)
    if not _is_before(version, (1, 13)):
        yield Rule(
            "COM_RCL_EXCEPT",
            _with_bits(2),
            "a lost radio takes the vehicle home, even from the ground and whatever our fence",
            "any flight in OFFBOARD goes on without a radio",
        )
    yield Rule(
        "THR_MDL_FAC",
        _one_of(0),
        "thrust does not follow the airframe file's curve",
        "MPC_THR_HOVER and the rate loop's gains may need tuning again",
    )
    for link in ("MAV_0", "MAV_1", "MAV_2"):
        if read(f"{link}_MODE") == _PX4_ONBOARD_MODE and (port := read(f"{link}_CONFIG")):
            fills = "it may fill half the line after a reboot"
            yield Rule(f"{link}_RATE", lambda rate: rate * (rate >= _LEAST_DATA_RATE), _SLOW, fills)
            if port == _PX4_TELEM2:
                faster = "fcu_url must name that baud rate after a reboot"
                yield Rule("SER_TEL2_BAUD", lambda baud: max(baud, 921600), _SLOW, faster)


def rules_for(make: Autopilot, version: Version, read: Read) -> list[Rule]:
    if make is ARDUCOPTER:
        return [*ARDUCOPTER_RULES, station_rule(version)]
    return list(_px4_rules(version, read))


def version_check(make: Autopilot, version: Version) -> Check:
    if not any(version):
        return Check("version", False, f"{make.name} does not tell it; try again")
    (oldest, newest), name = make.known_versions, f"{make.name} {_dotted(version)}"
    if oldest <= version[:2] <= newest:
        return Check("version", True, name)
    age, known = "older" if version < oldest else "newer", f"{_dotted(oldest)} to {_dotted(newest)}"
    finding = f"{name} is {age} than those known, {known}; it may have other unsafe parameters"
    return Check("version", True, finding, warns=True)


def _dotted(version: Version) -> str:
    return ".".join(map(str, version))


def config_checks(make: Autopilot, version: Version, read: Read, config: Config) -> Iterator[Check]:
    """Where the remedy is in our own files, or is the user's choice."""
    unread: list[str] = []

    def need(name: str) -> float:
        value = read(name)
        unread.extend([name] * (value is None))
        return value or 0.0

    mistakes = [*_stick_mistakes(make, need, config), *_switch_mistakes(make, need, read, config)]
    mistakes += [f"{', '.join(dict.fromkeys(unread))}: {_UNREAD}"] * bool(unread)
    yield Check("RC mapping", not mistakes, "; ".join(mistakes) or "agrees with safety/rc")
    if make is ARDUCOPTER:
        yield _thrust_model(read("MOT_THST_HOVER"), config)
    else:
        yield _stick_override(version, read)


def _thrust_model(theirs: float | None, config: Config) -> Check:
    if not theirs:
        return Check("MOT_THST_HOVER", False, _UNREAD)
    ours = ARDUCOPTER.thrust(config.airframe.hover_throttle, config.airframe.motor_params)
    agree = abs(ours / theirs - 1) < _HOVER_TOLERANCE
    finding = f"a hover takes {ours:.2f} by the airframe, and {theirs:.2f} by MOT_THST_HOVER"
    return Check("thrust model", agree, finding + "; mend motor_params" * (not agree))


def _stick_override(version: Version, read: Read) -> Check:
    """Either setting is safe, but sticks cannot both steer the stack and end its flight."""
    names = ["COM_RC_OVERRIDE", "MAN_OVERRIDE_SPD"]
    for name in names if _is_before(version, (1, 18)) else reversed(names):
        if (value := read(name)) is not None:
            is_on, off = (int(value) & 2, int(value) & ~2) if name == names[0] else (value >= 0, -1)
            takes_over = f"a brisk stick leaves OFFBOARD, so for RC steering set it to {off}"
            finding = takes_over if is_on else "the sticks do not leave OFFBOARD"
            return Check(name, True, f"{value:g}; {finding}", warns=bool(is_on))
    return Check(" or ".join(names), False, _UNREAD)


def _stick_mistakes(make: Autopilot, need: Callable[[str], float], config: Config) -> Iterator[str]:
    """`rc/in` is raw: before the autopilot's own mapping and reversal. It counts from 1."""
    radio, is_arducopter = config.safety.rc, make is ARDUCOPTER
    for stick, parameter in zip(STICKS, ARDUCOPTER_STICKS if is_arducopter else PX4_STICKS):
        channel = round(need(parameter))
        if not channel:
            continue
        if getattr(radio, stick) != channel - 1:
            yield f"{parameter} is {channel}, so set safety/rc/{stick} to {channel - 1}"
        if is_arducopter:  # which flies forward on a low pitch channel
            is_reversed = bool(need(f"RC{channel}_REVERSED")) != (stick == "pitch")
        else:
            is_reversed = need(f"RC{channel}_REV") < 0
        if is_reversed != (stick in radio.reversed):
            verb = "add {} to" if is_reversed else "take {} out of"
            yield f"{verb.format(stick)} safety/rc/reversed"


def _switch_mistakes(
    make: Autopilot, need: Callable[[str], float], read: Read, config: Config
) -> Iterator[str]:
    for key in ("steering_switch", "failsafe_switch"):
        channel = getattr(config.safety.rc, key) + 1
        if make is ARDUCOPTER:
            option = f"RC{channel}_OPTION"
            taken = ["FLTMODE_CH"] * (need("FLTMODE_CH") == channel) + [option] * bool(need(option))
        else:
            taken = [name for name in PX4_SWITCHES if need(name) == channel]
            taken += [name for name in _PX4_FURTHER_SWITCHES if read(name) == channel]
        for parameter in taken:
            yield f"{parameter} uses the channel of safety/rc/{key}, so move one of them"
