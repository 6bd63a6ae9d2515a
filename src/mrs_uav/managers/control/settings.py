"""The control manager's services that change how it flies: plugins, limits, gains, phases."""

from __future__ import annotations

from typing import Any, Callable

from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import GRAVITY, Pose, clamp
from mrs_uav.core.records import Constraints, Gains
from mrs_uav.core.validation import check_numbers
from mrs_uav.managers.base import Handler, Staged
from mrs_uav.managers.control.flight import Flight
from mrs_uav.managers.control.pipeline import Pipeline
from mrs_uav.managers.control.steering import Steering
from mrs_uav.managers.plugins import FAILSAFE_CONTROLLER, LANDOFF_TRACKER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import AIRBORNE, Alarm, Phase
from mrs_uav.safety.proof import Evidence

#: The range of a limit that a user may set, in its own SI unit.
_SMALLEST_LIMIT = 0.01
_LARGEST_LIMIT = 1000.0
#: Each second, a gain changes by at most this share of its old or new value.
_GAIN_SLEW = 1.0


class Settings:
    def __init__(
        self,
        flight: Flight,
        steering: Steering,
        pipeline: Pipeline,
        area: SafetyArea,
        evidence: Callable[[], Evidence],
        report: Callable[[str, str], None],
    ) -> None:
        self._flight, self._steering, self._pipeline, self._area = flight, steering, pipeline, area
        self._evidence, self._report = evidence, report
        self.wanted_gains = pipeline.context.gains

    def services(self) -> dict[str, Handler | Staged]:
        reflexes = self._steering.reflexes
        return {
            "switch_tracker": lambda name: self._switch(tracker=name),
            "switch_controller": lambda name: self._switch(controller=name),
            "landoff_tracker/land": lambda: self._request(Phase.LANDING),
            "landoff_tracker/eland": lambda: self._request(Phase.ELAND),
            "ehover": lambda: self._request(Phase.EHOVER),
            "eland": lambda: self._request(Phase.ELAND),
            "failsafe": lambda: self._request(Phase.FAILSAFE),
            "arm": self._disarm,
            "enable_callbacks": self._enable_goals,
            "set_constraints": self._set_constraints,
            "se3_controller/set_parameters": self._set_gains,
            "set_min_z": self._set_floor,
            "use_safety_area": _switch_for(self._area, "enabled", "safety area"),
            "bumper": _switch_for(reflexes, "bumper_on", "bumper"),
            "enable_min_height_check": _switch_for(reflexes, "min_height_on", "height guard"),
        }

    def slew_gains(self, dt: float) -> None:
        context = self._pipeline.context
        if context.gains != self.wanted_gains:
            steps = [_GAIN_SLEW * dt * max(both) for both in zip(context.gains, self.wanted_gains)]
            triples = zip(context.gains, self.wanted_gains, steps)
            context.gains = Gains(
                *(clamp(new, old - step, old + step) for old, new, step in triples)
            )

    def _switch(self, tracker: str | None = None, controller: str | None = None) -> str:
        flight, reflex = self._flight, self._steering.situation().reflex
        name = tracker if controller is None else controller
        if flight.phase is not Phase.FLYING:
            raise Refusal(f"not flying normally: the phase is {flight.phase.value}")
        if reflex:
            raise Refusal(f"the {reflex} reflex is steering")
        if name in (LANDOFF_TRACKER, FAILSAFE_CONTROLLER):
            raise Refusal(f"{name} is not switched to by name: call land, ehover or failsafe")
        if not name:
            raise Refusal("the name is empty")
        flight.switch(tracker or "", controller or "")
        self._report("switch", f"switched to {name}")
        return f"switched to {name}"

    def take_off(self, height: float) -> str:
        self._flight.take_off(height, self._evidence())
        return "taking off"

    def _request(self, phase: Phase) -> str:
        flight = self._flight
        if flight.phase not in AIRBORNE:
            raise Refusal(f"not flying: the phase is {flight.phase.value}")
        if not flight.handle(Alarm(phase.value, "asked for by a service call")):
            raise Refusal(f"already in {flight.phase.value}")
        return flight.phase.value

    def _disarm(self, arm: bool) -> str:
        flight = self._flight
        if arm:
            raise Refusal("this service only disarms: arm with hw_api/arming")
        if flight.phase not in (Phase.IDLE, Phase.STOPPING):
            raise Refusal(f"the vehicle may be in the air (phase {flight.phase.value}): land first")
        status = self._evidence().status
        if status.armed and status.offboard:
            flight.handle(Alarm("disarming", "disarming on request"))
        elif status.armed:
            raise Refusal("not in OFFBOARD: disarm with hw_api/arming")
        return "disarming"

    def _enable_goals(self, on: bool) -> str:
        self._flight.lock_goals(not on)
        if on:
            self._flight.handle(Alarm("flying/resumed", "flying normally"))
        return "goals accepted" if on else "goals locked out"

    def _set_constraints(self, constraints: Constraints) -> str:
        for value in constraints.flat():
            if not _SMALLEST_LIMIT <= value <= _LARGEST_LIMIT:
                span = f"{_SMALLEST_LIMIT:g} to {_LARGEST_LIMIT:g}"
                raise Refusal(f"every limit must be from {span}, not {value:g}")
        if (
            not 0.1 <= constraints.tilt < 1.3
            or constraints.descending.acceleration >= 0.8 * GRAVITY
        ):
            raise Refusal("the tilt must be 0.1 to 1.3 rad, the descending acceleration under 7.8")
        pipeline = self._pipeline
        pipeline.brakes, pipeline.context.constraints = (
            pipeline.brakes or pipeline.context.constraints,
            constraints,
        )
        self._steering.release_brakes()
        return "constraints set"

    def _set_gains(self, gains: Gains) -> str:
        check_numbers(gains)
        feedback = gains.kpxy, gains.kvxy, gains.kpz, gains.kvz, gains.kqrp, gains.kqy
        if min(feedback) <= 0 or min(gains) < 0:
            raise Refusal("feedback gains must be positive, and the others not negative")
        self.wanted_gains = gains
        return "gains set"

    def _set_floor(self, z: float, frame: str) -> str:
        check_numbers([z])
        self._area.set_floor(self._steering.situation().frames.between(frame).apply(Pose(z=z)).z)
        return "floor set"


def _switch_for(owner: Any, attribute: str, what: str) -> Handler:
    def toggle(on: bool) -> str:
        setattr(owner, attribute, on)
        return f"{what} {'on' if on else 'off'}"

    return toggle
