"""Decides when to ask the autopilot to disarm, and when to force it."""

from __future__ import annotations

import enum

from mrs_uav.safety.proof import Evidence

#: Between two requests [s].
_RETRY = 0.5
#: The plain request gets this long [s] before the forced one.
_PLAIN_FIRST = 1.0
#: A forced disarm must leave within this long [s] of the heartbeat that justifies it. A pilot
#: who takes over at that very moment has not lifted off yet.
FRESH = 0.15


class Disarm(enum.Enum):
    PLAIN = enum.auto()
    FORCED = enum.auto()


class Disarming:
    """One instance serves one stay in the phase `stopping`, whose throttle is zero."""

    def __init__(self) -> None:
        self._elapsed, self._since_request = 0.0, _RETRY

    def update(self, evidence: Evidence, supported_for: float, dt: float) -> Disarm | None:
        self._elapsed += dt
        self._since_request += dt
        # It followed our zero throttle just now, and did not fall: so it stands on something.
        proven = (
            evidence.obeyed_during(min(self._elapsed, supported_for))
            and evidence.obeyed_ago < FRESH
        )
        forced = proven and self._elapsed > _PLAIN_FIRST and self._since_request > FRESH
        if not forced and self._since_request < _RETRY:
            return None
        self._since_request = 0.0
        return Disarm.FORCED if forced else Disarm.PLAIN
