"""The evidence on which motors may stop: the autopilot's word, and what the IMU feels."""

from __future__ import annotations

import math
from typing import NamedTuple

from mrs_uav.core.geometry import GRAVITY
from mrs_uav.core.sensors import AutopilotStatus, Imu

#: A message may have been this long [s] on its way before MAVROS stamped it.
_TRANSIT = 0.3
#: Unsupported and with little thrust, the accelerometer reads well under this [m/s²].
_SUPPORTED = 0.72 * GRAVITY
_SMOOTHING = 0.08


class Evidence(NamedTuple):
    """What the autopilot has said, as of now."""

    status: AutopilotStatus = AutopilotStatus()  #: the last that is known, however old
    silence: float = math.inf  #: s since its last heartbeat
    #: s since a heartbeat said that it follows our setpoints; infinite if the last did not
    obeyed_ago: float = math.inf
    landed: bool | None = None  #: its land detector; None when that is stale
    disarmed_heartbeats: int = 0  #: how many in a row have said so

    @property
    def is_disarmed(self) -> bool:
        """By two messages, since one may be wrong."""
        is_confirmed = self.disarmed_heartbeats > 1 or bool(self.landed)
        return self.status.connected and not self.status.armed and is_confirmed

    def obeyed_during(self, seconds: float) -> bool:
        """It was surely following us at some moment of the last so many seconds."""
        return self.obeyed_ago + _TRANSIT <= seconds


class Support:
    """How long something other than free fall has acted on the vehicle."""

    def __init__(self) -> None:
        self._across, self._along = 0j, GRAVITY
        self.force = GRAVITY  #: the specific force's size, smoothed [m/s²]
        self.duration = 0.0

    def read_imu(self, imu: Imu, dt: float) -> None:
        (x, y, z), share = imu.specific_force.tolist(), min(dt / _SMOOTHING, 1.0)
        self._across += share * (complex(x, y) - self._across)
        self._along += share * (z - self._along)
        self.force = math.hypot(abs(self._across), self._along)
        self.duration = self.duration + dt if self.force > _SUPPORTED else 0.0
