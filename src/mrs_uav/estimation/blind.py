"""Blind flight: the error-state filter on the IMU, the drag and the barometer alone."""

from __future__ import annotations

import cmath
import math
from collections import deque

import numpy as np

from mrs_uav.core.geometry import GRAVITY, Array, heading_of, vector
from mrs_uav.core.records import State
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.filter import equations
from mrs_uav.estimation.filter.error_state import DRAG, WIND, Filter, Observation
from mrs_uav.estimation.filter.imu_noise import CLEAR_STEP, LARGEST_STEP
from mrs_uav.estimation.filter.strapdown import EPOCH, Step, Strapdown
from mrs_uav.estimation.integrity.gate import DEVIATIONS
from mrs_uav.estimation.integrity.track import WINDOWS

#: Drag of the rotors [1/s] and of the frame [1/m] before any flight, known to within half.
_USUAL_DRAG = (0.25, 0.02)
#: The wind's standard deviation before the flight [m/s].
_WIND_PRIOR = 5.0
#: Random walk of the mean wind [m/s per √s].
_WIND_WALK = 0.03
#: Gusts are the noise of the drag's equation, and last this long [s].
_GUST_TIME = 2.0
#: Random walks per √s of the height [m], the climb rate [m/s] and the bias [m/s²]: 0.6 rad/s.
_CLIMB_WALKS = (0.15, 0.1, 0.06)
#: An estimate's velocity is taken to be this good [m/s].
_AIDING = 0.15
#: The ground may be met this far [m] above where it was last known.
_NEAR_GROUND = 6.0
#: A barometer that stays outside the gate for this long [s] is taken as it is. The wash is shorter.
_LONGEST_WASH = 4.0
#: For this long [s] without a barometer, the accelerometer alone gives a usable climb rate.
_COASTING_TIME = 45.0
#: Its bias is then taken to be this much [m/s²] worse than known, so that the vehicle surely sinks.
_BIAS_DOUBT = 0.05


class _ClimbFilter(Filter):
    """Its bandwidth stays the same. The knock of a touchdown must not open it to the wash."""

    def process_noise(self, step: Step) -> Array:
        return self.walks**2 * (step.time - self.step.time)


