"""Keeps the frames that outlive any one estimator."""

from __future__ import annotations

from typing import Mapping

from mrs_uav.config.schema import Config
from mrs_uav.core import frames
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.core.geometry import Pose
from mrs_uav.estimation.arbiter import GROUND_TRUTH
from mrs_uav.estimation.base import Hypothesis

_LARGEST_DRIFT = 1.5
_AT_THE_ORIGIN = Pose()


class Atlas:
    """Every frame is tied to `fixed_origin`, which never jumps. When an estimator fails, the
    frames that it defined keep their last tie, so goals and fences in them stay meaningful.
    """

    def __init__(self, config: Config, first: Pose, height: float) -> None:
        self._stable_frame = frames.origin_of(config.estimation.order[0])
        self._anchors = _anchors(config)
        self._control_to_fixed = Pose()
        self._fixed_to_local = first.inverse()
        #: For each frame: the vehicle in it and in `fixed_origin`, when both were last known.
        self._ties = {frames.WORLD: (Pose(z=height), first)}
        self._anchored = False
        #: What each anchor has gained by steps and lies [m], and those that have lied since.
        self._offsets = dict.fromkeys(config.estimation.order, (0j, 0.0))
        self._misled: set[str] = set()

    def control_frame_jumped(self, transform: Pose) -> None:
        self._control_to_fixed = self._control_to_fixed.apply(transform.inverse())

    def locate(
        self,
        hypotheses: Mapping[str, Hypothesis],
        active: str,
        geodesy: Geodesy | None,
        misled: list[str],
    ) -> dict[str, Pose]:
        """The vehicle's pose in every frame. The `misled` estimators have an excluded source."""
        self._misled.update(name for name in misled if hypotheses[name].problem)
        fixed = self._control_to_fixed.apply(hypotheses[active].pose)
        poses = {frames.LEVEL_BODY: _AT_THE_ORIGIN, frames.FIXED: fixed}
        for name, hypothesis in hypotheses.items():
            if not hypothesis.problem or name == active:
                frame = frames.origin_of(name)
                poses[frame] = pose = hypothesis.pose
                self._ties[frame] = pose, fixed
        for name in self._anchors:
            if not hypotheses[name].problem:
                poses[frames.WORLD] = self._anchor(name, hypotheses[name], fixed)
                self._ties[frames.WORLD], self._anchored = (poses[frames.WORLD], fixed), True
                break
        for frame, (there, here) in self._ties.items():
            if frame not in poses:
                poses[frame] = there.apply(here.inverse()).apply(fixed)

        poses[frames.LOCAL] = self._fixed_to_local.apply(fixed)
        poses[frames.STABLE] = poses.get(self._stable_frame, fixed)
        if self._anchored and geodesy:
            x, y, z, heading = poses[frames.WORLD]
            poses[frames.UTM] = Pose(x + geodesy.easting, y + geodesy.northing, z, heading)
        return poses

    def _anchor(self, name: str, hypothesis: Hypothesis, fixed: Pose) -> Pose:
        """The vehicle in `world_origin`. Neither a step in the terrain or in a receiver's datum,
        nor what is left of a lie, may move the fence.
        """
        (x, y, z, heading), (level, lift) = hypothesis.pose, self._offsets[name]
        there, here = self._ties[frames.WORLD]
        was_misled = self._anchored and name in self._misled
        if was_misled:
            self._misled.remove(name)
            known = there.apply(here.inverse()).apply(fixed)
            level = complex(x - known.x, y - known.y)
        step = z - lift - (there.z + fixed.z - here.z)
        if was_misled or (self._anchored and (hypothesis.jump or abs(step) > _LARGEST_DRIFT)):
            lift += step
        self._offsets[name] = level, lift
        return Pose(x - level.real, y - level.imag, z - lift, heading)


def _anchors(config: Config) -> list[str]:
    """Estimators that know where they are on Earth, the best first."""
    estimation = config.estimation

    def kind(source: str | None) -> str:
        return estimation.sources[source].type if source else ""

    ranks = {}
    for name in estimation.order:
        recipe = estimation.estimators[name]
        level = kind(recipe.horizontal.position)
        if level in ("rtk", "gnss"):
            ranks[name] = (level != "rtk", kind(recipe.vertical.position) == "range")
    # A simulator's truth is given in `world_origin`.
    truth = [GROUND_TRUTH] if estimation.order[0] == GROUND_TRUTH else []
    return truth + sorted(ranks, key=ranks.__getitem__)
