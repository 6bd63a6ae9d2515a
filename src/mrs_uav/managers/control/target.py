"""Places a detector's sightings by where the vehicle was, and offers the target as a frame."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED, LEVEL_BODY, TARGET, ForeignFrame, Frames, UnknownFrame
from mrs_uav.core.geometry import Pose, Vector3, all_finite, heading_of, norm, rotation_z, wrap
from mrs_uav.core.sensors import Sighting
from mrs_uav.estimation.target import TargetFilter
from mrs_uav.managers.control.situation import Situation

#: The frames of this many control steps are kept, and so a sighting may be that late [s].
_STEPS = 100
_LATEST = 1.0
#: No detector on board sees further [m].
_FARTHEST = 500.0
#: A target that has not been seen for this long [s] is forgotten.
_FORGOTTEN = 4.0
#: Each sighting moves the target's heading by this share.
_HEADING_GAIN = 0.2


class TargetState(NamedTuple):
    """In the control frame, now."""

    pose: Pose
    velocity: Vector3
    age: float  #: s since a sighting arrived


class Target:
    def __init__(self, foreign_frames: dict[str, ForeignFrame]) -> None:
        self._foreign_frames = foreign_frames
        self._past: deque[tuple[float, Frames]] = deque(maxlen=_STEPS)
        self._filter, self._heading, self._heard_at = TargetFilter(), math.nan, -math.inf

    def remember(self, stamp: float, frames: Frames) -> None:
        self._past.append((stamp, frames))

    def see(self, sighting: Sighting) -> str:
        if not self._past:
            raise Refusal("there is no state estimate yet")
        if not all_finite(sighting.position):
            raise Refusal("the target's position is not known")
        now = self._past[-1][0]
        stamp = sighting.stamp or now
        if not abs(now - stamp) <= _LATEST:
            raise Refusal(f"the target's stamp is over {_LATEST:g} s from now; is its clock ours?")
        _, frames = min(self._past, key=lambda past: abs(past[0] - stamp))
        try:
            position = frames.convert_pose(Pose.at(sighting.position, 0.0), sighting.frame, FIXED)
        except UnknownFrame as unknown:
            unknown.stamp = stamp
            raise
        vehicle = frames.between(LEVEL_BODY, FIXED).position
        if not norm(position.position - vehicle) < _FARTHEST:
            raise Refusal(f"the target is not within {_FARTHEST:g} m; is its frame right?")
        heading = heading_of(frames.rotation(sighting.frame, FIXED) @ sighting.attitude)
        # The next sighting needs the camera's frame of its own instant.
        self._foreign_frames.pop(frames.resolve(sighting.frame), None)
        if abs(stamp - self._filter.stamp) > _FORGOTTEN:
            self._filter, self._heading = TargetFilter(), heading
        self._filter.update(stamp, position.position, vehicle)
        if math.isfinite(heading + self._heading):
            self._heading += _HEADING_GAIN * wrap(heading - self._heading)
        self._heard_at = now if self._filter.stamp == stamp else self._heard_at
        return "seen"

    def state(self, now: Situation) -> TargetState | None:
        if now.estimate is None or not self._filter.is_known:
            return None
        stamp = now.estimate.state.stamp
        if abs(stamp - self._heard_at) > _FORGOTTEN:
            return None
        (position, velocity), to_control = self._filter.at(stamp), now.frames.between(FIXED)
        # A detector that gives only a position leaves the orientation at zero.
        pose = Pose.at(position, self._heading if math.isfinite(self._heading) else 0.0)
        age = stamp - self._heard_at
        return TargetState(to_control.apply(pose), to_control.rotate(velocity), age)

    def renew_frames(self, now: Situation) -> None:
        """Other programs' frames last one tick. The target's has no gap, for other threads."""
        if target := self.state(now):
            pose = now.frames.between("", FIXED).apply(target.pose)
            self._foreign_frames[TARGET] = ForeignFrame(pose.position, rotation_z(pose.heading))
        for name in list(self._foreign_frames):
            if name != TARGET or not target:
                del self._foreign_frames[name]
