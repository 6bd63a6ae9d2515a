"""The stock estimator: horizontal, vertical and heading filters, fed as its recipe says.

It believes what it is given. `integrity` has withheld outliers and lies, and has marked jumps.
"""

from __future__ import annotations

import cmath
import math

from mrs_uav.config.estimation import COMPASS
from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import Pose, clamp, wrap
from mrs_uav.core.records import HEADING_CORRECTION
from mrs_uav.estimation.base import Estimator, Hypothesis, Measurement, Motion
from mrs_uav.estimation.filter import AxisFilter, Value

#: From the unbiased acceleration to the real one [s]. Tilt is measured; thrust has yet to come.
_LEVEL_LAG, _VERTICAL_LAG = 0.02, 0.05
_HEADING_NOISE = (1e-4, 1.0, 1.0)
_COMPASS_DEVIATION = _GYRO_DEVIATION = 0.01
_BIAS_RATE, _LARGEST_BIAS = 0.3, 0.5
#: The skew is learned at this rate [1/s] from that speed [m/s] on, and fades over this time [s].
_SKEW_RATE = 0.5
_SKEW_SPEED = 3.0
_SKEW_MEMORY = 15.0
_LARGEST_SKEW = 0.03
#: A larger correction [m] has another cause.
_SKEW_CORRECTION = 0.03
_SETTLING = 1.0
#: Longest flight [s] without a position. With a velocity, it ends before PX4's own coasting does.
_INERTIAL_COAST, _AIDED_COAST = 1.5, 4.0
#: What coasting has cost, up to this [m], is made good at this speed [m/s]. More is a jump.
_COASTING_ERROR, _CATCHING_UP = 1.5, 0.5
#: The same for a height that was long silent: this share of it, but at least that [m].
_BLIND_SHARE, _BLIND_ERROR = 0.1, 0.3
#: A gap in the height that is bridged is no reason to change the estimator, up to this long [s].
_BRIDGED_GAP = 3.0
_INNOVATION_SMOOTHING = 0.3
_XY = "horizontal/position"
_VXY = "horizontal/velocity"
_Z = "vertical/position"
_VZ = "vertical/velocity"
_HEADING = "heading"
_VELOCITY_OF = {_XY: _VXY, _Z: _VZ}


