"""The versions of autopilot that the stand-in can be, and how each differs from PX4 1.11."""

from __future__ import annotations

import math

from mrs_uav.core import mavlink
from mrs_uav.core.sensors import OFFBOARD
from mrs_uav.sim.autopilot import Autopilot
from mrs_uav.sim.own_control import LEVEL

_PX4_LAND = 4
_ARDUCOPTER_LAND = 5
_THRUST_AS_THRUST = 8
#: ArduCopter keeps its motors off for 2 s after arming, and then takes 0.5 s to spin them up.
_ARMING_DELAY = 2.5


class Px4v15(Autopilot):
    version = (1, 15, 4)
    defaults = {
        "COM_OF_LOSS_T": mavlink.OFFBOARD_TIMEOUT,
        "COM_OBL_RC_ACT": _PX4_LAND,
        "COM_RCL_EXCEPT": 4,
        "THR_MDL_FAC": 0.0,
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


class ArduCopter(Autopilot):
    version, modes, external_mode = (4, 6, 0), tuple(mavlink.ARDUCOPTER_MODES), "GUIDED_NOGPS"
    first_modes, refusal = ("STABILIZE", "LOITER"), mavlink.FAILED
    defaults = {
        "GUID_OPTIONS": _THRUST_AS_THRUST,
        "GUID_TIMEOUT": mavlink.OFFBOARD_TIMEOUT,
        "ATC_ANGLE_BOOST": 0,
        "FS_GCS_ENABLE": _ARDUCOPTER_LAND,
        "FS_GCS_TIMEOUT": 2.0,
    }
    _LIKE_PX4 = {
        **dict.fromkeys(("STABILIZE", "ACRO", "ALT_HOLD", "LOITER", "POSHOLD"), "POSCTL"),
        **dict.fromkeys(("LAND", "RTL", "SMART_RTL"), "AUTO.LAND"),
    }
    _linked_at = math.inf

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
        """It has no failsafe for lost setpoints, only for the lost heartbeat of its GCS."""
        self._linked_at = self._now if is_linked else self._linked_at
        is_lost = self._now - self._linked_at > self.parameters["FS_GCS_TIMEOUT"]
        if is_lost and self.armed and self.parameters["FS_GCS_ENABLE"]:
            self._linked_at = math.inf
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


FIRMWARE = {"px4_1.11": Autopilot, "px4_1.15": Px4v15, "arducopter_4.6": ArduCopter}
