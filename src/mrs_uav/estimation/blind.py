"""Blind flight: the error-state filter on the IMU, the drag and the barometer alone.

While there is an estimate, it learns from that the IMU's errors, the drag and the wind.
"""

from __future__ import annotations

import cmath
import math
from collections import deque

from mrs_uav.core.geometry import GRAVITY, heading_of, vector
from mrs_uav.core.records import State
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.filter import equations
from mrs_uav.estimation.filter.error_state import DRAG, PLACE_ROWS, WIND, Filter, Observation
from mrs_uav.estimation.filter.strapdown import EPOCH, Strapdown
from mrs_uav.estimation.integrity.gate import DEVIATIONS
from mrs_uav.estimation.integrity.track import WINDOWS
from mrs_uav.estimation.integrity.traits import BAROMETER_TRAITS

#: Drag of the rotors [1/s] and of the frame [1/m] before any flight; each is its own deviation too.
_USUAL_DRAG = (0.25, 0.02)
#: The wind's standard deviation before the flight [m/s].
_WIND_PRIOR = 5.0
#: Random walk of the mean wind [m/s per √s].
_WIND_WALK = 0.03
#: Gusts are the noise of the drag's equation, and last this long [s].
_GUST_TIME = 2.0
#: An estimate's velocity is taken to be this good [m/s].
_AIDING = 0.15
#: A reading that is this much lower [m] than expected may be in the rotors' wash.
_WASH = 1.0
#: The ground may be met this far [m] above where it was last known.
_NEAR_GROUND = 6.0
#: A barometer that stays outside the gate for this long [s] is taken as it is. The wash is shorter.
_LONGEST_WASH = 4.0
#: For this long [s] without a barometer, the accelerometer alone gives a usable climb rate.
_COASTING_TIME = 45.0
#: Its bias is then taken to be this much [m/s²] worse than known, so that the vehicle surely sinks.
_BIAS_DOUBT = 0.05
#: Of the lean that holds the place [s].
_LEAN_SMOOTHING = 1.0


