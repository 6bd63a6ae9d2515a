"""How the vehicle flies outside OFFBOARD: by the autopilot's position control, or by the pilot."""

from __future__ import annotations

from typing import Callable

from mrs_uav.config.airframe import Airframe
from mrs_uav.controllers.so3 import desired_axes, feedback_rates
from mrs_uav.core.geometry import (
    GRAVITY,
    UP,
    ZERO,
    Vector3,
    clamp,
    heading_of,
    norm,
    shorten,
    vector,
)
from mrs_uav.core.sensors import Odometry
from mrs_uav.sim.body import Body

MANUAL_MODES = ("MANUAL", "STABILIZED", "ACRO", "ALTCTL", "POSCTL")
#: No mode of PX4: it keeps the height and the attitude level, and drifts.
LEVEL = "LEVEL"
_CLIMB_RATES = {"AUTO.LAND": -0.7, "AUTO.RTL": -0.7}
#: Of the autopilot's own take-off [m]: MIS_TAKEOFF_ALT.
_TAKEOFF_HEIGHT = 2.5
#: The acceleration [m/s²] that the integrators may add.
_CALM_TRIM = vector(0.0, 0.0, 5.0)
#: Likewise with wind and thrust loss [m/s²].
_FULL_TRIM = vector(8.0, 8.0, 15.0)


class OwnControl:
    """Holds the place, lands, or follows the sticks. A pilot sees the truth."""

    def __init__(self, airframe: Airframe, body: Body) -> None:
        self._airframe, self._body = airframe, body
        #: The autopilot's own estimate, and whether its position is valid. By default the truth.
        self.navigation: Callable[[], tuple[Odometry, bool]] | None = None
        self.sticks: Vector3 | None = None  #: m/s; None until the pilot first touches them
        self._hold: Vector3 | None = None
        self._trim = ZERO

    def take_over(self, thrust: float) -> None:
        """On its own estimate it starts from the thrust [N] in force, as PX4 learns its hover."""
        self._hold = None
        if self.navigation and thrust and not self._body.on_ground:
            axis = self._body.truth.attitude[:, 2]
            lift = thrust * axis.item(2) / self._airframe.uav_mass
            self._trim = max(lift - GRAVITY, 0.0) * UP

    def step(self, mode: str, armed: bool) -> tuple[list[float], float]:
        """Body rates and throttle, once for each control period."""
        sticks = self.sticks if mode in MANUAL_MODES else None
        lifting = mode == "AUTO.TAKEOFF" or (sticks is not None and sticks[2] > 0)
        if not armed or (self._body.on_ground and not lifting):
            self._hold = None
            return [0.0] * 3, 0.0
        state, located = self._body.truth, True
        if self.navigation and sticks is None:
            state, located = self.navigation()
        error = self._velocity(state, mode, sticks) - state.velocity
        reach = _FULL_TRIM if self.navigation or sticks is not None else _CALM_TRIM
        self._trim = (self._trim + 0.02 * error).clip(-reach, reach)
        acceleration = shorten(2.5 * error, 4.0) + (GRAVITY * UP + self._trim)
        if not located or mode == LEVEL:
            acceleration[:2] = 0.0  # it stays level, and drifts with the wind
        force = self._airframe.uav_mass * acceleration
        desired = desired_axes(force.tolist(), heading_of(state.attitude))
        tilting, yaw = feedback_rates(state.attitude.T.tolist(), desired, 6.0, 0.0, False)
        rates = [tilting.real, tilting.imag, yaw]
        return rates, clamp(self._airframe.motor_params.throttle(norm(force)), 0.0, 1.0)

    def _velocity(self, state: Odometry, mode: str, sticks: Vector3 | None) -> Vector3:
        if sticks is not None and sticks.any():
            self._hold = None
            return sticks
        if self._hold is None:
            climb = _TAKEOFF_HEIGHT * (mode == "AUTO.TAKEOFF")
            self._hold = state.position + 0.7 * state.velocity + climb * UP
        velocity = shorten(self._hold - state.position, 1.5)
        velocity[2] = _CLIMB_RATES.get(mode, velocity[2])
        return velocity
