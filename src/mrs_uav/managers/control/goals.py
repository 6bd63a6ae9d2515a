"""The control manager's motion commands: each is checked, then handed to the tracker."""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple, Sequence

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED, LATLON, LEVEL_BODY, UTM, WORLD, Frames
from mrs_uav.core.geometry import Array, Pose
from mrs_uav.core.limits import excess_demands, stopping_point
from mrs_uav.core.loops import loop_span
from mrs_uav.core.mission import Mission, PayloadItem
from mrs_uav.core.records import MAX_SAMPLES, Stream, Trajectory, VelocityCommand
from mrs_uav.core.validation import check_numbers, check_points
from mrs_uav.managers import topics
from mrs_uav.managers.base import Handler, Manager, Staged
from mrs_uav.managers.control.containment import PluginFailure
from mrs_uav.managers.control.flight import Flight
from mrs_uav.managers.control.payload import PayloadSchedule
from mrs_uav.managers.control.pipeline import Pipeline
from mrs_uav.managers.control.steering import Steering
from mrs_uav.managers.control.streams import StreamReader
from mrs_uav.managers.messages import Loaded
from mrs_uav.managers.plugins import MPC_TRACKER, SPEED_TRACKER, STREAM_TRACKER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import Phase

_SHORTEST_DT, _LONGEST_DT = 0.01, 60.0
#: A goal is given to the tracker anew when its frame has moved it by this much [m].
_MOVED = 0.15
#: That does not bring it nearer to the ground than this [m].
_CLEARANCE = 2.0


