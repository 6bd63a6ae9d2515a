"""The control manager's services that check trajectories, paths and missions, and load them."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED, WORLD, Frames
from mrs_uav.core.geometry import Array, Pose
from mrs_uav.core.limits import excess_demands
from mrs_uav.core.loops import loop_span
from mrs_uav.core.mission import Mission, PayloadItem
from mrs_uav.core.records import MAX_SAMPLES, Trajectory
from mrs_uav.core.validation import check_points
from mrs_uav.managers import topics
from mrs_uav.managers.base import Handler, Manager, Staged
from mrs_uav.managers.control.containment import PluginFailure
from mrs_uav.managers.control.loaded import LoadedTrajectory
from mrs_uav.managers.control.pipeline import Pipeline
from mrs_uav.managers.control.player import Player
from mrs_uav.managers.control.steering import Steering
from mrs_uav.managers.messages import Loaded
from mrs_uav.managers.plugins import MPC_TRACKER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import Phase

#: The range of the time between a trajectory's samples [s].
_SHORTEST_DT = 0.01
_LONGEST_DT = 60.0


class _Prepared(NamedTuple):
    loaded: LoadedTrajectory  #: in `fixed_origin`, which cannot jump before the commit
    notes: list[str]
    modified: bool
    area: SafetyArea | None = None  #: with a mission's geofence


class Trajectories:
    def __init__(
        self,
        owner: Manager,
        steering: Steering,
        pipeline: Pipeline,
        area: SafetyArea,
        player: Player,
    ) -> None:
        self._owner, self._steering, self._pipeline = owner, steering, pipeline
        self._area, self._player = area, player

    def services(self) -> dict[str, Handler | Staged]:
        return {
            "trajectory_reference": Staged(self._prepare, self._load),
            "load_path": Staged(self._prepare_path, self._load),
            "load_mission": Staged(self._prepare_mission, self._load),
            "clear_geofence": self._clear_geofence,
        }

    @property
    def _frames(self) -> Frames:
        return self._steering.situation().frames

    def _clear_geofence(self) -> str:
        self._area.geofence = []
        return "only the world's safety area holds now"

    def _prepare_path(self, path: Mission) -> _Prepared:
        """Without items it keeps its times, as the path had times of arrival."""
        return self._prepare(path.trajectory, path.items)

    def _prepare_mission(self, mission: Mission) -> _Prepared:
        """A mission is flown whole or not at all."""
        area = self._area.with_geofence(mission.geofence)
        area.check_place(self._steering.situation().state.position)
        prepared = self._prepare(mission.trajectory._replace(frame=WORLD), mission.items, area)
        if prepared.modified:
            raise Refusal(f"it leaves the safety area, and would be {prepared.notes[0]}")
        if area.geofence and not area.enabled:
            prepared.notes.append("its geofence does not hold while the safety area is off")
        return prepared._replace(area=area)

    def _prepare(
        self,
        trajectory: Trajectory,
        items: Sequence[PayloadItem] = (),
        area: SafetyArea | None = None,
    ) -> _Prepared:
        """Items belong to places, so a trajectory that has any is flown by place."""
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
        trajectory = trajectory._replace(points=fixed, dt=dt, loop=loop, timed=not items)
        return _Prepared(LoadedTrajectory(trajectory, items), notes, modified)

    def _load(self, prepared: _Prepared) -> Loaded:
        now, (loaded, notes, modified, area) = self._steering.situation(), prepared
        trajectory = loaded.trajectory
        points = self._frames.between(FIXED).apply_rows(trajectory.points)
        elapsed = 0.0
        if trajectory.fly_now or now.phase is Phase.FLYING:
            now.require_goals()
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
        active = self._pipeline.tracker.name if now.phase is Phase.FLYING else MPC_TRACKER
        if verdicts[active] and (trajectory.fly_now or verdicts[MPC_TRACKER]):
            raise Refusal(verdicts[active])
        self._player.load(loaded)
        if area:
            self._area.geofence = area.geofence
        if trajectory.fly_now:
            self._player.start(elapsed)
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
