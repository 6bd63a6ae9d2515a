"""Who is flying: decides when setpoints may go to the autopilot at all."""

from __future__ import annotations

import math

from mrs_uav.core.errors import NotYet, Refusal
from mrs_uav.managers.autopilot import Autopilot
from mrs_uav.safety.phases import AIRBORNE, Alarm, Phase
from mrs_uav.safety.proof import Evidence
from mrs_uav.safety.standing import Sensed, Standing
from mrs_uav.safety.touchdown import PATIENCE

#: For this long [s], having been disarmed stands in for the land detector's word.
_JUST_DISARMED = 4.0
#: A heartbeat comes once a second. At this age [s] the next is overdue.
_OVERDUE = 1.3
#: At this age [s], two were lost.
_SILENT = 3.5
#: After a forced disarm, the land detector may take this long [s] to agree.
_DETECTOR_LAG = 1.0
_IN_COMMAND = AIRBORNE | {Phase.STOPPING}


class Authority:
    """Low throttle goes out only while the autopilot's fresh word and the vehicle's own sensors
    both put it on the ground.

    PX4 returns to OFFBOARD by itself when a lost stream comes back. So once control has
    gone to the pilot or to PX4, nothing is sent until the next arming, or a user's command.
    """

    def __init__(self) -> None:
        self._may_idle = self._resumes = False
        self._was_armed: bool | None = None
        self._armed_at = self._disarmed_at = self._sent_at = -math.inf
        self._obeyed_since = math.inf
        self._standing = Standing()

    def observe(self, sensed: Sensed, phase: Phase, evidence: Evidence, dt: float) -> None:
        is_disarmed = evidence.is_disarmed and evidence.silence < _OVERDUE
        is_said_down = is_disarmed if evidence.landed is None else evidence.landed
        is_parked = is_disarmed and bool(evidence.landed)
        self._standing.update(sensed, is_parked, is_said_down and phase not in AIRBORNE, dt)
        if phase in _IN_COMMAND:  # `stopping` is entered only on proof of the ground
            self._standing.is_aloft = phase in AIRBORNE

    def sent(self, now: float) -> None:
        self._sent_at = now

    def released(self) -> None:
        """The output has gone off. It comes back by itself only if nobody else took over."""
        self._may_idle, self._resumes = self._resumes, False

    def allow_idling(self, allowed: bool = True) -> None:
        self._may_idle = allowed

    def check_may_idle(self, now: float, evidence: Evidence) -> None:
        if not evidence.status.connected:
            raise Refusal("there is no word from the autopilot")
        if evidence.status.armed and not evidence.landed:
            raise Refusal("the vehicle is in the air: use uav_manager/midair_activation")
        if doubt := self._doubt(now, evidence, idling=False):
            raise NotYet(doubt)

    def check_spun_up(self, now: float, autopilot: Autopilot) -> None:
        """Thrust that is asked for in vain would wind up the take-off."""
        wait = self._obeyed_since + autopilot.spin_up - now
        if 0 < wait < math.inf:
            raise NotYet(f"{autopilot.name} needs {wait:.1f} s more to spin up its motors")

    def judge(
        self, now: float, phase: Phase, evidence: Evidence, autopilot: Autopilot
    ) -> Alarm | None:
        status = evidence.status
        if not status.connected:
            return None
        self._follow_arming(now, phase, evidence)
        if phase in _IN_COMMAND:  # `stopping` is entered only on proof of the ground
            self._standing.is_aloft = phase in AIRBORNE
        is_obeyed = status.armed and status.offboard
        self._obeyed_since = min(self._obeyed_since, now) if is_obeyed else math.inf
        if phase is Phase.OFF:
            if self._may_idle and not self._doubt(now, evidence, idling=False):
                return Alarm("output_on", "on the ground, streaming setpoints")
        elif phase is Phase.IDLE:
            # Zero throttle must not be waiting for a pilot who flips to OFFBOARD in the air.
            if doubt := self._doubt(now, evidence, idling=is_obeyed):
                self._resumes = not status.armed
                return Alarm("output_off", doubt)
        elif not self._was_armed:
            self._resumes = phase is not Phase.STOPPING
            return Alarm("disarmed", "disarmed in flight" if phase in AIRBORNE else "disarmed")
        elif phase in _IN_COMMAND:
            return self._loss_of_command(now, phase, evidence, autopilot)
        return None

    def _loss_of_command(
        self, now: float, phase: Phase, evidence: Evidence, autopilot: Autopilot
    ) -> Alarm | None:
        if not evidence.status.offboard:
            left = f"the autopilot left {autopilot.external_mode} for {evidence.status.mode}"
            return Alarm("output_off", left)
        if now - self._sent_at > autopilot.setpoint_timeout:
            gap = f"no setpoint was sent for {now - self._sent_at:.1f} s"
            return Alarm("output_off", f"{gap}; {autopilot.name} has taken over")
        if phase is Phase.STOPPING and evidence.silence > PATIENCE:
            return Alarm("autopilot_silent", f"no heartbeat for {evidence.silence:.0f} s")
        return None

    def _follow_arming(self, now: float, phase: Phase, evidence: Evidence) -> None:
        """One heartbeat that says "disarmed" is believed only where we have asked for that."""
        if evidence.status.armed:
            if self._was_armed is None:  # armed when first heard of, so it is somebody else's
                self._standing.is_aloft = True
            self._may_idle |= self._was_armed is False
            self._was_armed, self._armed_at = True, now
        elif evidence.is_disarmed or phase is Phase.STOPPING:
            self._may_idle |= self._was_armed is None
            self._was_armed, self._disarmed_at = False, now - evidence.silence

    def _doubt(self, now: float, evidence: Evidence, idling: bool) -> str:
        """Why the vehicle may not be on the ground; empty if it is proven to be.

        At our idle throttle the land detector says "in the air", so it then counts for nothing.
        """
        is_mistaken = idling or (not self._was_armed and now - self._armed_at < _DETECTOR_LAG)
        if self._standing.is_aloft or (evidence.landed is False and not is_mistaken):
            return "the vehicle is flying without us"
        if evidence.silence > _SILENT:
            return f"no heartbeat for {evidence.silence:.1f} s, so the vehicle may be flying"
        is_recent = now - self._disarmed_at < _JUST_DISARMED
        was_disarmed = is_recent and (self._standing.has_height or not self._was_armed)
        if not (idling or evidence.landed or was_disarmed):
            return "mavros/extended_state is silent, so the vehicle may be flying"
        return ""
