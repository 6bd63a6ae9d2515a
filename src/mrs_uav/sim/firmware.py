"""The versions of autopilot that the stand-in can be, and how each differs from PX4 1.11."""

from __future__ import annotations

import math

from mrs_uav.config.schema import Config
from mrs_uav.core import mavlink
from mrs_uav.core.sensors import OFFBOARD
from mrs_uav.managers.autopilot import ARDUCOPTER
from mrs_uav.managers.parameters import ARDUCOPTER_STICKS, STICKS
from mrs_uav.sim.autopilot import Autopilot
from mrs_uav.sim.own_control import LEVEL

_PX4_LAND = 4
_ARDUCOPTER_LAND = 5
_THRUST_AS_THRUST = 8
#: ArduCopter keeps its motors off for 2 s after arming, and then takes 0.5 s to spin them up.
_ARMING_DELAY = 2.5
#: Bit of FS_OPTIONS: it goes on without a radio in a guided mode.
_GUIDED = 4
#: Likewise in a landing.
_LANDING = 8
#: It goes on without its ground station in the pilot's modes.
_PILOTED = 16
_GIMBALS_SYSTEM = 1
#: A time of UTC [s].
_UTC = 1.8e9


def _renamed(parameters: dict[str, float], old: str, **new: float) -> dict[str, float]:
    return {**{name: value for name, value in parameters.items() if name != old}, **new}


class Px4v15(Autopilot):
    version = (1, 15, 4)
    defaults = {
        "COM_OF_LOSS_T": mavlink.OFFBOARD_TIMEOUT,
        "COM_OBL_RC_ACT": _PX4_LAND,
        "COM_RCL_EXCEPT": 4,
        "THR_MDL_FAC": 0.0,
        "COM_RC_OVERRIDE": 1,
    }

    def _obstacle_to_arming(self) -> str:
        if self._now < self.ready_time:
            return "Preflight Fail: ekf2 missing data"
        if self.mode == OFFBOARD and not self.streaming:
            return "Arming denied: Resolve system health failures first"
        return ""

    def _mode_without_setpoints(self) -> str:
        lands = self.parameters["COM_OBL_RC_ACT"] == _PX4_LAND or not self.has_radio
        return "AUTO.LAND" if lands else "POSCTL"


class Px4v18(Px4v15):
    version, fix_epoch = (1, 18, 0), _UTC
    defaults = _renamed(Px4v15.defaults, "COM_RC_OVERRIDE", MAN_OVERRIDE_SPD=-1.0)

    @property
    def _sticks_take_over(self) -> bool:
        return self.parameters["MAN_OVERRIDE_SPD"] >= 0


