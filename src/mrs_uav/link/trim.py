"""ArduPilot turns its attitude by AHRS_TRIM, but gives its IMU in the axes of the board."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core.geometry import Rotation3, rotation_from_quaternion

TRIMS = ("AHRS_TRIM_X", "AHRS_TRIM_Y")
#: The most that ArduPilot allows [rad].
_LARGEST = 0.1745


class Trim:
    def __init__(self) -> None:
        self._angles: dict[str, float] = {}
        self.to_vehicle: Rotation3 = np.eye(3)  #: from the board's forward, right, down

    @property
    def is_known(self) -> bool:
        return len(self._angles) == len(TRIMS)

    def learn(self, parameter: str, angle: float) -> None:
        """R_vehicle = R_board·exp(−trim), so a vector v of the board's is exp(trim)·v."""
        if parameter in TRIMS and abs(angle) <= 2 * _LARGEST:
            self._angles[parameter] = angle
            x, y = (math.tan(self._angles.get(name, 0.0) / 2) for name in TRIMS)
            self.to_vehicle = rotation_from_quaternion(x, y, 0.0, 1.0)
