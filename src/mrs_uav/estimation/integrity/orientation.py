"""Compares an odometry source's orientation with the IMU's."""

from __future__ import annotations

import math

from mrs_uav.core.geometry import wrap
from mrs_uav.core.records import HEADING_CORRECTION
from mrs_uav.estimation.filter.strapdown import Strapdown
from mrs_uav.estimation.integrity.gate import Gate, Outcome
from mrs_uav.estimation.sources import Reading

#: Of the angles [s].
_SMOOTHING = 1.0
#: No sound frame turns faster than this [rad/s] against the gyro.
_FASTEST_TURN = 0.2
#: It may be frozen if its tilt stays within half of this [rad], while the IMU's changes by all of it.
_TILT_CHANGE = 0.035


class Orientation:
    def __init__(self, heading_noise: float) -> None:
        self._gate = Gate(heading_noise, HEADING_CORRECTION, 1)
        self.angle = self._stamp = math.nan  #: from the inertial frame to the source's [rad]
        self._turn_rate = 0.0
        self._tilts = self._rest = (
            0j,
            0j,
        )  #: its own and the IMU's; as they were when it last moved

    def screen(self, reading: Reading, strapdown: Strapdown, time: float) -> Outcome:
        angle = reading.measurement.heading - strapdown.heading_at(time)
        tilts = reading.tilt, complex(*strapdown.up_at(time)[:2].tolist())
        if math.isnan(self.angle):
            self.angle, self._stamp, self._tilts, self._rest = angle, time, tilts, tilts
        share, self._stamp = min(abs(time - self._stamp) / _SMOOTHING, 1.0), time
        own, imu = (old + share * (new - old) for old, new in zip(self._tilts, tilts))
        self._tilts = own, imu
        is_planar = abs(reading.tilt) < 1e-6
        if is_planar or abs(own - self._rest[0]) > _TILT_CHANGE / 2:
            self._rest = self._tilts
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

    def take_suspicion(self) -> bool:
        """True once, when the vehicle has leaned and the source has not.

        On a frozen source the vehicle gathers speed too slowly for the accelerometer to tell. But
        the IMU's own tilt can wander as far, so this only calls for a test.
        """
        has_leaned = abs(self._tilts[1] - self._rest[1]) > _TILT_CHANGE
        self._rest = self._tilts if has_leaned else self._rest
        return has_leaned