class ArduCopter(Autopilot):
    version, modes, external_mode = (4, 6, 0), tuple(mavlink.ARDUCOPTER_MODES), "GUIDED_NOGPS"
    first_modes, refusal = ("STABILIZE", "LOITER"), mavlink.FAILED
    defaults = {
        "GUID_OPTIONS": _THRUST_AS_THRUST,
        "GUID_TIMEOUT": mavlink.OFFBOARD_TIMEOUT,
        "ATC_ANGLE_BOOST": 0,
        "FS_GCS_ENABLE": _ARDUCOPTER_LAND,
        "FS_GCS_TIMEOUT": 2.0,
        "FS_OPTIONS": _GUIDED | _LANDING | _PILOTED,
        "SYSID_MYGCS": mavlink.OUR_SYSTEM,
        "SCHED_LOOP_RATE": 400,
        **dict.fromkeys(("ATC_RATE_FF_ENAB", "FS_THR_ENABLE", "FS_EKF_ACTION"), 1),
        **dict.fromkeys(("PILOT_THR_FILT", "AHRS_TRIM_X", "AHRS_TRIM_Y"), 0.0),
    }
    _station = "SYSID_MYGCS"
    _LIKE_PX4 = {
        **dict.fromkeys(("STABILIZE", "ACRO", "ALT_HOLD", "LOITER", "POSHOLD"), "POSCTL"),
        **dict.fromkeys(("LAND", "RTL", "SMART_RTL", "AUTO_RTL"), "AUTO.LAND"),
    }
    _linked_at = math.inf

    def _set_up_for(self, config: Config) -> dict[str, float]:
        radio, airframe = config.safety.rc, config.true_airframe
        found = {f"RC{k}_{what}": 0 for k in range(1, 17) for what in ("REVERSED", "OPTION")}
        for stick, name in zip(STICKS, ARDUCOPTER_STICKS):
            found[name] = channel = getattr(radio, stick) + 1
            found[f"RC{channel}_REVERSED"] = int((stick in radio.reversed) != (stick == "pitch"))
        hover = ARDUCOPTER.thrust(airframe.hover_throttle, airframe.motor_params)
        return {**found, "FLTMODE_CH": 5, "MOT_THST_HOVER": hover}

    @property
    def says_radio_is_lost(self) -> bool:
        return self.radio_is_lost and bool(self.parameters["FS_THR_ENABLE"])

    def lose_radio(self) -> None:
        self.radio_is_lost = True
        option = {self.external_mode: _GUIDED, "LAND": _LANDING}.get(self.mode, 0)
        if self.armed and self.says_radio_is_lost and not self._has_option(option):
            self.set_mode("RTL")

    def _has_option(self, bit: int) -> bool:
        return bool(int(self.parameters["FS_OPTIONS"]) & bit)

    @property
    def _timeout(self) -> float:
        return self.parameters["GUID_TIMEOUT"]

    def mode_of(self, main: int, sub: int) -> str:
        return next((n for n, k in mavlink.ARDUCOPTER_MODES.items() if k == main), "")

    def _throttle_for(self, thrust: float) -> float:
        least, most = self._curve.force(0.0), self._curve.force(1.0)
        return thrust and self._curve.throttle(least + thrust * (most - least))

    def _obstacle_to_arming(self) -> str:
        if self._now < self.ready_time:
            return "Arm: System not initialised"
        if self._LIKE_PX4.get(self.mode) == "AUTO.LAND":
            return f"Arm: {self.mode} mode not armable"
        return ""

    def set_mode(self, mode: str) -> int:
        """It needs no stream to enter its external mode."""
        if mode not in self.modes:
            return mavlink.FAILED
        self._enter(mode)
        return mavlink.ACCEPTED

    def _change_mode_unasked(self, is_linked: bool) -> None:
        """It has no failsafe for lost setpoints, only for the lost heartbeat of its GCS.

        It knows that by the system's id alone, and carries a gimbal that has the vehicle's.
        """
        station = self.parameters[self._station]
        if station == _GIMBALS_SYSTEM or (is_linked and station == mavlink.OUR_SYSTEM):
            self._linked_at = self._now
        is_lost = self._now - self._linked_at > self.parameters["FS_GCS_TIMEOUT"]
        if is_lost and self.armed and self.parameters["FS_GCS_ENABLE"]:
            self._linked_at = math.inf
            if not (self._LIKE_PX4.get(self.mode) == "POSCTL" and self._has_option(_PILOTED)):
                self.set_mode("LAND")

    def rotor_speeds(self, body_rates: list[float], dt: float) -> list[float] | None:
        is_early = self._armed_at and self._now - self._armed_at < _ARMING_DELAY
        return None if is_early else super().rotor_speeds(body_rates, dt)

    def _own_mode(self) -> str | None:
        if self.mode == self.external_mode:
            if not self.streaming:
                return LEVEL
            self.own_control.take_over(self._thrust)
            return None
        return self._LIKE_PX4.get(self.mode, "AUTO.LOITER")


class ArduCopter47(ArduCopter):
    version, _station = (4, 7, 0), "MAV_GCS_SYSID"
    defaults = _renamed(ArduCopter.defaults, "SYSID_MYGCS", MAV_GCS_SYSID=mavlink.OUR_SYSTEM)


FIRMWARE = {
    "px4_1.11": Autopilot,
    "px4_1.15": Px4v15,
    "px4_1.18": Px4v18,
    "arducopter_4.6": ArduCopter,
    "arducopter_4.7": ArduCopter47,
}
