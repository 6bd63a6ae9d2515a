"""The last resort: a descent that needs no localisation."""

from __future__ import annotations

import math

from mrs_uav.controllers.base import Controller
from mrs_uav.controllers.so3 import ahead_of_spin, body_rate, desired_axes, feedback_rates
from mrs_uav.core.geometry import GRAVITY, UP, clamp, norm, shorten, vector
from mrs_uav.core.records import Command, Reference, State

#: Of the descent [m/s].
_SINK_RATE = 0.8
#: The most level braking [m/s²].
_BRAKING = 6.0
#: The descent waits until the vehicle is slower than this [m/s].
_SLOW = 1.0
#: It waits no longer than this [s].
_LONGEST_BRAKING = 3.0
#: At full bandwidth [1/s].
_ATTITUDE_GAIN = 5.0


class FailsafeController(Controller):
    """Brakes, leans into the wind and sinks, on the velocity that `estimation.blind` supplies.

    Long without a barometer, the climb rate is NaN and the throttle is the paper's feed-forward:
    98 % of hover, falling by 0.015 each second.
    """

    _elapsed = _open_loop_for = _expected = 0.0

    def activate(self, state: State, reference: Reference) -> None:
        self._elapsed = self._open_loop_for = 0.0
        self._expected = 0.0 if math.isnan(state.velocity[2]) else state.velocity.item(2)

    def update(self, state: State, reference: Reference, dt: float) -> Command:
        context, curve = self.context, self.context.config.airframe.motor_params
        x, y = shorten(-1.5 * state.velocity[:2], _BRAKING).tolist()
        lean = context.wind_lean
        desired = desired_axes((x + lean.real, y + lean.imag, GRAVITY), state.heading)
        gain = context.bandwidth * _ATTITUDE_GAIN
        tilting, _ = feedback_rates(state.attitude.T.tolist(), desired, gain, 0.0, False)
        rates = body_rate(ahead_of_spin(tilting, state.body_rate.item(2), context.response.time), 0)

        self._elapsed += dt
        mass, upright = context.disturbances.mass, max(state.attitude.item(8), 0.7)
        if math.isnan(state.velocity[2]):
            self._open_loop_for, climb = self._open_loop_for + dt, 0.0
            throttle = 0.98 * curve.throttle(mass * GRAVITY / upright) - 0.015 * self._open_loop_for
        else:
            braking = norm(state.velocity[:2]) > _SLOW and self._elapsed < _LONGEST_BRAKING
            sink = 0.0 if braking else _SINK_RATE
            climb = _towards(-sink, state.velocity.item(2))
            # The mass is learned from what a vehicle of the right mass would not have needed.
            needed = _towards(-sink, self._expected)
            self._expected += needed * dt
            context.disturbances.add(
                0j, 0j, mass * (climb - needed) / GRAVITY * dt, 0.0, context.gains
            )
            throttle = curve.throttle(mass * (GRAVITY + climb) / upright)
        return Command(rates, clamp(throttle, 0.0, 1.0), climb * UP, vector(*desired[2]))


def _towards(wanted: float, climb_rate: float) -> float:
    """The vertical acceleration [m/s²] that leads to the wanted climb rate."""
    return clamp(2.5 * (wanted - climb_rate), -3.0, 4.0)