class KalmanEstimator(Estimator):
    def __init__(self, name: str, config: Config) -> None:
        super().__init__(name, config)
        self._uses = uses = self.recipe.uses
        self._sources = {role: config.estimation.sources[s] for role, s in uses.items()}
        self._keys = self.recipe.axes
        self._roles = {s: {role for role in uses if uses[role] == s} for s in uses.values()}
        # Each entry lists roles of which one must be alive.
        needs = ([_XY if _XY in uses else _VXY], [_Z, _VZ], [_HEADING])
        self._needs = [used for need in needs if (used := [r for r in need if r in uses])]
        self._fused_at = dict.fromkeys(uses, -math.inf)
        self._level = AxisFilter(config.estimation.process_noise, _LEVEL_LAG)
        self._vertical = AxisFilter(config.estimation.process_noise, _VERTICAL_LAG)
        self._heading = AxisFilter(_HEADING_NOISE, _LEVEL_LAG)
        self._level.reset(0j)
        self._axes = {_XY: self._level, _Z: self._vertical, _HEADING: self._heading}
        self._residuals: dict[str, Value] = dict.fromkeys(self._axes, 0.0)
        self._shortfalls: dict[str, Value] = dict.fromkeys(self._axes, 0.0)
        #: By role: the backup's origin in our frame, and when it was last fused.
        self._bridges: dict[str, tuple[Value, float]] = {}
        self._follows_receiver = _XY in uses and self._sources[_XY].type == "gnss"
        self._climb_bias = 0.0
        #: The velocity is turned and scaled by 1 + this, to agree with the positions.
        self._skew = 0j
        self._ready_at = math.inf
        self._jump: Pose | None = None

    def update(self, motion: Motion, measurements: list[tuple[str, Measurement]]) -> Hypothesis:
        level, vertical, heading = self._level, self._vertical, self._heading
        self._jump = None
        nose = cmath.rect(1.0, heading.position + heading.velocity * motion.dt)
        level.predict(motion.acceleration * nose, motion.dt, motion.felt and motion.felt * nose)
        vertical.predict(motion.vertical_acceleration, motion.dt, motion.felt_up)
        heading.predict(0.0, motion.dt)
        heading.correct_velocity(motion.heading_rate - heading.velocity, 0.0, _GYRO_DEVIATION)
        if self.recipe.heading == COMPASS:
            innovation = wrap(motion.heading + motion.convergence - heading.position)
            self._correct(_HEADING, innovation, 0.0, _COMPASS_DEVIATION, motion.dt)
        for source, measurement in measurements:
            if source in self._roles:
                self._fuse(self._roles[source], measurement, motion)
        if motion.stamp < self._ready_at and self._fused_at.get(_Z) == -math.inf:
            # A rangefinder may be blind for as long as the vehicle stands.
            vertical.position = self.config.airframe.ground_clearance
            self._bridges.pop(_Z, None)
        backup = motion.backup
        if backup:
            self._bridge(_Z, backup.z, backup.climb, backup.z_deviation, motion)
            if self._follows_receiver:
                self._bridge(_XY, backup.position, backup.velocity, backup.deviation, motion)

        residuals = self._residuals
        return Hypothesis(
            self._pose(),
            level.velocity,
            vertical.velocity,
            level.acceleration,
            vertical.acceleration,
            2 * level.covariance[0] + vertical.covariance[0],
            math.hypot(abs(residuals[_XY]), residuals[_Z]),
            abs(residuals[_HEADING]),
            self._jump,
            *self._problem(motion),
        )

    def _pose(self) -> Pose:
        level = self._level.position
        return Pose(level.real, level.imag, self._vertical.position, wrap(self._heading.position))

    def _fuse(self, roles: set[str], sample: Measurement, motion: Motion) -> None:
        age, level, vertical = motion.stamp - sample.stamp, self._level, self._vertical
        if _HEADING in roles and not math.isnan(sample.heading):
            innovation = wrap(sample.heading - self._heading.position_at(age))
            noise = self._sources[_HEADING].heading_noise
            self._fuse_position(_HEADING, innovation, age, noise, sample.heading_jumped, motion)
        if _XY in roles and not cmath.isnan(sample.position):
            offset = sample.position - level.position_at(age)
            self._fuse_position(_XY, offset, age, sample.deviation, sample.jumped, motion)
        if _Z in roles and not math.isnan(sample.z):
            rise = sample.z - vertical.position_at(age)
            self._fuse_position(_Z, rise, age, sample.z_deviation, sample.z_jumped, motion)
        if _VXY in roles:
            if _HEADING in roles:
                turn = 0.0
            elif sample.on_compass:
                turn = self._heading.position - motion.heading
            else:
                turn = self._heading.position_at(age) - sample.heading
            velocity = sample.velocity * cmath.rect(1.0, turn) * (1 + self._skew)
            self._fuse_velocity(_VXY, level, velocity, age, sample.velocity_deviation, motion)
        if _VZ in roles:
            climb = sample.climb - self._climb_bias
            self._fuse_velocity(_VZ, vertical, climb, age, sample.climb_deviation, motion)

    def _fuse_velocity(
        self,
        role: str,
        axis: AxisFilter,
        velocity: Value,
        age: float,
        deviation: float,
        motion: Motion,
    ) -> None:
        if not cmath.isnan(velocity):
            deviation = self._sources[role].velocity_noise if math.isnan(deviation) else deviation
            axis.correct_velocity(velocity - axis.velocity_at(age), age, deviation)
            self._fused_at[role] = motion.stamp

    def _fuse_position(
        self,
        role: str,
        innovation: Value,
        age: float,
        deviation: float,
        jumped: bool,
        motion: Motion,
    ) -> None:
        axis, silence = self._axes[role], motion.stamp - self._fused_at[role]
        is_back = self._is_lost(role, motion)
        self._fused_at[role] = motion.stamp
        was_aided = self._ready_at < math.inf and role != _HEADING
        # A range that was blind on the ground comes back in the take-off, which must not stall.
        most = _COASTING_ERROR
        if role == _Z and silence >= _AIDED_COAST:
            most = clamp(_BLIND_SHARE * axis.position, _BLIND_ERROR, most)
        if is_back and was_aided and abs(innovation) < most:
            self._shortfalls[role] = innovation
        elif jumped or is_back:
            self._take_jump(role, innovation - self._shortfalls[role] * (not is_back))
            self._shortfalls[role] *= not is_back
            if (
                is_back
                and not was_aided
                and role != _HEADING
                and self._is_lost(_VELOCITY_OF[role], motion)
            ):
                axis.reset(axis.position)
        else:
            shortfall = self._shortfalls[role]
            if shortfall:
                self._shortfalls[role] *= max(1 - _CATCHING_UP * silence / abs(shortfall), 0.0)
            deviation = self._sources[role].position_noise if math.isnan(deviation) else deviation
            self._correct(role, innovation - self._shortfalls[role], age, deviation, silence)

    def _bridge(
        self, role: str, position: Value, velocity: Value, deviation: float, motion: Motion
    ) -> None:
        """Without its own source of position, it follows the changes in the backup's."""
        axis, stamp = self._axes[role], motion.stamp
        if not self._is_lost(role, motion) or cmath.isnan(position) or self._ready_at == math.inf:
            self._bridges.pop(role, None)
            return
        origin, fused_at = self._bridges.get(role, (axis.position - position, stamp))
        self._bridges[role] = origin, stamp
        if self._is_lost(_VELOCITY_OF[role], motion):
            axis.velocity = velocity
        self._correct(role, origin + position - axis.position, 0.0, deviation, stamp - fused_at)

    def _correct(
        self, role: str, innovation: Value, age: float, deviation: float, dt: float
    ) -> None:
        axis = self._axes[role]
        before, share = axis.position, min(dt / _INNOVATION_SMOOTHING, 1.0)
        if role == _HEADING and abs(innovation) > HEADING_CORRECTION:
            axis.position += innovation
            share = float(self._ready_at < math.inf)
        else:
            axis.correct_position(innovation, age, deviation)
        self._residuals[role] += share * (innovation - self._residuals[role])
        if role == _Z:
            # Corrections that keep one sign reveal a bias: PX4's climb rate can be 0.2 m/s off.
            bias = self._climb_bias - _BIAS_RATE * (axis.position - before)
            self._climb_bias = clamp(bias, -_LARGEST_BIAS, _LARGEST_BIAS)
        elif role == _XY:
            self._learn_skew(axis.position - before, dt)

    def _learn_skew(self, correction: complex, dt: float) -> None:
        """From corrections that keep their bearing to the velocity: 0.5° is 6 cm/s at 7 m/s."""
        velocity = self._level.velocity
        correction /= max(abs(correction) / _SKEW_CORRECTION, 1.0)
        lesson = correction * velocity.conjugate() / (abs(velocity) ** 2 + _SKEW_SPEED**2)
        skew = self._skew * max(1 - dt / _SKEW_MEMORY, 0.0) + _SKEW_RATE * lesson
        self._skew = skew / max(abs(skew) / _LARGEST_SKEW, 1.0)

    def _take_jump(self, role: str, innovation: Value) -> None:
        """The vehicle has not moved: its frame has."""
        before = self._pose()
        self._axes[role].position += innovation
        if role == _HEADING:
            turn = cmath.rect(1.0, innovation)
            self._level.velocity *= turn
            self._level.acceleration *= turn
        if self._ready_at < math.inf and not self.config.estimation.absorb_jumps:
            self._residuals[role] = innovation
        self._jump = self._pose().apply(before.inverse()).apply(self._jump or Pose())

    def _is_lost(self, role: str, motion: Motion) -> bool:
        if role not in self._uses or self._keys[role] in motion.excluded:
            return True
        return motion.stamp - self._fused_at[role] > self._sources[role].timeout

    def _problem(self, motion: Motion) -> tuple[str, bool]:
        """What is wrong, and whether it can be flown on all the same."""
        problem, coasting = "", motion.stamp >= self._ready_at
        for need in self._needs:
            if self._is_lost(need[0], motion) and self._is_lost(need[-1], motion):
                source = self._sources[need[0]]
                silence = motion.stamp - max(self._fused_at[role] for role in need)
                if need[0] in (_Z, _VZ) and _Z in self._bridges and silence < _BRIDGED_GAP:
                    continue
                coasting &= self._can_coast(need, silence, motion)
                span = "yet" if silence == math.inf else f"for {silence:.1f} s"
                problem = f"no usable data on {source.topic} {span} (timeout {source.timeout:g} s)"
        if problem:
            self._ready_at = self._ready_at if coasting else math.inf
            return problem, coasting
        if self._ready_at == math.inf:
            self._ready_at = motion.stamp + _SETTLING
        return "" if motion.stamp >= self._ready_at else "still settling", False

    def _can_coast(self, need: list[str], silence: float, motion: Motion) -> bool:
        """For good on a backup, briefly through a silence, and not at all after a lie."""
        if (_Z if need[0] == _VZ else need[0]) in self._bridges:
            return True
        if any(self._keys[role] in motion.excluded for role in need):
            return False
        aided = need[0] in (_XY, _HEADING) and not self._is_lost(_VXY, motion)
        return silence < (_AIDED_COAST if aided else _INERTIAL_COAST)
