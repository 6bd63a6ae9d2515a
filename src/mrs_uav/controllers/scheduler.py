"""The one scheduler of the bandwidth: the share of their shipped speed at which all loops run."""

from __future__ import annotations

from mrs_uav.config.schema import Config
from mrs_uav.controllers.response import Response
from mrs_uav.controllers.ringing import Ringing
from mrs_uav.controllers.tuning import bandwidth_for
from mrs_uav.core.geometry import Vector3

#: Each time that the loop rings, it keeps this share of its speed.
_STEP = 0.8
#: But no less than this share of the speed that the airframe's file gives it.
_SOFTEST = 0.5


class Scheduler:
    """p = min(1, 0.14 s / (τ + margin), c), for the longer of the stated and the learned response
    time τ. Ringing lowers the cap c. Both find the same delay, so they are not multiplied.
    """

    def __init__(self, config: Config) -> None:
        stated, self._margin = config.airframe.response_time, config.control.delay_margin
        self._learns = config.control.learn_response
        self._as_stated = bandwidth_for(stated, self._margin)
        self.response = Response(stated)
        self.reset()

    def reset(self) -> None:
        """For a new flight. The response time is the aircraft's, and stays."""
        self.ringing, self._cap = Ringing(), 1.0
        self._schedule()

    def read_gyro(self, commanded: Vector3, measured: Vector3, dt: float) -> None:
        """Body rates [rad/s]: as commanded dt ago, and as they are now."""
        if self._learns and self.response.update(commanded, measured, dt):
            self._schedule()

    def read_unasked(self, rates: complex, yaw_rate: float, dt: float) -> None:
        """The gyro less the feed-forward [rad/s]: roll + i·pitch, and yaw."""
        if self._learns and self.ringing.update(rates, yaw_rate, dt):
            self._cap = max(_STEP * self.bandwidth, _SOFTEST * self._as_stated)
            self._schedule()

    def _schedule(self) -> None:
        learned = bandwidth_for(self.response.time, self._margin)
        self.bandwidth: float = min(self._as_stated, learned, self._cap)
        #: The part of that which the gains do not already hold.
        self.softening = self.bandwidth / self._as_stated
