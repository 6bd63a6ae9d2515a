"""Decides that the vehicle stands on the ground."""

from __future__ import annotations

from mrs_uav.core.geometry import GRAVITY, norm
from mrs_uav.core.records import State
from mrs_uav.core.sensors import Imu

_UNLOADED = 0.7
_SUPPORTED = 0.8
_STILL = 0.3
#: Under this share of the weight, only the ground holds it up: a noisy climb rate must not veto.
_LIMP, _STILL_WHEN_LIMP = 0.3, 1.2
_HIGHEST = 0.8
#: Seconds at rest before the test, and the length of the test.
_SUSPECTED, _DISPUTED, _TESTED = 0.2, 3.0, 0.8


class Touchdown:
    """Contact is suspected when the vehicle has stopped sinking on too little thrust.

    The throttle is then cut, as a test. In the air the accelerometer would read free fall at
    once and control would resume, whatever a payload or the wind had done to the mass estimate.
    Only a vehicle that stays supported with its throttle cut has landed.
    """

    def __init__(self, mass: float, ground_clearance: float) -> None:
        self._weight = mass * GRAVITY
        self._highest = ground_clearance + _HIGHEST
        self._support = GRAVITY
        self._resting_for = 0.0
        self.contact = self.landed = False

    def update(self, thrust: float, state: State, imu: Imu, dt: float) -> None:
        """`thrust` [N] is what was last commanded. An unknown climb rate is no veto."""
        self._support += min(dt / 0.08, 1.0) * (norm(imu.specific_force) - self._support)
        limp = thrust < _LIMP * self._weight
        still = _STILL_WHEN_LIMP if limp else _STILL
        resting = (
            thrust < _UNLOADED * self._weight
            and self._support > _SUPPORTED * GRAVITY
            and not abs(state.velocity.item(2)) > still
        )
        self._resting_for = self._resting_for + dt if resting else 0.0
        # A rangefinder that disagrees delays the test, but a dirty one must not prevent it.
        wait = _DISPUTED if state.height > self._highest else _SUSPECTED
        self.contact = self._resting_for >= wait
        self.landed = self._resting_for >= wait + _TESTED
