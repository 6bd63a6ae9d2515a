"""Gives the tracker to whoever should steer it: a reflex, the fence's brake, or the user."""

from __future__ import annotations

import contextlib
import math
from typing import Callable

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.sensors import RadioHealth
from mrs_uav.managers.control.fence import FenceWatch
from mrs_uav.managers.control.flight import Flight
from mrs_uav.managers.control.pipeline import Pipeline
from mrs_uav.managers.control.reflexes import Override, Reflexes
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.plugins import MPC_TRACKER, SPEED_TRACKER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import AIRBORNE, BY_GRAVITY, Alarm, Phase
from mrs_uav.safety.radio import RadioInput

#: The least time between two stages of an escalation [s].
_STAGE_INTERVAL = 2.0
#: Between two reports that the fence holds the vehicle back [s].
_REPORT_INTERVAL = 1.0


class Steering:
    def __init__(
        self,
        config: Config,
        flight: Flight,
        pipeline: Pipeline,
        area: SafetyArea,
        report: Callable[[str, str], None],
    ) -> None:
        self._config, self._flight, self._pipeline, self._report = config, flight, pipeline, report
        self.radio = RadioInput(config.safety.rc)
        self.reflexes, self.fence = Reflexes(config, area, self.radio), FenceWatch(area)
        self._reflex = self._interrupted_tracker = ""
        self._escalated_at = self._fenced_at = -math.inf

    def situation(self) -> Situation:
        return self._flight.situation(self._reflex if self._flight.phase is Phase.FLYING else "")

    def escalate(self, now: float, cause: str) -> str:
        """Enters the next enabled stage that is worse than the present phase."""
        phase = self._flight.phase
        if phase not in AIRBORNE:
            raise Refusal("not flying")
        if now - self._escalated_at < _STAGE_INTERVAL:
            raise Refusal(f"the last stage began less than {_STAGE_INTERVAL:g} s ago")
        for stage in self._config.safety.escalation:
            if BY_GRAVITY.index(Phase(stage)) > BY_GRAVITY.index(phase):
                self._escalated_at = now
                self._flight.handle(Alarm(f"escalating_failsafe/{stage}", f"asked for by {cause}"))
                return self._flight.phase.value
        raise Refusal(f"no further stage is enabled ({self._config.where('safety/escalation')})")

    def hear_of_radio(self, health: RadioHealth) -> None:
        was_lost = self.radio.is_lost
        self.radio.hear_autopilot(health.is_received)
        if self.radio.is_lost and not was_lost:
            self._report("radio_lost", "the autopilot has lost the radio; its sticks are ignored")

    def release_brakes(self) -> None:
        """Lowered limits take full effect once they suffice to stop inside the area."""
        if self._pipeline.brakes:
            situation = self.situation()
            if not situation.tracking or self.fence.can_stop_inside(situation):
                self._pipeline.brakes = None

    def update(self, now: float, dt: float) -> None:
        self.release_brakes()
        if self.radio.wants_failsafe(now):
            with contextlib.suppress(Refusal):  # the next stage comes when it is due
                self.escalate(now, "the RC switch")
        if self.radio.take_refusal():
            self._report("rc_refused", "RC steering needs centred sticks; check safety/rc")
        situation = self.situation()
        way_back, alarm = self.fence.excursion(situation)
        if alarm:
            self._flight.handle(alarm)
        if self._flight.phase is not Phase.FLYING:
            self._reflex, self.reflexes.is_navigated = "", False
            return
        self._govern(situation, dt)
        limits = self._pipeline.governor.restrain(situation.constraints)
        override = self.reflexes.decide(situation._replace(constraints=limits), way_back, now)
        if override:
            self._obey(override)
        elif self._reflex:
            self._reflex = ""
            self._pipeline.tracker.tell("hover")
            self._flight.switch(self._interrupted_tracker)
        else:
            self._supervise(situation, now)

    def _govern(self, situation: Situation, dt: float) -> None:
        governor = self._pipeline.governor
        was_free = governor.speed == math.inf
        self._pipeline.govern(situation.state, dt)
        if was_free and governor.speed < math.inf:
            message = f"full thrust is only {governor.ratio:.2f} × the need; slowing down"
            self._report("slowed", message)

    def _obey(self, override: Override) -> None:
        if not self._reflex:
            self._interrupted_tracker = self._pipeline.tracker.name
            self._flight.switch(MPC_TRACKER)
        if override.name != self._reflex:
            self._reflex = override.name
            self._report(override.name, override.reason)
        self._pipeline.tracker.tell("set_velocity", override.command)

    def _supervise(self, situation: Situation, now: float) -> None:
        breach = self.fence.breach_ahead(situation)
        if breach:
            if now - self._fenced_at > _REPORT_INTERVAL:
                self._report("fence", f"braking: {breach}")
            self._fenced_at = now
            self._flight.switch(MPC_TRACKER)
            self._pipeline.tracker.tell("hover")
        elif situation.tracker == SPEED_TRACKER and not situation.progress.have_goal:
            self._report("speed_timeout", "no speed command for 1 s; MpcTracker takes over")
            self._flight.switch(MPC_TRACKER)
