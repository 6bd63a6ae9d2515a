"""Whether the vehicle stands, by its own sensors, while the stack is not flying it."""

from __future__ import annotations

import math
from typing import NamedTuple

from mrs_uav.core.geometry import GRAVITY
from mrs_uav.core.liftoff import has_lifted

#: The height at which it stands follows the estimate this slowly [s], to forgive its drift.
_GROUND_MEMORY = 3.0
#: An accelerometer that reads less [m/s²] is falling.
_FALLING = 0.5 * GRAVITY
#: A faster climb or descent [m/s] is no rest.
_RESTING = 0.5
#: After a flight it must rest for this long [s].
_REST = 1.0
#: The rest [s] that is needed if the range disagrees. A dirty lens must not ground it for good.
_DISPUTED_REST = 5.0
#: A range over this [m] disagrees.
_DISPUTING_HEIGHT = 1.0


class Sensed(NamedTuple):
    """Each is NaN if it is not known."""

    z: float = math.nan  #: in a frame that does not jump [m]
    climb: float = math.nan  #: [m/s]
    height: float = math.nan  #: of the feet, by the range [m]
    force: float = math.nan  #: the size of the specific force [m/s²]


class Standing:
    """A hover feels like the ground. So once the vehicle has left it, rest alone proves nothing."""

    def __init__(self) -> None:
        self.is_aloft = False
        self.has_height = False
        self._ground, self._rested_for = math.nan, 0.0

    def update(self, sensed: Sensed, is_parked: bool, is_said_down: bool, dt: float) -> None:
        """Both flags are the autopilot's word. Parked is disarmed and landed: it may be carried."""
        is_falling, self.has_height = sensed.force < _FALLING, not math.isnan(sensed.z)
        if is_parked or self.is_aloft or math.isnan(self._ground + sensed.z):
            self._ground = sensed.z
        rise = sensed.z - self._ground
        self._ground += min(dt / _GROUND_MEMORY, 1.0) * rise
        is_resting = is_said_down and not (is_falling or abs(sensed.climb) > _RESTING)
        self._rested_for = self._rested_for + dt if is_resting and self.is_aloft else 0.0
        if has_lifted(rise) or (is_falling and not is_parked):
            self.is_aloft = True
        elif self._rested_for > (_DISPUTED_REST if sensed.height > _DISPUTING_HEIGHT else _REST):
            self.is_aloft = False
