"""Compares an odometry source's orientation with the IMU's."""

from __future__ import annotations

import math

from mrs_uav.core.geometry import wrap
from mrs_uav.core.records import HEADING_CORRECTION
from mrs_uav.estimation.filter.strapdown import Strapdown
from mrs_uav.estimation.integrity.gate import Gate, Outcome
from mrs_uav.estimation.sources import Reading

#: Of the angle [s].
_SMOOTHING = 1.0
#: No sound frame turns faster than this [rad/s] against the gyro.
_FASTEST_TURN = 0.2


class Orientation:
    def __init__(self, heading_noise: float) -> None:
        self._gate = Gate(heading_noise, HEADING_CORRECTION, 1)
        self.angle = self._stamp = math.nan  #: from the inertial frame to the source's [rad]
        self.tilt = complex(math.nan)  #: its vertical in the body, less the IMU's; NaN if planar
        self._turn_rate = 0.0

    def screen(self, reading: Reading, strapdown: Strapdown, time: float) -> Outcome:
        angle = reading.measurement.heading - strapdown.heading_at(time)
        if math.isnan(self.angle):
            self.angle, self._stamp = angle, time
        share, self._stamp = min(abs(time - self._stamp) / _SMOOTHING, 1.0), time
        if abs(reading.tilt) > 1e-6:
            self.tilt = reading.tilt - complex(*strapdown.up_at(time)[:2].tolist())
        innovation = wrap(angle - self.angle)
        outcome = self._gate.judge(innovation, 0.0, 0.0, time)
        if outcome is not Outcome.OUTLIER:
            self.angle += innovation * (share if outcome is Outcome.ACCEPTED else 1.0)
        if outcome is not Outcome.JUMP:
            self._turn_rate += share / 2 * (innovation / _SMOOTHING - self._turn_rate)
        return outcome

    @property
    def is_turning(self) -> bool:
        return abs(self._turn_rate) > _FASTEST_TURN