class _Prepared(NamedTuple):
    trajectory: Trajectory  #: in `fixed_origin`, which cannot jump before the commit
    notes: list[str]
    modified: bool
    payload: Sequence[PayloadItem] = ()
    area: SafetyArea | None = None  #: with a mission's geofence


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
    ) -> None:
        self._owner, self._flight, self._steering = owner, flight, steering
        self._pipeline, self._area = pipeline, area
        self._start: Pose | None = None  #: of the loaded trajectory, in `fixed_origin`
        self._streams = StreamReader(owner.config.control.stream)
        self.payload = PayloadSchedule()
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
            "hover": lambda: self._command("hover", answer="braking"),
            "trajectory_reference": Staged(self._prepare, self._load),
            "load_mission": Staged(self._prepare_mission, self._load),
            "clear_geofence": self._clear_geofence,
            "goto_trajectory_start": self._goto_start,
            "start_trajectory_tracking": lambda: self._command(
                "start_trajectory", answer="started"
            ),
            "stop_trajectory_tracking": lambda: self._command("stop_trajectory", answer="paused"),
            "resume_trajectory_tracking": lambda: self._command(
                "resume_trajectory", answer="resumed"
            ),
        }

    @property
    def _frames(self) -> Frames:
        return self._steering.situation().frames

    def reference(self, goal: Pose, frame: str) -> str:
        check_numbers(goal)
        self._require_goals()
        local = self._frames.convert_pose(goal, frame)
        answer = self._go(local)
        if self._frames.resolve(frame) in (WORLD, UTM, LATLON):
            fixed = self._frames.convert_pose(local, "", FIXED)
            self._anchored = _Anchored(goal, frame, self._pipeline.tracker.name, fixed.z, fixed)
        return answer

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
        goal_refusal = self._steering.situation().goal_refusal
        if goal_refusal:
            raise Refusal(goal_refusal)

    def _command(self, method: str, *arguments: Any, answer: str = "") -> str:
        self._require_goals()
        self._pipeline.tracker.ask(method, *arguments)
        self._anchored = None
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
        self._check_way(goal)
        answer = "flying to ({:.2f}, {:.2f}, {:.2f}), heading {:.2f}".format(*goal)
        return self._command("set_goal", goal, answer=answer)

    def _check_way(self, goal: Pose) -> None:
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
        flight.lock_goals(True)
        self._steering.fence.waive()
        return "flying there without the area check; other goals are locked out"

    def _velocity(self, command: VelocityCommand) -> str:
        check_numbers([part for part in command if part is not None and part is not command.frame])
        self._require_goals()
        frames = self._frames
        if frames.resolve(command.frame) == LATLON:
            raise Refusal(f"a velocity cannot be given in {LATLON}")
        return self._command("set_velocity", command.moved(frames.between(command.frame)))

    def _speed_command(self, command: VelocityCommand) -> str:
        self._require_tracker(SPEED_TRACKER)
        return self._velocity(command)

    def _stream(self, stream: Stream) -> str:
        self._require_goals()
        self._require_tracker(STREAM_TRACKER)
        now = self._steering.situation()
        return self._command("set_stream", *self._streams.read(stream, now.state.stamp, now.frames))

    def _require_tracker(self, name: str) -> None:
        if self._pipeline.tracker.name != name:
            raise Refusal(f"switch to {name} first")

    def _goto_start(self) -> str:
        self._require_goals()
        if self._start:
            self._check_way(self._frames.convert_pose(self._start, FIXED))
        return self._command("goto_trajectory_start", answer="flying to the start")

    def _clear_geofence(self) -> str:
        self._area.geofence = []
        return "only the world's safety area holds now"

    def _prepare_mission(self, mission: Mission) -> _Prepared:
        """A mission is flown whole or not at all."""
        area = self._area.with_geofence(mission.geofence)
        area.check_place(self._steering.situation().state.position)
        prepared = self._prepare(mission.trajectory._replace(frame=WORLD), area)
        if prepared.modified:
            raise Refusal(f"it leaves the safety area, and would be {prepared.notes[0]}")
        if area.geofence and not area.enabled:
            prepared.notes.append("its geofence does not hold while the safety area is off")
        return prepared._replace(payload=mission.payload, area=area)

    def _prepare(self, trajectory: Trajectory, area: SafetyArea | None = None) -> _Prepared:
        points = check_points(trajectory.points, "trajectory", MAX_SAMPLES)
        dt = trajectory.dt or Trajectory(points).dt
        if not _SHORTEST_DT - 1e-9 <= dt <= _LONGEST_DT:
            raise Refusal(f"dt must be from {_SHORTEST_DT:g} to {_LONGEST_DT:g} s, not {dt:g}")
        frames = self._frames
        points = frames.convert(points, trajectory.frame)
        points[:, 3] = np.unwrap(points[:, 3]) if trajectory.use_heading else 0.0
        if trajectory.loop:
            loop_span(points)

        kept, notes = _inside(area or self._area, points, frames, trajectory.loop)
        modified = bool(notes)
        notes += excess_demands(kept, dt, self._pipeline.context.constraints)
        fixed = frames.between("", FIXED).apply_rows(kept)
        loop = trajectory.loop and not modified
        return _Prepared(trajectory._replace(points=fixed, dt=dt, loop=loop), notes, modified)

    def _load(self, prepared: _Prepared) -> Loaded:
        flight, (trajectory, notes, modified, payload, area) = self._flight, prepared
        points = self._frames.between(FIXED).apply_rows(trajectory.points)
        elapsed = 0.0
        if trajectory.fly_now or flight.phase is Phase.FLYING:
            self._require_goals()
        if trajectory.fly_now:
            elapsed = (
                max(self._owner.stamp - trajectory.stamp, 0.0) if trajectory.stamp > 0 else 0.0
            )
            index = int(elapsed / trajectory.dt)
            if index >= len(points) and not trajectory.loop:
                raise Refusal(f"its stamp is {elapsed:.1f} s old, so all its samples have passed")
            self._area.check_move(
                self._pipeline.reference.position, Pose(*points[index % len(points)])
            )

        local = trajectory._replace(points=points, frame="")
        verdicts = {name: self._offer(name, local) for name in self._pipeline.trackers}
        active = self._pipeline.tracker.name if flight.phase is Phase.FLYING else MPC_TRACKER
        if verdicts[active] and (trajectory.fly_now or verdicts[MPC_TRACKER]):
            raise Refusal(verdicts[active])
        self._start = Pose(*trajectory.points[0])
        self.payload.load(payload)
        if area:
            self._area.geofence = area.geofence
        if trajectory.fly_now:
            self._command("start_trajectory", elapsed)
        for note in notes:
            self._owner.report("trajectory", f"trajectory loaded; {note}")
        self._owner.bus.publish(topics.LOADED_TRAJECTORY, trajectory._replace(frame=FIXED))
        return Loaded("; ".join([f"loaded {len(points)} samples", *notes]), modified, verdicts)

    def _offer(self, name: str, trajectory: Trajectory) -> str:
        pipeline = self._pipeline
        try:
            pipeline.trackers[name].ask("load_trajectory", trajectory)
        except Refusal as refusal:
            return str(refusal)
        except PluginFailure as failure:
            if pipeline.trackers[name] is pipeline.tracker:
                raise
            return str(failure)
        return ""


def _inside(area: SafetyArea, points: Array, frames: Frames, loop: bool) -> tuple[Array, list[str]]:
    closed = np.vstack((points, points[loop_span(points)[0]])) if loop else points
    breach = area.first_breach(closed, frames)
    if not breach:
        return points, []
    if breach[0] == 0:
        raise Refusal(f"the trajectory starts where it may not: {breach[1]}")
    return points[: breach[0]], [f"cut at sample {breach[0]}: {breach[1]}"]
