"""Who is flying: decides when setpoints may go to the autopilot at all."""

from __future__ import annotations

import math

from mrs_uav.core.errors import NotYet, Refusal
from mrs_uav.core.liftoff import has_lifted
from mrs_uav.managers.autopilot import Autopilot
from mrs_uav.safety.phases import AIRBORNE, Alarm, Phase
from mrs_uav.safety.proof import Evidence
from mrs_uav.safety.touchdown import PATIENCE

#: For this long [s], having been disarmed stands in for the land detector's word.
_JUST_ARMED = 3.0
_LOST_HEARTBEATS = 2
#: The height at which it stands follows the estimate this slowly [s], to forgive its drift.
_GROUND_MEMORY = 3.0
_IN_COMMAND = AIRBORNE | {Phase.STOPPING}


class Authority:
    """PX4 returns to OFFBOARD by itself when a lost stream comes back. So once control has
    gone to the pilot or to PX4, nothing is sent until the next arming, or a user's command.
    """

    def __init__(self) -> None:
        self._may_idle = False
        self._was_armed: bool | None = None
        self._armed_at = self._sent_at = -math.inf
        self._obeyed_since = math.inf
        self._ground = self._z = math.nan

    def observe(self, z: float, dt: float) -> None:
        """`z` [m] is in a frame that does not jump; NaN without an estimate."""
        self._z = z
        if self._was_armed and not math.isnan(self._ground + z):
            self._ground += min(dt / _GROUND_MEMORY, 1.0) * (z - self._ground)
        else:
            self._ground = z

    def sent(self, now: float) -> None:
        self._sent_at = now

    def released(self) -> None:
        self._may_idle = False

    def allow_idling(self) -> None:
        self._may_idle = True

    def check_may_idle(self, evidence: Evidence) -> None:
        if not evidence.status.connected:
            raise Refusal("there is no word from the autopilot")
        if evidence.status.armed and not evidence.landed:
            raise Refusal("the vehicle is in the air: use uav_manager/midair_activation")

    def check_spun_up(self, now: float, autopilot: Autopilot) -> None:
        """Thrust that is asked for in vain would wind up the take-off."""
        wait = self._obeyed_since + autopilot.spin_up - now
        if 0 < wait < math.inf:
            raise NotYet(f"{autopilot.name} needs {wait:.1f} s more to spin up its motors")

    def judge(
        self, now: float, phase: Phase, evidence: Evidence, autopilot: Autopilot
    ) -> Alarm | None:
        status, heartbeats = evidence.status, evidence.silence / autopilot.heartbeat_period
        if not status.connected:
            return None
        self._follow_arming(now, status.armed)
        is_obeyed = status.armed and status.offboard
        self._obeyed_since = min(self._obeyed_since, now) if is_obeyed else math.inf
        if phase is Phase.OFF:
            if self._may_idle and not (
                status.armed and self._doubt(now, evidence, heartbeats, False)
            ):
                return Alarm("output_on", "on the ground, streaming setpoints")
        elif not status.armed:
            if phase is not Phase.IDLE:
                return Alarm("disarmed", "disarmed in flight" if phase in AIRBORNE else "disarmed")
        elif phase is Phase.IDLE:
            # Zero throttle must not be waiting for a pilot who flips to OFFBOARD in the air.
            doubt = self._doubt(now, evidence, heartbeats, idling=status.offboard)
            return Alarm("output_off", doubt) if doubt else None
        elif phase in _IN_COMMAND:
            if not status.offboard:
                left = f"the autopilot left {autopilot.external_mode} for {status.mode}"
                return Alarm("output_off", left)
            if now - self._sent_at > autopilot.setpoint_timeout:
                gap = f"no setpoint was sent for {now - self._sent_at:.1f} s"
                return Alarm("output_off", f"{gap}; {autopilot.name} has taken over")
            if phase is Phase.STOPPING and evidence.silence > PATIENCE:
                return Alarm("autopilot_silent", f"no heartbeat for {evidence.silence:.0f} s")
        return None

    def _follow_arming(self, now: float, armed: bool) -> None:
        # A vehicle that is armed when first heard of is somebody else's.
        if self._was_armed is None:
            self._may_idle = not armed
        elif armed and not self._was_armed:
            self._may_idle, self._armed_at = True, now
        self._was_armed = armed

    def _doubt(self, now: float, evidence: Evidence, missed_heartbeats: float, idling: bool) -> str:
        """Why an armed vehicle may not be on the ground; empty if it is proven to be.

        At our idle throttle the land detector says "in the air", so it then counts for nothing.
        """
        rise = self._z - self._ground
        if has_lifted(rise) or (evidence.landed is False and not idling):
            return "the vehicle is flying without us"
        if missed_heartbeats > _LOST_HEARTBEATS + 1.5:
            return f"no heartbeat for {evidence.silence:.1f} s, so the vehicle may be flying"
        just_armed = now - self._armed_at < _JUST_ARMED and not math.isnan(rise)
        if not (idling or evidence.landed or just_armed):
            return "mavros/extended_state is silent, so the vehicle may be flying"
        return ""
