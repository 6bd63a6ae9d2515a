"""The control manager's motion commands: each is checked, then handed to the tracker."""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED, LATLON, LEVEL_BODY, TARGET, UTM, WORLD, Frames
from mrs_uav.core.geometry import Pose
from mrs_uav.core.limits import stopping_point
from mrs_uav.core.records import Stream, VelocityCommand
from mrs_uav.core.validation import check_numbers
from mrs_uav.managers.base import Handler, Manager, Staged
from mrs_uav.managers.control.executive import Executive, Task
from mrs_uav.managers.control.flight import Flight
from mrs_uav.managers.control.pipeline import Pipeline
from mrs_uav.managers.control.pursuit import Pursuit
from mrs_uav.managers.control.steering import Steering
from mrs_uav.managers.control.streams import StreamReader
from mrs_uav.managers.control.ways import Ways
from mrs_uav.managers.plugins import MPC_TRACKER, SPEED_TRACKER, STREAM_TRACKER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import Phase

#: A goal is given to the tracker anew when its frame has moved it by this much [m].
_MOVED = 0.15
#: That does not bring it nearer to the ground than this [m].
_CLEARANCE = 2.0


class _Anchored(NamedTuple):
    """A goal as it was given, and as the tracker has it."""

    goal: Pose
    frame: str
    tracker: str
    first_z: float  #: in `fixed_origin`, like the next
    sent: Pose


