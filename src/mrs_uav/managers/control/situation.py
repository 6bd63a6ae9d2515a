"""The flight at one instant, as the control manager's parts are given it."""

from __future__ import annotations

from typing import NamedTuple

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import Frames
from mrs_uav.core.records import Command, Constraints, Estimate, Reference, State
from mrs_uav.safety.phases import AIRBORNE, Phase
from mrs_uav.trackers.base import TrackerStatus


class Situation(NamedTuple):
    phase: Phase
    estimate: Estimate | None
    known_frames: Frames | None
    problem: str  #: why the estimate must not be flown on
    reference: Reference
    command: Command
    constraints: Constraints
    tracker: str
    controller: str
    progress: TrackerStatus
    flight_time: float
    emergency: str  #: why this flight, or the last, ended in an emergency
    goals_locked: bool
    reflex: str  #: the one that is steering

    @property
    def state(self) -> State:
        """For commands, which are refused without a usable estimate."""
        if self.estimate is None or self.problem:
            raise Refusal(self.problem)
        return self.estimate.state

    @property
    def frames(self) -> Frames:
        if self.known_frames is None:
            raise Refusal(self.problem)
        return self.known_frames

    @property
    def tracking(self) -> bool:
        """Whether a tracker's reference is being flown."""
        return self.phase in AIRBORNE and self.phase is not Phase.FAILSAFE

    def require_goals(self) -> None:
        if self.goal_refusal:
            raise Refusal(self.goal_refusal)

    @property
    def goal_refusal(self) -> str:
        """Why goals are not accepted now; empty if they are."""
        if self.phase is not Phase.FLYING:
            cause = f" ({self.emergency})" if self.emergency else ""
            return f"not flying normally: the phase is {self.phase.value}{cause}"
        if self.reflex:
            return f"the {self.reflex} reflex is steering"
        return "goals are locked out; see enable_callbacks" if self.goals_locked else ""
