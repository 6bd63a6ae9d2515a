"""What both shipped estimators share: which source serves which axis, and what to do without it.

They believe what they are given. `integrity` has withheld outliers and lies, and has marked jumps.
"""

from __future__ import annotations

import cmath
import math
from abc import abstractmethod
from typing import Any

from mrs_uav.config.estimation import COMPASS
from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import Pose, clamp, wrap
from mrs_uav.core.records import HEADING_CORRECTION
from mrs_uav.estimation.base import Estimator, Hypothesis, Measurement, Motion

#: Random walk of the heading between its samples [rad per √s].
_HEADING_WALK = 0.02
#: An estimator is ready once its sources have spoken for this long [s].
_SETTLING = 1.0
#: Longest flight [s] without a position.
_INERTIAL_COAST = 1.5
#: The same with a velocity, or a backup for the height. It ends before PX4's own coasting does.
_AIDED_COAST = 4.0
#: What coasting has cost, up to this [m], is made good. More is a jump.
_COASTING_ERROR = 1.5
#: The speed at which it is made good [m/s].
CATCHING_UP = 0.5
#: Of the innovations that the monitors see [s].
_INNOVATION_SMOOTHING = 0.3
#: Roles, by whether they are the vertical one.
_POSITION = {False: "horizontal/position", True: "vertical/position"}
_VELOCITY = {False: "horizontal/velocity", True: "vertical/velocity"}
_HEADING = "heading"