class Goals:
    def __init__(
        self,
        owner: Manager,
        flight: Flight,
        steering: Steering,
        pipeline: Pipeline,
        area: SafetyArea,
        ways: Ways,
        pursuit: Pursuit,
    ) -> None:
        self._owner, self._flight, self._steering = owner, flight, steering
        self._pipeline, self._area, self._ways, self._pursuit = pipeline, area, ways, pursuit
        self.situation, self.executive = steering.situation, Executive(owner.report)
        self._streams = StreamReader(owner.config.control.stream)
        self._anchored: _Anchored | None = None

    def services(self) -> dict[str, Handler | Staged]:
        return {
            "goto": lambda goal: self.reference(goal, ""),
            "goto_fcu": lambda goal: self.reference(goal, LEVEL_BODY),
            "goto_relative": lambda offset: self._go(Pose(*np.add(self._here(), offset).tolist())),
            "goto_horizontal": self._goto_horizontal,
            "goto_altitude": lambda z: self._go(self._here()._replace(z=z)),
            "set_heading": lambda heading: self._go(self._here()._replace(heading=heading)),
            "set_heading_relative": self._turn_by,
            "reference": self.reference,
            "emergency_reference": self._emergency_reference,
            "velocity_reference": self._velocity,
            "speed_tracker/command": self._speed_command,
            "stream_tracker/command": self._stream,
            "hover": lambda: self.command("hover", answer="braking"),
            "reference_round": Staged(self._find_way, self._go_round),
            "land_on_target": self._land_on_target,
        }

    @property
    def _frames(self) -> Frames:
        return self._steering.situation().frames

    def reference(self, goal: Pose, frame: str) -> str:
        check_numbers(goal)
        self._require_goals()
        local = self._frames.convert_pose(goal, frame)
        if self._frames.resolve(frame) == TARGET:
            self.check_way(local)
            self.begin(self._pursuit.follow(goal))
            return "following the target"
        answer = self._go(local)
        if self._frames.resolve(frame) in (WORLD, UTM, LATLON):
            fixed = self._frames.convert_pose(local, "", FIXED)
            self._anchored = _Anchored(goal, frame, self._pipeline.tracker.name, fixed.z, fixed)
        return answer

    def _find_way(self, goal: Pose, frame: str) -> list[Pose]:
        check_numbers(goal)
        return [*self._ways.corners_to(goal, frame), self._frames.convert_pose(goal, frame, WORLD)]

    def _go_round(self, way: list[Pose]) -> str:
        self.begin(self._ways.go_via(way, stops_first=len(way) > 1))
        return f"flying there in {len(way)} legs"

    def _land_on_target(self) -> str:
        self.begin(self._pursuit.land())
        return self.executive.activity

    def keep_in_frame(self) -> None:
        """On the way to a goal on the Earth, the control frame may follow the terrain, or drift."""
        now, anchored = self._steering.situation(), self._anchored
        if not anchored or now.goal_refusal or now.problem or now.tracker != anchored.tracker:
            self._anchored = None
            return
        if not now.progress.have_goal or now.progress.tracking_trajectory:
            self._anchored = None
            return
        with contextlib.suppress(Refusal):  # it then flies on to where the goal was
            goal = now.frames.convert_pose(anchored.goal, anchored.frame, FIXED)
            # Rising ground may push the vehicle up, as it does on the way to any other goal.
            clear = now.frames.between("", FIXED).z + now.state.position.item(2) - now.state.height
            if clear + _CLEARANCE > goal.z:
                goal = goal._replace(z=max(goal.z, min(anchored.first_z, clear + _CLEARANCE)))
            if math.dist(goal[:3], anchored.sent[:3]) > _MOVED:
                self._go(now.frames.convert_pose(goal, FIXED))
                self._anchored = anchored._replace(sent=goal)

    def _require_goals(self) -> None:
        self._steering.situation().require_goals()

    def begin(self, task: Task, is_navigated: bool = False) -> None:
        self._require_goals()
        self.executive.begin(task)
        self._anchored, self._steering.reflexes.is_navigated = None, is_navigated

    def command(self, method: str, *arguments: Any, answer: str = "") -> str:
        self._require_goals()
        self._pipeline.tracker.ask(method, *arguments)
        self.executive.cancel()
        self._anchored = None
        self._steering.reflexes.is_navigated &= method == "hover"
        return answer

    def _here(self) -> Pose:
        return self._pipeline.reference.pose

    def _goto_horizontal(self, goal: Pose, frame: str) -> str:
        check_numbers(goal)
        return self._go(self._frames.convert_pose(goal, frame)._replace(z=self._here().z))

    def _turn_by(self, angle: float) -> str:
        return self._go(self._here()._replace(heading=self._here().heading + angle))

    def _go(self, goal: Pose) -> str:
        check_numbers(goal)
        self._require_goals()
        self.check_way(goal)
        answer = "flying to ({:.2f}, {:.2f}, {:.2f}), heading {:.2f}".format(*goal)
        return self.command("set_goal", goal, answer=answer)

    def check_way(self, goal: Pose) -> None:
        """A moving vehicle swings out as far as its stopping point, so both ways must be free."""
        area, pipeline = self._area, self._pipeline
        area.check_move(pipeline.reference.position, goal)
        if np.abs(pipeline.reference.velocity).max() > 0.3:
            try:
                area.check_move(
                    stopping_point(pipeline.reference, pipeline.context.constraints), goal
                )
            except Refusal as refusal:
                raise Refusal(f"with the braking distance, {refusal}") from None

    def _emergency_reference(self, goal: Pose, frame: str) -> str:
        flight = self._flight
        check_numbers(goal)
        if flight.phase is not Phase.FLYING:
            self._require_goals()
        goal = self._frames.convert_pose(goal, frame)
        flight.switch(MPC_TRACKER)
        self._pipeline.tracker.ask("set_goal", goal)
        self.executive.cancel()
        self._steering.reflexes.is_navigated = False
        flight.lock_goals(True)
        self._steering.fence.waive()
        return "flying there without the area check; other goals are locked out"

    def _velocity(self, command: VelocityCommand) -> str:
        check_numbers([part for part in command if part is not None and part is not command.frame])
        self._require_goals()
        frames = self._frames
        if frames.resolve(command.frame) == LATLON:
            raise Refusal(f"a velocity cannot be given in {LATLON}")
        return self.command("set_velocity", command.moved(frames.between(command.frame)))

    def _speed_command(self, command: VelocityCommand) -> str:
        self._require_tracker(SPEED_TRACKER)
        return self._velocity(command)

    def _stream(self, stream: Stream) -> str:
        self._require_goals()
        self._require_tracker(STREAM_TRACKER)
        now = self._steering.situation()
        return self.command("set_stream", *self._streams.read(stream, now.state.stamp, now.frames))

    def _require_tracker(self, name: str) -> None:
        if self._pipeline.tracker.name != name:
            raise Refusal(f"switch to {name} first")
