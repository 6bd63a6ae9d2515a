"""Decides what the controllers may learn in each phase: the ground's friction is no wind."""

from __future__ import annotations

from typing import Iterator

from mrs_uav.controllers.base import ControllerContext
from mrs_uav.controllers.observer import MASS_IN_FLIGHT
from mrs_uav.core.records import State
from mrs_uav.safety.phases import DESCENDING, Phase
from mrs_uav.safety.takeoff import Takeoff

#: Shares of the nominal mass between which its estimate stays.
_MASS_ON_GROUND = (0.9, 2.5)
_NEAR_GROUND = 1.0
#: Without a range, the ground may be this much higher [m] than at the start.
_GROUND_MARGIN = 3.0
#: A response time that is this much longer [s] than the file says is reported.
_MUCH_SLOWER = 0.055
#: After this many findings of ringing, the loops are as slow as they get.
_MOST_RINGINGS = 4


class Learning:
    """One instance serves one flight."""

    def __init__(self, context: ControllerContext) -> None:
        self._context, self._learned = context, context.disturbances
        self._rung, self._has_warned = 0, False
        context.start_afresh()

    def permit(
        self, phase: Phase, state: State, rise: float, takeoff: Takeoff | None, dt: float
    ) -> None:
        """`rise` [m] is above the start."""
        learned = self._learned
        learned.mass_range = _MASS_ON_GROUND if takeoff and not takeoff.lifted else MASS_IN_FLIGHT
        height = state.height if state.height >= 0 else rise - _GROUND_MARGIN
        near_ground = phase in DESCENDING and not height > _NEAR_GROUND
        learned.learn_forces = phase is not Phase.FAILSAFE and not near_ground
        if takeoff and takeoff.is_leaving_ground:
            learned.lift_off(takeoff.pull, takeoff.is_rising(state), takeoff.is_free, dt)
            learned.learn_forces = False

    def findings(self) -> Iterator[tuple[str, str]]:
        """Names and messages of events: what has just been learned that the user should mend."""
        context = self._context
        ringing, response, stated = context.ringing, context.response.time, context.config.airframe
        if self._rung < ringing.count <= _MOST_RINGINGS:
            self._rung = ringing.count
            finding = f"the attitude rings at {ringing.frequency:.1f} Hz"
            remedy = "calibrate this flight, or tune the autopilot's rate loop"
            yield "ringing", f"{finding}; loops slowed to {context.bandwidth:.0%}; {remedy}"
        if response > stated.response_time + _MUCH_SLOWER and not self._has_warned:
            self._has_warned, where = True, context.config.where("airframe/response_time")
            finding = f"the rates follow {response:.2f} s late, not {stated.response_time:g} s"
            yield "slow_response", f"{finding} ({where}); allowed for"
