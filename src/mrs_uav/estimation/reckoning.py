"""Dead reckoning: what the IMU alone says of the vehicle's motion.

Its frame is level, and turns with nothing: it is the IMU's own, less any step of the compass.
"""

from __future__ import annotations

import bisect
import cmath
import math
from collections import deque
from typing import NamedTuple

from mrs_uav.core.geometry import GRAVITY, Vector3, heading_of, heading_rate, wrap
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.filter import Value

#: Time between two comparisons of the sources [s].
EPOCH = 0.1
#: Steps that are kept for late samples.
_MEMORY = 300
#: A heading that changes this much more [rad] in one step than the gyro says has been reset.
_COMPASS_STEP = 0.05
#: Random walk of the velocity [m/s per √s]: at rest, and for each m/s² of acceleration.
_VELOCITY_WALK, _WALK_PER_ACCELERATION = 0.04, 0.015
#: No flight changes the acceleration by more than this [m/s²] in an epoch. Of a knock that does,
#: the samples may have missed that share.
_SMOOTH_CHANGE, _MISSED_SHOCK = 3.0, 0.5
#: In a step that is longer than this [s], the acceleration may have changed by that [m/s²].
_LONGEST_SAMPLE, _UNSEEN_ACCELERATION = 0.035, 1.5
#: Across the rotors acts only drag. Within three epochs it changes by no more than this [m/s²],
#: and that share of the acceleration. A larger step is a gust, or the accelerometer's own.
#: The same holds for the vertical acceleration that the thrust does not explain.
_DRAG_NOISE, _DRAG_PER_ACCELERATION = 0.3, 0.3
#: The thrust follows its command within the airframe's response time, and this much more [s].
_THRUST_MARGIN = 0.03
#: The velocity's walk allows for this much noise in an epoch's acceleration [m/s²]. It is
#: learned at that rate for each epoch.
_USUAL_NOISE, _NOISE_LEARNING = 0.3, 0.05
#: Vibration can bias the vertical axis as soon as the motors run [m/s² per √s].
_BIAS_WALK_AT_TAKEOFF = 0.3


class Integral(NamedTuple):
    """An acceleration, integrated twice and once."""

    position: Value = 0.0
    velocity: Value = 0.0

    def advanced(self, acceleration: Value, dt: float) -> Integral:
        position, velocity = self
        return Integral(
            position + (velocity + 0.5 * acceleration * dt) * dt, velocity + acceleration * dt
        )

    def bend_since(self, start: Integral, span: float) -> Value:
        """The displacement, less what the velocity at the start accounts for."""
        return self.position - start.position - start.velocity * span


class Epoch(NamedTuple):
    """Dead reckoning on the horizontal axes (x + iy) or the vertical, at one comparison."""

    time: float = 0.0
    motion: Integral = Integral()
    #: What a bias of 1 m/s², fixed in the body, has added to `motion`.
    unit_bias: Integral = Integral()
    nose: Value = 1.0  #: the direction of that bias now
    variance: float = 0.0  #: gathered by the velocity since the start [m²/s²]
    bias_steps: float = 0.0  #: the variance of the steps that the bias may have made [m²/s⁴]
    effort: float = 0.0  #: ∫|a| dt since the start [m/s]
    bias: Value = 0.0  #: of the accelerometer, as it was known then [m/s²]
    bias_variance: float = 0.25
    noise: float = 0.0  #: of the mean acceleration in one epoch [m/s²]


class _Step(NamedTuple):
    level: Integral
    vertical: Integral
    heading: float
    heading_rate: float
    up: Vector3


