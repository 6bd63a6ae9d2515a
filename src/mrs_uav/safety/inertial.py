"""A velocity from the IMU and the barometer alone, for when localisation is gone."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple, Sequence

from mrs_uav.core.geometry import GRAVITY, clamp, heading_of, heading_rate, vector
from mrs_uav.core.records import State
from mrs_uav.core.sensors import Imu
from mrs_uav.safety.climb import InertialClimb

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
#: What has been learned is noted this often [s], so that a lie can be taken back.
_NOTE_PERIOD, _NOTES = 0.25, 80
#: A rest is slower than this [m/s], for that long [s].
_REST_SPEED, _REST_TIME = 0.3, 2.0
#: A heading that changes this much more [rad] in one step than the gyro says has been reset.
_COMPASS_STEP = 0.2


class _Note(NamedTuple):
    time: float
    gained: complex  #: ∫a dt
    by_bias: complex  #: ∫nose dt
    level: complex
    bias: complex
    lean: complex | None  #: None before the wind is known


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
        self._time, self._gained, self._by_bias = 0.0, 0j, 0j
        self._notes: deque[_Note] = deque(maxlen=_NOTES)

    def predict(self, imu: Imu, dt: float, blind: bool) -> None:
        x, y, z = imu.attitude.dot(imu.specific_force).tolist()
        nose = cmath.rect(1.0, heading_of(imu.attitude))
        step = nose / self._nose * cmath.rect(1.0, -heading_rate(imu.attitude, imu.body_rate) * dt)
        if abs(cmath.phase(step)) > _COMPASS_STEP:
            self._level, self.lean = self._level * step, self.lean * step
            self._notes.clear()
        self._nose, self._time = nose, self._time + dt
        self._gained += complex(x, y) * dt
        self._by_bias += nose * dt
        self._acceleration = complex(x, y) - self._bias * self._nose
        self._blind_for = self._blind_for + dt if blind else 0.0
        self._level += self._acceleration * dt
        if self._blind_for > _TRUSTED_TIME:
            self._bias += _BLIND_LEARNING * self._level / nose * dt
            self._level -= self._level / _MEMORY * dt
        self.vertical.predict(z - GRAVITY, dt)

    def adopt_bias(self, state: State, bias: Sequence[float]) -> None:
        """After a step of the accelerometer, which it would take seconds to learn by itself."""
        forward, left, up = bias
        self._bias = complex(forward, left)
        self._level = self._to_imu_frame(state, complex(*state.velocity[:2].tolist()))
        self.vertical.take_over(state.velocity.item(2), up)
        self._forget_notes()  # which hold the old bias

    def learn_motion(self, state: State, dt: float) -> None:
        if not self._notes or self._time - self._notes[-1].time > _NOTE_PERIOD:
            known = self._level, self._bias, self.lean if self._flown_for > _WIND_KNOWN else None
            self._notes.append(_Note(self._time, self._gained, self._by_bias, *known))
        self._learned_for += dt
        rate = max(_LEVEL_BANDWIDTH, 3 / (1 + self._learned_for))
        error = self._to_imu_frame(state, complex(*state.velocity[:2].tolist())) - self._level
        self._level += 2 * rate * dt * error
        surprise = error / max(abs(error) / _LARGEST_SURPRISE, 1.0)
        bias = self._bias - rate**2 * dt * surprise / self._nose
        self._bias = bias / max(abs(bias) / _LARGEST_BIAS, 1.0)

    def unlearn(self, seconds: float) -> None:
        """Reckons again from this long ago, without what the estimate has said since."""
        notes = [note for note in self._notes if note.time >= self._time - seconds]
        if notes:
            _, gained, by_bias, level, self._bias, _ = notes[0]
            self.lean = next((note.lean for note in notes if note.lean is not None), self.lean)
            self._level = level + self._gained - gained - self._bias * (self._by_bias - by_bias)
            self._notes.clear()

    def unlearn_motion(self) -> None:
        """For a heading that was wrong: reckons again from the last rest, where it did no harm."""
        since, rested = math.inf, 0
        for note in self._notes:
            rested = rested + 1 if abs(note.level) < _REST_SPEED else 0
            if rested * _NOTE_PERIOD >= _REST_TIME:
                since = self._time - note.time + 0.5 * _REST_TIME
        self.unlearn(since)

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
        self._forget_notes()

    def _forget_notes(self) -> None:
        self._notes.clear()
        self.vertical.forget_notes()

    def state(self, imu: Imu) -> State:
        """The position is NaN, and long without a barometer the climb rate too."""
        unknown = vector(math.nan, math.nan, math.nan)
        velocity = vector(self._level.real, self._level.imag, self.vertical.highest_climb)
        heading = heading_of(imu.attitude)
        return State(imu.stamp, unknown, velocity, unknown, imu.attitude, imu.body_rate, heading)

    def _to_imu_frame(self, state: State, level: complex) -> complex:
        return level * self._nose * cmath.rect(1.0, -state.heading)
