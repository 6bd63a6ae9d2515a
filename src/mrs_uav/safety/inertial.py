"""A velocity from the IMU and the barometer alone, for when localisation is gone."""

from __future__ import annotations

import cmath
import math
from typing import Sequence

from mrs_uav.core.geometry import GRAVITY, clamp, heading_of, heading_rate, vector
from mrs_uav.core.records import State
from mrs_uav.core.sensors import Imu
from mrs_uav.safety.climb import InertialClimb
from mrs_uav.safety.notebook import BIAS_STEP, NOTE_PERIOD, Notebook

#: Horizontal dead reckoning is trusted for this long [s], to brake on. It is then forgotten over
#: that time [s]: its error would grow without end, while a steady lean holds against a steady wind.
_TRUSTED_TIME, _MEMORY = 3.0, 3.0
#: Drag ends every acceleration, so a velocity that lasts is a bias. It is learned so fast [1/s²].
_BLIND_LEARNING = 0.3
#: Of the correction by the estimate [1/s]. It is slow, so that a failing one does little harm.
_LEVEL_BANDWIDTH = 0.35
_LARGEST_BIAS, _LARGEST_SURPRISE = 2.5, 1.0
#: The lean is a mean over this long [s] of hover, and means something after that long [s].
_WIND_MEMORY, _WIND_KNOWN = 4.0, 0.5
#: A rest is slower than this [m/s], for that long [s].
_REST_SPEED, _REST_TIME = 0.3, 2.0
#: A heading that changes this much more [rad] in one step than the gyro says has been reset.
_COMPASS_STEP = 0.2


class InertialVelocity:
    """Dead reckoning in the IMU's world frame. While there is an estimate, it learns from that
    the velocity, the accelerometer's bias, and how the vehicle leans into the wind.
    """

    def __init__(self) -> None:
        self.vertical = InertialClimb()
        self._level = self._acceleration = 0j
        self._bias = 0j  #: in the level body frame, with the attitude's own error
        self._nose = 1 + 0j
        self._learned_for = self._flown_for = self._blind_for = 0.0
        self.lean = 0j  #: g·tan(tilt) [m/s²] that holds the place
        self._notebook = Notebook()

    def predict(self, imu: Imu, dt: float, blind: bool) -> None:
        x, y, z = imu.attitude.dot(imu.specific_force).tolist()
        nose = cmath.rect(1.0, heading_of(imu.attitude))
        step = nose / self._nose * cmath.rect(1.0, -heading_rate(imu.attitude, imu.body_rate) * dt)
        if abs(cmath.phase(step)) > _COMPASS_STEP:
            self._level, self.lean = self._level * step, self.lean * step
            self._notebook.notes.clear()
        self._nose = nose
        self._notebook.advance(complex(x, y), nose, dt)
        self._acceleration = complex(x, y) - self._bias * self._nose
        self._blind_for = self._blind_for + dt if blind else 0.0
        self._level += self._acceleration * dt
        if self._blind_for > _TRUSTED_TIME:
            self._bias += _BLIND_LEARNING * self._level / nose * dt
            self._level -= self._level / _MEMORY * dt
        self.vertical.predict(z - GRAVITY, dt)

    def follow_bias(self, state: State, bias: Sequence[float]) -> None:
        """After a step of the accelerometer, which it would take seconds to learn by itself."""
        forward, left, up = bias
        if abs(up - self.vertical.bias) > BIAS_STEP:
            self.vertical.take_over(state.velocity.item(2), up)
        if abs(complex(forward, left) - self._bias) > BIAS_STEP:
            self._bias = complex(forward, left)
            self._level = self._to_imu_frame(state, complex(*state.velocity[:2].tolist()))

    def learn_motion(self, state: State, dt: float) -> None:
        lean = self.lean if self._flown_for > _WIND_KNOWN else None
        self._notebook.note(self._level, self._bias, lean)
        self._learned_for += dt
        rate = max(_LEVEL_BANDWIDTH, 3 / (1 + self._learned_for))
        error = self._to_imu_frame(state, complex(*state.velocity[:2].tolist())) - self._level
        self._level += 2 * rate * dt * error
        surprise = error / max(abs(error) / _LARGEST_SURPRISE, 1.0)
        bias = self._bias - rate**2 * dt * surprise / self._nose
        self._bias = bias / max(abs(bias) / _LARGEST_BIAS, 1.0)

    def unlearn(self, seconds: float, bias: Sequence[float]) -> None:
        """Reckons again from this long ago, without what the estimate has said since."""
        self._unlearn_level(seconds, complex(*bias[:2]))
        if self.vertical.borrowed_ago < seconds:
            self.vertical.unlearn(seconds, bias[2])

    def _unlearn_level(self, seconds: float, bias: complex) -> None:
        if note := self._notebook.take_back(seconds, bias):
            self._level, self._bias = note.velocity, note.bias
            self.lean = self.lean if note.lean is None else note.lean

    def unlearn_motion(self) -> None:
        """For a heading that was wrong: reckons again from the last rest, where it did no harm."""
        since, rested = math.inf, 0
        for note in self._notebook.notes:
            rested = rested + 1 if abs(note.velocity) < _REST_SPEED else 0
            if rested * NOTE_PERIOD >= _REST_TIME:
                since = self._notebook.time - note.time + 0.5 * _REST_TIME
        self._unlearn_level(since, math.nan)

    def learn_wind(self, state: State, imu: Imu, drag: complex, dt: float) -> None:
        """`drag` [m/s²] is what the vehicle's own motion causes, in the frame of the state.

        Its model is rough, so a hover counts for more.
        """
        x, y, z = imu.attitude[:, 2].tolist()
        tilt = GRAVITY * complex(x, y) / max(z, 0.5)
        lean = tilt - self._acceleration + self._to_imu_frame(state, drag)
        dt /= 1 + abs(self._level) ** 2 + abs(self._acceleration) ** 2 / 4
        self._flown_for += dt
        self.lean += clamp(dt / min(self._flown_for + 0.1, _WIND_MEMORY), 0, 1) * (lean - self.lean)

    def begin_flight(self) -> None:
        """The wind may have changed. What was learned at rest needs no taking back."""
        self.lean, self._flown_for = 0j, 0.0
        self._notebook.notes.clear()
        self.vertical.notebook.notes.clear()

    def state(self, imu: Imu) -> State:
        """The position is NaN, and long without a barometer the climb rate too."""
        unknown = vector(math.nan, math.nan, math.nan)
        velocity = vector(self._level.real, self._level.imag, self.vertical.highest_climb)
        heading = heading_of(imu.attitude)
        return State(imu.stamp, unknown, velocity, unknown, imu.attitude, imu.body_rate, heading)

    def _to_imu_frame(self, state: State, level: complex) -> complex:
        return level * self._nose * cmath.rect(1.0, -state.heading)
