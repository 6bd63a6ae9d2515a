"""A base for controllers that give an attitude and a thrust."""

from __future__ import annotations

from abc import abstractmethod

from mrs_uav.controllers.base import Controller
from mrs_uav.controllers.so3 import body_rate, feedback_rates
from mrs_uav.core.geometry import GRAVITY, UP, Rotation3, clamp
from mrs_uav.core.records import Command, Reference, State


class AttitudeController(Controller):
    """Turns your attitude into body rates by ω = −k_R∘e_R, with the gain group's k_R.

    It feeds no rates forward, so the attitude follows yours about 1/k_R seconds late.
    """

    @abstractmethod
    def attitude_and_thrust(
        self, state: State, reference: Reference, dt: float
    ) -> tuple[Rotation3, float]:
        """The wanted rotation from the body frame to the control frame, and the thrust [N]."""

    def update(self, state: State, reference: Reference, dt: float) -> Command:
        context = self.context
        attitude, thrust = self.attitude_and_thrust(state, reference, dt)
        gains = context.softening * context.gains.kqrp, context.softening * context.gains.kqy
        rates = feedback_rates(state.attitude.T.tolist(), attitude.T.tolist(), *gains, False)
        throttle = context.config.airframe.motor_params.throttle(max(thrust, 0.0))
        expected = thrust / context.apparent_mass * state.attitude[:, 2] - GRAVITY * UP
        return Command(body_rate(*rates), clamp(throttle, 0.0, 1.0), expected, attitude[:, 2])
