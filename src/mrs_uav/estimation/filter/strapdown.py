"""Integrates the IMU once, for all filters.

The **inertial frame** is the level frame of the autopilot's attitude, less any step of its compass.
"""

from __future__ import annotations

import bisect
import functools
import math
from typing import NamedTuple

import numpy as np

from mrs_uav.core.geometry import (
    GRAVITY,
    Array,
    Rotation3,
    Vector3,
    heading_of,
    heading_rate,
    rotation_z,
    wrap,
)
from mrs_uav.core.rates import FILTERS
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.filter.imu_noise import ImuNoise, Variances

#: Time between two updates of a filter [s].
EPOCH = FILTERS.period
#: An epoch that ends this soon [s] ends now.
_EARLY = 0.01 * EPOCH
#: Steps that are kept for late samples: 3 s.
_MEMORY = 300
#: A heading that changes this much more [rad] in one step than the gyro says has been reset.
COMPASS_STEP = 0.05


class Step(NamedTuple):
    """The IMU's running totals at one sample."""

    time: float
    #: ∫∫M dt² above ∫M dt, where the acceleration is M·(1, bias, tilt error). See `Strapdown`.
    integrals: Array
    attitude: Rotation3
    heading: float
    heading_rate: float
    variances: Variances


class Strapdown:
    """With the attitude R, its error μ about the body's x and y, and the accelerometer's bias b,

        a = R·(f − b + μ × f) − g·e₃ = M·(1, b, μ).

    That is linear in b and μ. So the integrals of the 3 × 6 matrix M serve every filter, whatever
    errors it believes in, and over any interval.
    """

    def __init__(self, response_time: float) -> None:
        self.noise = ImuNoise(response_time)
        self.now = self.epoch = Step(0.0, np.zeros((6, 6)), np.eye(3), 0.0, 0.0, Variances())
        self.compass_steps = 0.0  #: their sum [rad]: the IMU's heading, less the inertial one
        self._steps: list[Step] = []
        self._times: list[float] = []
        self.is_epoch = True  #: the last step closed one
        self._epoch_ends = EPOCH
        self._increments: dict[tuple[float, float], Array] = {}  #: that filters share in one step
        self._stack = np.zeros((9, 6))  #: the integrals above M

    def closes_epoch(self, dt: float) -> bool:
        return self.now.time + dt > self._epoch_ends - _EARLY

    def advance(self, imu: Imu, dt: float, airborne: bool, asked: float = math.nan) -> None:
        """`asked` [m/s²] is the vertical acceleration that the thrust should give.

        On the ground, a step of the compass is the autopilot mending it, and is followed.
        """
        if not self._steps:
            # By the stamp, so that a replay that starts later fuses the same samples as its flight.
            self._epoch_ends = dt + -imu.stamp % EPOCH
        last, rate = self.now, heading_rate(imu.attitude, imu.body_rate)
        heading = heading_of(imu.attitude) - self.compass_steps
        step = wrap(heading - last.heading - rate * dt)
        # After a stall of the link, samples come in a bunch, and their stamps say little.
        is_reset = abs(step) > COMPASS_STEP + EPOCH * abs(rate) and imu.attitude.item(8) > 0.5
        if is_reset and airborne and self._steps:
            self.compass_steps += step
            heading -= step
        attitude = imu.attitude
        if self.compass_steps:
            attitude = rotation_z(-self.compass_steps).dot(attitude)

        x, y, z = imu.specific_force.tolist()
        forces = x, -1.0, 0.0, 0.0, 0.0, z, y, 0.0, -1.0, 0.0, -z, 0.0, z, 0.0, 0.0, -1.0, y, -x
        stack = self._stack
        attitude.dot(np.array(forces).reshape(3, 6), stack[6:])
        stack[8, 0] = up = stack.item(8, 0) - GRAVITY
        self.noise.add(complex(x, y), up, asked, dt)
        stack[:6] = integrals = _integrator(dt).dot(stack)

        time, variances = last.time + dt, last.variances
        span = time - self.epoch.time
        if closes := self.closes_epoch(dt):
            mean = (integrals[3:, 0] - self.epoch.integrals[3:, 0]) / span
            variances = self.noise.close_epoch(mean, span)
            self._epoch_ends = time + EPOCH
        self.now = Step(time, integrals, attitude, heading, rate, variances)
        self.epoch, self.is_epoch = self.now if closes else self.epoch, closes
        self._increments.clear()
        self._steps.append(self.now)
        self._times.append(time)
        if len(self._steps) > 2 * _MEMORY:
            del self._steps[:_MEMORY], self._times[:_MEMORY]

    def increments(self, start: Step, time: float) -> Array:
        """[Δp − v·Δt, Δv] = this · (1, b, μ), from `start` to an earlier or a later time."""
        change = self._increments.get((start.time, time))
        if change is None:
            end = self.now if time == self.now.time else self._steps[self._index(time)]
            change = self._increments[start.time, time] = end.integrals - start.integrals
            change[:3] -= start.integrals[3:] * (end.time - start.time)
            if abs(time - end.time) > 1e-4:
                change[:3] += change[3:] * (time - end.time)
        return change

    def heading_at(self, time: float) -> float:
        step = self._steps[self._index(time)]
        return step.heading + (time - step.time) * step.heading_rate

    def up_at(self, time: float) -> Vector3:
        """The vertical, in the body frame."""
        index = self._index(time)
        before, after = self._steps[max(index - 1, 0)], self._steps[index]
        if not before.time < time < after.time:
            return after.attitude[2]
        share = (after.time - time) / (after.time - before.time)
        return after.attitude[2] + share * (before.attitude[2] - after.attitude[2])

    def _index(self, time: float) -> int:
        """Of the first step at or after this time."""
        return min(bisect.bisect_left(self._times, time - 1e-9), len(self._times) - 1)


@functools.lru_cache(maxsize=16)
def _integrator(dt: float) -> Array:
    """p⁺ = p + v·dt + a·dt²/2 and v⁺ = v + a·dt, for the rows of p, v and a."""
    matrix = np.eye(6, 9)
    matrix.flat[3::10], matrix.flat[6:27:10] = dt, dt * dt / 2
    return matrix