class Reckoning:
    def __init__(self, response_time: float) -> None:
        self._thrust_lag = response_time + _THRUST_MARGIN
        self._times = [0.0]
        self._steps: list[_Step] = []
        self.compass_steps = 0.0  #: their sum [rad]: the IMU's heading, less ours
        self._across = 0j  #: the specific force across the rotors, summed since the last epoch
        self._drags: deque[complex] = deque(maxlen=6)  #: its mean in each epoch
        self._unasked = 0.0  #: the same two, of the vertical acceleration that was not commanded
        self._lifts: deque[complex] = deque(maxlen=6)
        self._asked = self._unseen = self._noise_variance = 0.0
        self._acceleration = (0j, 0.0)
        self.level = self.vertical = Epoch()

    def advance(self, imu: Imu, time: float, airborne: bool) -> None:
        """On the ground, a step of the compass is the autopilot mending it, and is followed."""
        heading = heading_of(imu.attitude) - self.compass_steps
        rate, up = heading_rate(imu.attitude, imu.body_rate), imu.attitude[2]
        if not self._steps:
            self._steps.append(_Step(Integral(), Integral(), heading, rate, up))
        last, dt = self._steps[-1], time - self._times[-1]
        step = wrap(heading - last.heading - rate * dt)
        # After a stall of the link, samples come in a bunch, and their stamps say little.
        if abs(step) > _COMPASS_STEP + 0.1 * abs(rate) and airborne and up.item(2) > 0.5:
            self.compass_steps += step
            heading -= step
        self._unseen += (_UNSEEN_ACCELERATION * dt) ** 2 * (dt > _LONGEST_SAMPLE)
        turn = cmath.rect(1.0, -self.compass_steps)
        x, y, z = imu.attitude.dot(imu.specific_force).tolist()
        force = turn * complex(x, y)
        self._across += complex(imu.specific_force.item(0), imu.specific_force.item(1)) * dt
        level, vertical = last.level.advanced(force, dt), last.vertical.advanced(z - GRAVITY, dt)
        heading = last.heading + wrap(heading - last.heading)
        self._times.append(time)
        self._steps.append(_Step(level, vertical, heading, rate, up))
        if len(self._steps) > 2 * _MEMORY:
            del self._steps[:_MEMORY], self._times[:_MEMORY]

    def feel_unasked(self, felt: float, asked: float, dt: float) -> None:
        """Vertical accelerations [m/s²]: the accelerometer's, and what the controller expects."""
        self._asked += min(dt / self._thrust_lag, 1.0) * (asked - self._asked)
        self._unasked += (felt - self._asked) * dt

    def _near(self, time: float) -> tuple[_Step, float]:
        """The first step at or after this time, and how much later [s] the time is."""
        index = min(bisect.bisect_left(self._times, time), len(self._times) - 1)
        return self._steps[index], time - self._times[index]

    def motion_at(self, time: float, vertical: bool) -> Integral:
        step, later = self._near(time)
        position, velocity = step.vertical if vertical else step.level
        return Integral(position + later * velocity, velocity)

    def heading_at(self, time: float) -> float:
        """[rad], unwrapped."""
        step, later = self._near(time)
        return step.heading + later * step.heading_rate

    def up_at(self, time: float) -> Vector3:
        """The vertical, in the body frame."""
        index = min(max(bisect.bisect_left(self._times, time), 1), len(self._times) - 1)
        before, after = self._steps[index - 1].up, self._steps[index].up
        span = self._times[index] - self._times[index - 1]
        earlier = min(max((self._times[index] - time) / span, 0.0), 1.0) if span else 0.0
        return after + earlier * (before - after) if earlier > 1e-3 else after

    def close_epoch(self, taking_off: bool) -> None:
        """Brings `level` and `vertical` up to now."""
        step, time, old, old_vertical = self._steps[-1], self._times[-1], self.level, self.vertical
        dt, nose = time - old.time, cmath.rect(1.0, step.heading)
        level = (step.level.velocity - old.motion.velocity) / dt - old.bias * nose
        up = (step.vertical.velocity - old_vertical.motion.velocity) / dt - old_vertical.bias
        shock = math.hypot(abs(level - self._acceleration[0]), up - self._acceleration[1])
        self._acceleration, size = (level, up), math.hypot(abs(level), up)
        walk = _VELOCITY_WALK**2 + (_WALK_PER_ACCELERATION * size) ** 2
        knock = _MISSED_SHOCK * max(shock - _SMOOTH_CHANGE, 0.0) * dt
        self._drags.append(self._across / dt)
        self._lifts.append(self._unasked / dt)
        self._across, self._unasked = 0j, 0.0
        bias_step, lift_step = _step_in(self._drags, size), _step_in(self._lifts, abs(level))
        noise = self._learn_noise()
        shaken = max(noise**2 - _USUAL_NOISE**2, 0.0) / 2 * dt * dt
        gathered, self._unseen = walk * dt + knock**2 + shaken + self._unseen, 0.0
        variance, effort = old.variance + gathered, old.effort + size * dt
        self.level = old._replace(
            time=time,
            motion=step.level,
            unit_bias=old.unit_bias.advanced(0.5 * (nose + old.nose), dt),
            nose=nose,
            variance=variance,
            bias_steps=old.bias_steps + bias_step**2,
            noise=noise,
            effort=effort,
        )
        self.vertical = old_vertical._replace(
            time=time,
            motion=step.vertical,
            unit_bias=old_vertical.unit_bias.advanced(1.0, dt),
            variance=variance,
            bias_steps=old_vertical.bias_steps
            + lift_step**2
            + taking_off * _BIAS_WALK_AT_TAKEOFF**2 * dt,
            effort=effort,
            noise=noise,
        )

    def _learn_noise(self) -> float:
        """Drag changes smoothly, so its second differences are noise. A knock counts for little."""
        if len(self._drags) >= 3:
            square = abs(self._drags[-1] - 2 * self._drags[-2] + self._drags[-3]) ** 2 / 6
            square = min(square, 4 * max(self._noise_variance, _USUAL_NOISE**2))
            self._noise_variance += _NOISE_LEARNING * (square - self._noise_variance)
        return math.sqrt(self._noise_variance)


def _step_in(means: deque[complex], acceleration: float) -> float:
    """By how much [m/s²] the accelerometer has just left the thrust model."""
    if len(means) < 6:
        return 0.0
    change = abs(sum(list(means)[3:]) - sum(list(means)[:3])) / 3
    return max(change - _DRAG_NOISE - _DRAG_PER_ACCELERATION * acceleration, 0.0)