class BlindEstimator:
    def __init__(self, response_time: float) -> None:
        self._strapdown = Strapdown(response_time)
        self._filter = Filter(self._strapdown)
        self._filter.state[DRAG] = _USUAL_DRAG
        self._filter.assume(DRAG, [0.5 * each for each in _USUAL_DRAG])
        self._filter.walks[WIND] = _WIND_WALK
        self._filter.walks[PLACE_ROWS[True]] = BAROMETER_TRAITS.wander
        self._checkpoints: deque[Filter] = deque(maxlen=WINDOWS[-1])
        self._aiding: State | None = None
        self._altitude, self._ground = math.nan, 0.0
        self._heard_at = self._fused_at = -math.inf
        self._gustiness, self._lean, self._velocity = 0.1, 0j, 0j
        self.asked = math.nan  #: the vertical acceleration that the thrust should give [m/s²]
        self.is_flying = False  #: off the ground, whose friction is no drag

    def begin_flight(self) -> None:
        self._filter.assume(WIND, _WIND_PRIOR)
        self._checkpoints.clear()

    def aid(self, state: State) -> None:
        self._aiding = state

    def read_barometer(self, altitude: float) -> None:
        self._altitude, self._heard_at = altitude, self._strapdown.now.time

    def read_imu(self, imu: Imu, dt: float) -> None:
        strapdown, model = self._strapdown, self._filter
        strapdown.advance(imu, dt, True, self.asked)
        if not strapdown.is_epoch:
            return
        before = model.motion(model.step.time)[2], model.step.time
        model.predict()
        self._learn_lean(
            (model.motion(model.step.time)[2] - before[0]) / (model.step.time - before[1])
        )
        aiding, self._aiding, observations = self._aiding, None, []
        if aiding:
            x, y, z = aiding.velocity.tolist()
            level = complex(x, y) * cmath.rect(1.0, strapdown.now.heading - aiding.heading)
            observations += [
                equations.velocity(model, vertical, value, strapdown.now.time - dt, _AIDING)
                for vertical, value in ((False, level), (True, z))
            ]
            self._heard_at = strapdown.now.time
            if aiding.height >= 0 or not self.is_flying:
                self._ground = model.state.item(2) - (aiding.height if self.is_flying else 0.0)
        observations += self._barometer()
        if self.is_flying:
            observations.append(self._drag())
        model.correct(observations)
        model.state[DRAG] = model.state[DRAG].clip([0.4 * _USUAL_DRAG[0], 0.0])
        model.assume(PLACE_ROWS[False], 1.0)
        if strapdown.noise.step > 0.5:
            self._checkpoints.clear()  # they hold a bias that is no more
        self._checkpoints.append(model.copy())

    def _barometer(self) -> list[Observation]:
        """Unlike an estimate, it is not followed wherever it goes: it may be frozen, or washed."""
        model, altitude, self._altitude = self._filter, self._altitude, math.nan
        if math.isnan(altitude):
            return []
        now, noise = model.step.time, 3 * BAROMETER_TRAITS.noise
        observation = equations.position(model, True, altitude, now, noise)._replace(rows=None)
        innovation = observation.innovation.item()
        most = DEVIATIONS * math.sqrt(model.variance(PLACE_ROWS[True]) + noise**2)
        may_be_low = model.state.item(2) - self._ground < _NEAR_GROUND
        if -(_WASH if may_be_low else most) < innovation < most:
            self._fused_at = now
            return [observation]
        if now - self._fused_at > _LONGEST_WASH:
            model.shift(True, innovation)
            model.doubt(True, innovation / _LONGEST_WASH * (self._fused_at > 0), 0.0)
            self._ground, self._fused_at = self._ground + innovation, now
        return []

    def _drag(self) -> Observation:
        noise = self._strapdown.noise
        variance = noise.vibration + self._gustiness * 2 * _GUST_TIME / EPOCH
        observation = equations.drag(self._filter, noise.drag, math.sqrt(variance))
        square = observation.innovation.dot(observation.innovation) / 2 - noise.vibration
        square = min(max(square, 1e-4), 9 * self._gustiness)
        self._gustiness += EPOCH / (2 * _GUST_TIME) * (square - self._gustiness)
        return observation

    def _learn_lean(self, acceleration: complex) -> None:
        x, y, z = self._strapdown.now.attitude[:, 2].tolist()
        lean = GRAVITY * complex(x, y) / max(z, 0.5) - acceleration
        self._lean += EPOCH / _LEAN_SMOOTHING * (lean - self._lean)

    def take_back(self, seconds: float) -> None:
        """Goes on from this long ago, without what the estimate and the barometer have said since."""
        if self._checkpoints:
            self._filter = self._checkpoints[-min(round(seconds / EPOCH), len(self._checkpoints))]
            self._checkpoints.clear()
            self._aiding = None

    @property
    def lean(self) -> complex:
        """g·tan(tilt) [m/s²] that gives no acceleration now, in the IMU's world frame."""
        return self._lean * cmath.rect(1.0, self._strapdown.compass_steps)

    @property
    def climb(self) -> float:
        """[m/s]; NaN when long without a barometer."""
        now = self._strapdown.now.time
        return self._filter.motion(now)[3] if now - self._heard_at <= _COASTING_TIME else math.nan

    def state(self, imu: Imu) -> State:
        """In the IMU's world frame, with the highest climb rate that may be true, and no position."""
        now, unknown = self._strapdown.now.time, vector(math.nan, math.nan, math.nan)
        level = self._filter.motion(now)[2] * cmath.rect(1.0, self._strapdown.compass_steps)
        velocity = vector(level.real, level.imag, self.climb + _BIAS_DOUBT * (now - self._heard_at))
        heading = heading_of(imu.attitude)
        return State(imu.stamp, unknown, velocity, unknown, imu.attitude, imu.body_rate, heading)