class RecipeEstimator(Estimator):
    """A subclass filters the translation. Its values are x + iy, or z where `vertical` is true."""

    def __init__(self, name: str, config: Config) -> None:
        super().__init__(name, config)
        self._uses = uses = self.recipe.uses
        self._sources = {role: config.estimation.sources[s] for role, s in uses.items()}
        self._keys = self.recipe.axes
        self._roles = {s: {role for role in uses if uses[role] == s} for s in uses.values()}
        level = _POSITION[False] if _POSITION[False] in uses else _VELOCITY[False]
        needs = ([level], [_POSITION[True], _VELOCITY[True]], [_HEADING])
        #: Each entry lists roles of which one must be alive.
        self._needs = [used for need in needs if (used := [r for r in need if r in uses])]
        self._fused_at = dict.fromkeys(uses, -math.inf)
        self._innovations: list[complex] = [0j, 0j]  #: horizontal and vertical, like the next
        self._shortfalls: list[complex] = [0j, 0j]
        self._bridges: dict[bool, complex] = {}  #: the backup's origin in our frame
        self._has_backup = [False, False]
        self._follows_receiver = level in uses and self._sources[level].type == "gnss"
        self._heading = self._heading_innovation = 0.0
        self._ready_at = math.inf
        self._jump: Pose | None = None

    @abstractmethod
    def _predict(self, motion: Motion) -> None: ...

    @abstractmethod
    def _measure_position(self, vertical: bool, value: Any, stamp: float, deviation: float) -> None:
        """It reports the innovation to `_note`."""

    @abstractmethod
    def _measure_velocity(
        self, vertical: bool, value: Any, stamp: float, deviation: float
    ) -> None: ...

    @abstractmethod
    def _position_at(self, vertical: bool, stamp: float) -> Any: ...

    @abstractmethod
    def _shift(self, vertical: bool, offset: Any) -> None: ...

    @abstractmethod
    def _turn(self, angle: float) -> None:
        """The frame has turned about the vehicle."""

    def _restart_velocity(self, vertical: bool, velocity: Any) -> None:
        """What it had learned from a source that lied gives way to the backup's."""

    @abstractmethod
    def _belief(self, motion: Motion) -> tuple[Any, ...]:
        """The fields of `Hypothesis` up to the vertical acceleration, and then its deviations."""

    def update(self, motion: Motion, measurements: list[tuple[str, Measurement]]) -> Hypothesis:
        self._jump = None
        self._heading += motion.heading_rate * motion.dt
        self._heading_innovation *= max(1 - motion.dt / _INNOVATION_SMOOTHING, 0.0)
        if self.recipe.heading == COMPASS:
            self._correct_heading(wrap(motion.heading + motion.convergence - self._heading), 1.0)
        self._predict(motion)
        for source, measurement in measurements:
            if source in self._roles:
                self._fuse(self._roles[source], measurement, motion)
        if motion.stamp < self._ready_at and self._fused_at.get(_POSITION[True]) == -math.inf:
            # A rangefinder may be blind for as long as the vehicle stands.
            clearance = self.config.airframe.ground_clearance
            self._shift(True, clearance - self._position_at(True, motion.stamp))
            self._bridges.pop(True, None)
        if backup := motion.backup:
            self._bridge(True, backup.z, backup.climb, backup.z_deviation, backup.stamp, motion)
            if self._follows_receiver:
                self._bridge(
                    False, backup.position, backup.velocity, backup.deviation, backup.stamp, motion
                )

        *belief, deviations = self._belief(motion)
        variance = 2 * deviations[0] ** 2 + deviations[1] ** 2
        innovations = math.hypot(*map(abs, self._innovations)), self._heading_innovation
        return Hypothesis._make(
            (*belief, variance, *innovations, self._jump, *self._problem(motion), deviations)
        )

    def _note(self, vertical: bool, innovation: complex, dt: float) -> None:
        share = min(dt / _INNOVATION_SMOOTHING, 1.0)
        self._innovations[vertical] += share * (innovation - self._innovations[vertical])

    def _pose(self, stamp: float) -> Pose:
        level, z = self._position_at(False, stamp), self._position_at(True, stamp)
        return Pose(level.real, level.imag, z, wrap(self._heading))

    def _fuse(self, roles: set[str], sample: Measurement, motion: Motion) -> None:
        heading = self._heading - motion.heading_rate * (motion.stamp - sample.stamp)
        if _HEADING in roles and not math.isnan(sample.heading):
            self._fuse_heading(wrap(sample.heading - heading), sample.heading_jumped, motion)
        for vertical, value, deviation, jumped in (
            (False, sample.position, sample.deviation, sample.jumped),
            (True, sample.z, sample.z_deviation, sample.z_jumped),
        ):
            if _POSITION[vertical] in roles and not cmath.isnan(value):
                self._fuse_position(vertical, value, sample.stamp, deviation, jumped, motion)
        turn = self._heading - motion.heading if sample.on_compass else heading - sample.heading
        velocity = sample.velocity * cmath.rect(1.0, 0.0 if _HEADING in roles else turn)
        for vertical, value, deviation in (
            (False, velocity, sample.velocity_deviation),
            (True, sample.climb, sample.climb_deviation),
        ):
            role = _VELOCITY[vertical]
            if role in roles and not cmath.isnan(value):
                deviation = deviation if deviation > 0 else self._sources[role].velocity_noise
                self._measure_velocity(vertical, value, sample.stamp, deviation)
                self._fused_at[role] = motion.stamp

    def _fuse_heading(self, innovation: float, jumped: bool, motion: Motion) -> None:
        """With the steady gain of a Kalman filter on the gyro's heading."""
        if jumped or self._is_lost(_HEADING, motion):
            before = self._pose(motion.stamp)
            self._heading += innovation
            self._turn(innovation)
            self._record_jump(before, motion.stamp)
            if self._ready_at < math.inf and not self.config.estimation.absorb_jumps:
                self._heading_innovation = abs(innovation)
        else:
            walk = _HEADING_WALK * math.sqrt(motion.stamp - self._fused_at[_HEADING])
            self._correct_heading(innovation, walk / (walk + self._sources[_HEADING].heading_noise))
        self._fused_at[_HEADING] = motion.stamp

    def _correct_heading(self, innovation: float, gain: float) -> None:
        is_gross = abs(innovation) > HEADING_CORRECTION
        self._heading += innovation * (1.0 if is_gross else gain)
        if self._ready_at < math.inf:
            self._heading_innovation = max(self._heading_innovation, abs(innovation))

    def _fuse_position(
        self,
        vertical: bool,
        value: Any,
        stamp: float,
        deviation: float,
        jumped: bool,
        motion: Motion,
    ) -> None:
        role, shortfalls = _POSITION[vertical], self._shortfalls
        silence, is_back = motion.stamp - self._fused_at[role], self._is_lost(role, motion)
        self._fused_at[role] = motion.stamp
        if not (jumped or is_back):
            if shortfalls[vertical]:
                shortfalls[vertical] *= max(
                    1 - CATCHING_UP * silence / abs(shortfalls[vertical]), 0
                )
            deviation = deviation if deviation > 0 else self._sources[role].position_noise
            self._measure_position(vertical, value - shortfalls[vertical], stamp, deviation)
            return
        innovation, most = value - self._position_at(vertical, stamp), _COASTING_ERROR
        if vertical and silence >= _AIDED_COAST:
            # A range that was blind on the ground comes back in the take-off, which must not stall.
            most = clamp(value / 10, most / 5, most)
        if is_back and self._ready_at < math.inf and abs(innovation) < most:
            shortfalls[vertical] = innovation
            return
        shortfalls[vertical] *= not is_back
        before = self._pose(motion.stamp)
        self._shift(
            vertical, innovation - (shortfalls[vertical].real if vertical else shortfalls[0])
        )
        self._record_jump(before, motion.stamp)
        if self._ready_at < math.inf and not self.config.estimation.absorb_jumps:
            self._innovations[vertical] = innovation

    def _record_jump(self, before: Pose, stamp: float) -> None:
        self._jump = self._pose(stamp).apply(before.inverse()).apply(self._jump or Pose())

    def _bridge(
        self,
        vertical: bool,
        position: Any,
        velocity: Any,
        deviation: float,
        stamp: float,
        motion: Motion,
    ) -> None:
        """Without its own source of position, it follows the changes in the backup's."""
        is_needed = self._is_lost(_POSITION[vertical], motion) and self._ready_at < math.inf
        self._has_backup[vertical] = not cmath.isnan(position)
        if not (is_needed and self._has_backup[vertical]):
            self._bridges.pop(vertical, None)
            return
        if vertical not in self._bridges:
            self._bridges[vertical] = self._position_at(vertical, stamp) - position
            if self._keys.get(_POSITION[vertical]) in motion.excluded and not cmath.isnan(velocity):
                self._restart_velocity(vertical, velocity)
        self._measure_position(vertical, self._bridges[vertical] + position, stamp, deviation)
        if self._is_lost(_VELOCITY[vertical], motion) and not cmath.isnan(velocity):
            self._measure_velocity(vertical, velocity, stamp, deviation)

    def _is_lost(self, role: str, motion: Motion) -> bool:
        if role not in self._uses or self._keys[role] in motion.excluded:
            return True
        return motion.stamp - self._fused_at[role] > self._sources[role].timeout

    def _problem(self, motion: Motion) -> tuple[str, bool]:
        """What is wrong, and whether it can be flown on all the same."""
        problem, coasting = "", motion.stamp >= self._ready_at
        for need in self._needs:
            if self._is_lost(need[0], motion) and self._is_lost(need[-1], motion):
                source, vertical = self._sources[need[0]], self._keys[need[0]][1]
                silence = motion.stamp - max(self._fused_at[role] for role in need)
                is_bridged = (
                    need[0] != _HEADING and self._has_backup[vertical] and self._ready_at < math.inf
                )
                is_gap = silence < _AIDED_COAST and self._keys[need[0]] not in motion.excluded
                if vertical and is_bridged and is_gap:
                    continue
                coasting &= is_bridged or self._can_coast(need, silence, motion)
                span = "yet" if silence == math.inf else f"for {silence:.1f} s"
                problem = f"no usable data on {source.topic} {span} (timeout {source.timeout:g} s)"
        if problem:
            self._ready_at = self._ready_at if coasting else math.inf
            return problem, coasting
        if self._ready_at == math.inf:
            self._ready_at = motion.stamp + _SETTLING
        return "" if motion.stamp >= self._ready_at else "still settling", False

    def _can_coast(self, need: list[str], silence: float, motion: Motion) -> bool:
        """Briefly through a silence, and not at all after a lie."""
        if any(self._keys[role] in motion.excluded for role in need):
            return False
        is_level = need[0] in (_POSITION[False], _HEADING)
        aided = is_level and not self._is_lost(_VELOCITY[False], motion)
        return silence < (_AIDED_COAST if aided else _INERTIAL_COAST)
