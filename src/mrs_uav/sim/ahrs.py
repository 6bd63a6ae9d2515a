"""What the autopilot makes of its inertial sensors: an attitude, and a specific force."""

from __future__ import annotations

import cmath
import functools
import math

from mrs_uav.core.geometry import GRAVITY, ZERO, rotation_from_quaternion, rotation_z
from mrs_uav.core.sensors import Odometry
from mrs_uav.sim.body import Body
from mrs_uav.sim.noise import Draws, Wander
from mrs_uav.sim.physics import PERIOD

#: The rotors run, for a bias that only they cause, above this share of their speed at hover.
_RUNNING = 0.1
#: Vibration is mostly fast: this leaves a quarter of its density at low frequencies.
_ALTERNATION = 0.7
#: Correlation time of the tilt's wander [s].
_WANDER_TIME = 5.0
#: A filter that is aided by GNSS takes a new bias across the rotors for a tilt within this [s].
_ABSORBING_TIME = 3.0
_turn = functools.lru_cache(maxsize=64)(rotation_z)


class Ahrs:
    """R̂ = R_z(compass error)·R·exp(bias + wander − ω·lag), and f̂ = f + bias + vibration.

    In a hover, a tilt cannot be told from a bias b of the accelerometer. So while `is_aided`,
    the attitude takes on the error that hides it, (b_y, −b_x) / g.
    """

    def __init__(self, body: Body, draws: Draws) -> None:
        self._body, self._noise = body, draws.noise("vibration")
        tilt = math.radians(draws.imperfection("attitude_bias"))
        direction = draws.within((0.0, math.tau), "attitude_bias/direction")
        self._tilt_bias = cmath.rect(tilt, direction)
        self._lag = draws.imperfection("attitude_lag")
        self._wander_size = math.radians(draws.imperfection("attitude_wander"))
        self._wander = Wander(draws.noise("attitude_wander"), _WANDER_TIME)
        self._absorbed = 0j
        self.is_aided = False
        self._is_exact = not (tilt or self._lag or self._wander_size)
        self._force_bias = draws.imperfections("accelerometer_bias", 3)
        self._vibration = draws.imperfection("vibration")
        self._shake = [0.0] * 3
        self.compass_error = math.radians(draws.imperfection("compass_error"))
        self.running_bias = ZERO
        self.motion = body.truth  #: the truth, but with the estimated attitude
        #: Integrated at the sensor's full rate, vibration cancels. Sampled for MAVLink, it aliases.
        self.smooth_force = self.specific_force = body.specific_force

    def update(self) -> None:
        truth, pace = self._body.truth, self._body.rotors.pace
        attitude = truth.attitude
        if self.is_aided:
            forward, left, _ = self.running_bias.tolist()
            hiding = complex(left, -forward) / GRAVITY * (pace > _RUNNING)
            self._absorbed += PERIOD / _ABSORBING_TIME * (hiding - self._absorbed)
        if self._absorbed or not self._is_exact:
            (roll, pitch, yaw), (east, north, _) = (
                truth.body_rate.tolist(),
                self._wander.advance(PERIOD),
            )
            tilt = self._tilt_bias + self._absorbed + self._wander_size * complex(east, north)
            tilt -= self._lag * complex(roll, pitch)
            error = rotation_from_quaternion(tilt.real, tilt.imag, -self._lag * yaw, 2.0)
            attitude = attitude.dot(error)
        if self.compass_error:
            attitude = _turn(self.compass_error).dot(attitude)
        self.motion = Odometry(*truth[:3], attitude, truth.body_rate)

        force = self._body.specific_force + self._force_bias
        if pace > _RUNNING and self.running_bias is not ZERO:
            force += self.running_bias
        self.smooth_force = self.specific_force = force
        if self._vibration:
            last, self._shake = self._shake, self._noise.normal3()
            size = self._vibration * pace / math.hypot(1.0, _ALTERNATION)
            self.specific_force = force + [
                size * (new - _ALTERNATION * old) for new, old in zip(self._shake, last)
            ]
