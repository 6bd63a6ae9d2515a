"""What the autopilot has told the control manager, each piece with its age."""

from __future__ import annotations

import math

from mrs_uav.core.fact import Fact
from mrs_uav.core.sensors import AutopilotStatus, Battery
from mrs_uav.safety.proof import Evidence

#: Lifetimes [s]: each allows for a few lost messages.
_LANDED = 0.7
_BATTERY = 10.0
#: For how long [s] the autopilot's last position counts.
_FIX = 0.3
#: Likewise for the last word of hw_api [s].
_HW_API = 1.0
#: Heartbeats that are closer than this [s] are one, which came twice.
_SAME_HEARTBEAT = 0.05
#: Outside these [V] a pack is unplugged, or its voltage is MAVLink's "unknown".
_VOLTAGES = (2.0, 65.5)


class AutopilotFacts:
    """`at` is when a message was true, on the monotonic clock. Older news never replaces newer."""

    def __init__(self) -> None:
        self._status: Fact[AutopilotStatus] = Fact(math.inf)
        self._obeyed: Fact[bool] = Fact(math.inf)
        self._hw_api: Fact[bool] = Fact(_HW_API)
        self._landed: Fact[bool] = Fact(_LANDED)
        self._fix: Fact[bool] = Fact(_FIX)
        self._packs: dict[str, Fact[Battery]] = {}
        self._disarmed_heartbeats = 0

    def heartbeat(self, status: AutopilotStatus, at: float) -> None:
        """Only the autopilot's own heartbeat is proof: hw_api repeats old news as new."""
        if status.connected:
            is_new = self._obeyed.age(at) > _SAME_HEARTBEAT
            if self._obeyed.learn(status.offboard, at):
                self._disarmed_heartbeats = (self._disarmed_heartbeats + is_new) * (
                    not status.armed
                )
            if not self._hw_api.at(at):
                self._status.learn(status, at)

    def hw_api(self, status: AutopilotStatus, at: float) -> None:
        """It knows sooner, from the answers to its commands."""
        if status.connected:
            self._hw_api.learn(True, at)
            self._status.learn(status, at)

    def landed(self, landed: bool, at: float) -> None:
        self._landed.learn(landed, at)

    def fix(self, valid: bool, at: float) -> None:
        self._fix.learn(valid, at)

    def battery(self, battery: Battery, at: float) -> None:
        """The charge is negative for a pack that is unplugged, or has no current sensor."""
        if battery.charge >= 0 or _VOLTAGES[0] < battery.voltage < _VOLTAGES[1]:
            self._packs.setdefault(battery.location, Fact(_BATTERY)).learn(battery, at)

    def evidence(self, now: float) -> Evidence:
        silence = self._obeyed.age(now)
        obeyed_ago = silence if self._obeyed.at(now) else math.inf
        status, landed = self._status.at(now) or AutopilotStatus(), self._landed.at(now)
        return Evidence(status, silence, obeyed_ago, landed, self._disarmed_heartbeats)

    def has_fix(self, now: float) -> bool:
        return bool(self._fix.at(now))

    def charge(self, now: float) -> float:
        """Of the emptiest pack; NaN if none is known."""
        return min((p.charge for p in self._known_packs(now) if p.charge >= 0), default=math.nan)

    def voltage(self, now: float) -> float:
        """Of the pack with the highest, which is taken to feed the motors; NaN if none is known."""
        return max((pack.voltage for pack in self._known_packs(now)), default=math.nan)

    def _known_packs(self, now: float) -> list[Battery]:
        return [pack for fact in self._packs.values() if (pack := fact.at(now))]
