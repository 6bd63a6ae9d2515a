"""What the autopilot has told the control manager, each piece with its age."""

from __future__ import annotations

import math

from mrs_uav.core.fact import Fact
from mrs_uav.core.sensors import AutopilotStatus, Battery
from mrs_uav.safety.proof import Evidence

#: Lifetimes [s]: each allows for a few lost messages.
_LANDED = 0.7
_BATTERY = 10.0
_FIX = 0.3
_HW_API = 1.0


class AutopilotFacts:
    """`at` is when a message was true, on the monotonic clock. Older news never replaces newer."""

    def __init__(self) -> None:
        self._status: Fact[AutopilotStatus] = Fact(math.inf)
        self._obeyed: Fact[bool] = Fact(math.inf)
        self._hw_api: Fact[bool] = Fact(_HW_API)
        self._landed: Fact[bool] = Fact(_LANDED)
        self._fix: Fact[bool] = Fact(_FIX)
        self._packs: dict[str, Fact[Battery]] = {}

    def heartbeat(self, status: AutopilotStatus, at: float) -> None:
        """Only the autopilot's own heartbeat is proof: hw_api repeats old news as new."""
        if status.connected:
            self._obeyed.learn(status.offboard, at)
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
        """A pack that is unplugged reports a negative charge."""
        if battery.charge >= 0 or (math.isnan(battery.charge) and battery.voltage > 0):
            self._packs.setdefault(battery.location, Fact(_BATTERY)).learn(battery, at)

    def evidence(self, now: float) -> Evidence:
        silence = self._obeyed.age(now)
        obeyed_ago = silence if self._obeyed.at(now) else math.inf
        return Evidence(
            self._status.at(now) or AutopilotStatus(), silence, obeyed_ago, self._landed.at(now)
        )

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
