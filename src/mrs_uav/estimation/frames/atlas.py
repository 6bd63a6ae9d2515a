"""Keeps the frames that outlive any one estimator."""

from __future__ import annotations

from typing import Mapping

from mrs_uav.config.schema import Config
from mrs_uav.core import frames
from mrs_uav.core.geometry import Pose
from mrs_uav.estimation.base import Hypothesis


class Atlas:
    """Every frame is tied to `fixed_origin`, which never jumps. When an estimator fails, the
    frames that it defined keep their last tie, so goals and fences in them stay meaningful.
    """

    def __init__(self, config: Config, first: Pose) -> None:
        self._stable_frame = frames.origin_of(config.estimation.order[0])
        self._control_to_fixed = Pose()
        self._fixed_to_local = first.inverse()
        #: For each frame: the vehicle in it and in `fixed_origin`, when both were last known.
        self._ties: dict[str, tuple[Pose, Pose]] = {}

    def control_frame_jumped(self, transform: Pose) -> None:
        self._control_to_fixed = self._control_to_fixed.apply(transform.inverse())

    def fixed(self, control: Pose) -> Pose:
        return self._control_to_fixed.apply(control)

    def locate(self, hypotheses: Mapping[str, Hypothesis], active: str) -> dict[str, Pose]:
        """The vehicle's pose in every frame that an estimator defines."""
        fixed = self.fixed(hypotheses[active].pose)
        poses = {frames.FIXED: fixed}
        for name, hypothesis in hypotheses.items():
            frame = frames.origin_of(name)
            if not hypothesis.problem or name == active:
                poses[frame] = hypothesis.pose
                self._ties[frame] = hypothesis.pose, fixed
            elif frame in self._ties:
                there, here = self._ties[frame]
                poses[frame] = there.apply(here.inverse()).apply(fixed)
        poses[frames.LOCAL] = self._fixed_to_local.apply(fixed)
        poses[frames.STABLE] = poses.get(self._stable_frame, fixed)
        return poses
