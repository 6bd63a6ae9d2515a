"""The one scheduler of the bandwidth: the share of their shipped speed at which all loops run."""

from __future__ import annotations

from mrs_uav.config.schema import Config
from mrs_uav.controllers.response import Response
from mrs_uav.controllers.ringing import Ringing
from mrs_uav.controllers.tuning import bandwidth_for
from mrs_uav.core.geometry import Vector3


class Scheduler:
    """p = min(1, 0.14 s / (τ + margin)) for the longer of the stated and the learned response time
    τ, less what it takes to stop the loop from ringing.
    """

    def __init__(self, config: Config) -> None:
        self._stated, self._margin = config.airframe.response_time, config.control.delay_margin
        self._learns = config.control.learn_response
        self.response = Response(self._stated)
        self.reset()

    def reset(self) -> None:
        """For a new flight. The response time is the aircraft's, and stays."""
        self.ringing = Ringing()
        self._schedule()

    def read_gyro(self, commanded: Vector3, measured: Vector3, dt: float) -> None:
        """Body rates [rad/s]: as commanded dt ago, and as they are now."""
        if self._learns and self.response.update(commanded, measured, dt):
            self._schedule()

    def read_unasked(self, rates: complex, yaw_rate: float, dt: float) -> None:
        """The gyro less the feed-forward [rad/s]: roll + i·pitch, and yaw."""
        if self._learns and self.ringing.update(rates, yaw_rate, dt):
            self._schedule()

    def _schedule(self) -> None:
        late = max(self.response.time, self._stated)
        self.bandwidth = bandwidth_for(late, self._margin) * self.ringing.softening
        #: The part of that which the gains do not already hold.
        self.softening = self.bandwidth / bandwidth_for(self._stated, self._margin)