class BlindEstimator:
    """From the estimate, one filter learns the IMU's errors, the drag and the wind.

    The climb rate has a filter of its own, which hears the estimate only if there is no barometer.
    """

    def __init__(self, response_time: float) -> None:
        self._strapdown = Strapdown(response_time)
        self._filters = level, vertical = [Filter(self._strapdown), _ClimbFilter(self._strapdown)]
        level.state[DRAG] = _USUAL_DRAG
        level.assume(DRAG, [each / 2 for each in _USUAL_DRAG])
        level.walks[WIND] = _WIND_WALK
        vertical.walks[[2, 5, 8]] = _CLIMB_WALKS
        self._checkpoints: list[deque[Filter]] = [deque(maxlen=WINDOWS[-1]) for _ in self._filters]
        self._aiding: State | None = None
        self._altitude, self._ground = math.nan, 0.0
        self._heard_at = self._fused_at = self._aided_at = -math.inf
        self._gustiness = self._scatter = 0.1  #: variances: of the drag, and of the barometer
        self._lean, self._flown_for = 0j, 0.0
        self.asked = math.nan  #: the vertical acceleration that the thrust should give [m/s²]
        self.is_flying = False  #: off the ground, whose friction is no drag
        self.is_standing = False

    def begin_flight(self) -> None:
        self._filters[False].assume(WIND, _WIND_PRIOR)
        self._checkpoints[False].clear()

    def aid(self, state: State) -> None:
        self._aiding = state

    def read_barometer(self, altitude: float) -> None:
        self._altitude, self._heard_at = altitude, self._strapdown.now.time

    def read_imu(self, imu: Imu, dt: float) -> None:
        strapdown = self._strapdown
        strapdown.advance(imu, dt, True, self.asked)
        if strapdown.is_epoch:
            aiding, self._aiding = self._aiding, None
            self._update_level(aiding, strapdown.now.time - dt)
            self._update_climb(aiding, strapdown.now.time - dt)
            for model, checkpoints in zip(self._filters, self._checkpoints):
                checkpoints.append(model.copy())
            flown, self._flown_for = self._flown_for, (self._flown_for + EPOCH) * self.is_flying
            if strapdown.noise.level_step > CLEAR_STEP or flown < 2 * _GUST_TIME <= self._flown_for:
                self._checkpoints[False].clear()  # they hold a bias that is no more, or no wind yet

    def _update_level(self, aiding: State | None, aided_at: float) -> None:
        model, now = self._filters[False], self._strapdown.now
        before, span = model.motion(model.step.time)[2], now.time - model.step.time
        x, y, z = now.attitude[:, 2].tolist()
        lean = GRAVITY * complex(x, y) / max(z, 0.5) - (model.motion(now.time)[2] - before) / span
        self._lean += 2 * EPOCH / _GUST_TIME * (lean - self._lean)
        model.predict()
        climb = self._filters[True].motion(now.time)[3]
        observations = [equations.velocity(model, True, climb, now.time, 1.0)._replace(rows=None)]
        if aiding:
            turn = cmath.rect(1.0, now.heading - aiding.heading)
            velocity = complex(*aiding.velocity[:2].tolist()) * turn
            observations.append(equations.velocity(model, False, velocity, aided_at, _AIDING))
        model.correct([*observations, self._drag()] if self.is_flying else observations)
        model.state[DRAG] = np.maximum(model.state[DRAG], (_USUAL_DRAG[0] / 2, 0.0))

    def _drag(self) -> Observation:
        """A squall is put on the wind from its first epoch, before it is known for a step."""
        model, noise = self._filters[False], self._strapdown.noise
        variance = noise.vibration + self._gustiness * 2 * _GUST_TIME / EPOCH
        observation = equations.drag(model, noise.drag, math.sqrt(variance))
        square = math.hypot(*observation.innovation) ** 2 / 2 - noise.vibration
        squall = max(math.sqrt(max(square, noise.level_step**2)) - LARGEST_STEP, 0.0)
        if squall:
            model.covariance[WIND, WIND] += np.eye(2) * (squall / model.state.item(DRAG.start)) ** 2
        self._gustiness = _learned(self._gustiness, max(square, 1e-4))
        self._gustiness += squall**2 * EPOCH / (2 * _GUST_TIME)
        return observation

    def _update_climb(self, aiding: State | None, aided_at: float) -> None:
        model, now = self._filters[True], self._strapdown.now.time
        model.predict()
        noise, is_low = self._strapdown.noise, model.state.item(2) - self._ground < _NEAR_GROUND
        if self.is_standing or not is_low:
            step = min(noise.vertical_step, LARGEST_STEP) + EPOCH * self.is_standing
            model.doubt(True, step / 3, step)
        observations = self._barometer(is_low)
        if self.is_standing or (aiding and now - self._heard_at > _GUST_TIME / 2):
            climb = aiding.velocity.item(2) if aiding and not self.is_standing else 0.0
            observations.append(equations.velocity(model, True, climb, aided_at, _AIDING))
            self._aided_at = now
        model.correct(observations)
        if self.is_standing or (aiding and aiding.height >= 0):
            self._ground = model.state.item(2) - (
                aiding.height if aiding and aiding.height >= 0 else 0
            )

    def _barometer(self, may_be_washed: bool) -> list[Observation]:
        """It is gated, since near the ground the rotors' wash makes it read low."""
        model, altitude, self._altitude = self._filters[True], self._altitude, math.nan
        if math.isnan(altitude):
            return []
        now, noise = model.step.time, math.sqrt(self._scatter)
        observation = equations.position(model, True, altitude, now, noise)._replace(rows=None)
        innovation = observation.innovation[0]
        most = DEVIATIONS * math.sqrt(model.spread(observation) + self._scatter)
        if -(3 * noise if may_be_washed else most) < innovation < most:
            self._fused_at, self._scatter = now, _learned(self._scatter, max(innovation**2, 0.04))
            return [observation]
        if now - self._fused_at > _LONGEST_WASH:
            model.shift(True, innovation)
            model.doubt(True, innovation / (now - self._fused_at), 0.0)
            self._ground, self._fused_at = self._ground + innovation, now
        return []

    def take_back(self, seconds: float, vertical: bool = False) -> None:
        """Goes on from this long ago, without what the estimate or the barometer said since."""
        checkpoints = self._checkpoints[vertical]
        if checkpoints:
            self._filters[vertical] = checkpoints[-min(round(seconds / EPOCH), len(checkpoints))]
            checkpoints.clear()
            self._aiding = None

    @property
    def lean(self) -> complex:
        """g·tan(tilt) [m/s²] that gives no acceleration now, in the IMU's world frame."""
        return self._lean * cmath.rect(1.0, self._strapdown.compass_steps)

    @property
    def wind(self) -> complex:
        """The mean wind [m/s]: forward + i·left."""
        wind = complex(*self._filters[False].state[WIND].tolist())
        return wind * cmath.rect(1.0, -self._strapdown.now.heading)

    @property
    def _unaided_for(self) -> float:
        return self._strapdown.now.time - max(self._heard_at, self._aided_at)

    @property
    def climb(self) -> float:
        """[m/s]; NaN when long without a barometer."""
        climb = self._filters[True].motion(self._strapdown.now.time)[3]
        return climb if self._unaided_for <= _COASTING_TIME else math.nan

    def state(self, imu: Imu) -> State:
        """In the IMU's world frame, with no position, and the highest likely climb rate."""
        strapdown, unknown = self._strapdown, vector(math.nan, math.nan, math.nan)
        level = self._filters[False].motion(strapdown.now.time)[2] * cmath.rect(
            1.0, strapdown.compass_steps
        )
        velocity = vector(level.real, level.imag, self.climb + _BIAS_DOUBT * self._unaided_for)
        heading = heading_of(imu.attitude)
        return State(imu.stamp, unknown, velocity, unknown, imu.attitude, imu.body_rate, heading)


def _learned(variance: float, square: float) -> float:
    """A running mean over two gusts, in which one sample counts for three deviations at most."""
    return variance + EPOCH / (2 * _GUST_TIME) * (min(square, 9 * variance) - variance)
