"""The control manager's services that only answer: transforms and validation."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal
from mrs_uav.core.frames import FIXED, LATLON, ForeignFrame
from mrs_uav.core.geometry import UP, Array, Pose, Rotation3, Vector3
from mrs_uav.core.records import MAX_SAMPLES, MAX_WAYPOINTS, Approach, Reference
from mrs_uav.core.validation import check_numbers, check_points
from mrs_uav.managers.base import Handler, Staged
from mrs_uav.managers.control.situation import Situation
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.phases import AIRBORNE


class Queries:
    """Transforms answer with the result and the name of its frame."""

    def __init__(
        self,
        config: Config,
        situation: Callable[[], Situation],
        area: SafetyArea,
        foreign_frames: dict[str, ForeignFrame],
    ) -> None:
        self._config, self._situation, self._area = config, situation, area
        self._foreign_frames = foreign_frames

    def services(self) -> dict[str, Handler | Staged]:
        handlers: dict[str, Handler] = {
            "transform_reference": self._transform_reference,
            "transform_reference_array": self._transform_references,
            "transform_pose": self._transform_pose,
            "transform_vector3": self._transform_vector,
            "validate_reference": lambda goal, frame: self._validate(goal, frame, heights=True),
            "validate_reference_2d": lambda goal, frame: self._validate(goal, frame, heights=False),
            "validate_reference_array": self._validate_each,
            "get_area": self._area.outlines,
            "get_min_z": lambda: self._area.heights()[0],
        }
        aside = {name: Staged(handler, lambda answer: answer) for name, handler in handlers.items()}
        return {**aside, "get_approach": self._approach, "learn_frame": self._learn_frame}

    def _learn_frame(self, name: str, frame: ForeignFrame) -> None:
        """For a host that knows a frame which the stack does not. It lasts one tick."""
        self._foreign_frames[name] = frame

    def _approach(self, stamp: float, dt: float) -> Approach:
        """From now until `stamp` in `fixed_origin`, or as far as the tracker's prediction goes."""
        if not 0.001 <= dt <= 60:
            raise Refusal(f"dt must be from 0.001 to 60 s, not {dt:g}")
        situation = self._situation()
        state, reference = situation.state, situation.reference
        to_fixed, prediction = situation.frames.between("", FIXED), reference.prediction
        if situation.phase not in AIRBORNE:
            above = state.position + self._config.takeoff.height * UP
            reference = Reference(above, heading=state.heading)
        elif stamp > state.stamp and prediction and prediction.states.shape[1] > 1:
            end = min(stamp, prediction.stamp + prediction.times.item(-1))
            stamps = end - dt * np.arange(max(math.ceil((end - state.stamp) / dt), 0), -1, -1)
            states = to_fixed.apply_states(np.array([prediction.state_at(t) for t in stamps]))
            return Approach(stamps.item(0), states[:, 0], states[-1, 1, :3])
        fixed = reference.moved(to_fixed)
        return Approach(state.stamp, np.array([fixed.pose]), fixed.velocity)

    def _transform_references(self, rows: Array, source: str, target: str) -> tuple[Array, str]:
        frames = self._situation().frames
        rows = check_points(rows, "list of references", MAX_SAMPLES)
        return frames.convert(rows, source, target), frames.resolve(target)

    def _transform_reference(self, pose: Pose, source: str, target: str) -> tuple[Pose, str]:
        rows, frame = self._transform_references(np.array([pose]), source, target)
        return Pose(*rows[0].tolist()), frame

    def _transform_pose(
        self, pose: tuple[Vector3, Rotation3], source: str, target: str
    ) -> tuple[tuple[Vector3, Rotation3], str]:
        position, attitude = pose
        if not np.isfinite(attitude).all():
            raise Refusal("the orientation is not a rotation")
        moved, frame = self._transform_reference(Pose.at(position, 0.0), source, target)
        return (moved.position, self._situation().frames.rotation(source, target) @ attitude), frame

    def _transform_vector(self, v: Vector3, source: str, target: str) -> tuple[Vector3, str]:
        check_numbers(v)
        frames = self._situation().frames
        if LATLON in (frames.resolve(source), frames.resolve(target)):
            raise Refusal(f"a vector has no meaning in {LATLON}")
        return frames.rotation(source, target) @ v, frames.resolve(target)

    def _validate(self, goal: Pose, frame: str, heights: bool) -> str:
        situation = self._situation()
        check_numbers(goal)
        start = situation.reference if situation.phase in AIRBORNE else situation.state
        self._area.check_move(start.position, situation.frames.convert_pose(goal, frame), heights)
        return "allowed"

    def _validate_each(self, rows: Array, frame: str) -> list[bool]:
        situation = self._situation()
        rows = check_points(rows, "list of references", MAX_WAYPOINTS)
        verdicts = []
        for row in situation.frames.convert(rows, frame):
            try:
                verdicts.append(bool(self._validate(Pose(*row), "", heights=True)))
            except Refusal:
                verdicts.append(False)
        return verdicts
