"""Fits one source to the IMU, and so learns its heading error, its delay and the IMU's bias."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple, Sequence

import numpy as np

from mrs_uav.core.geometry import clamp, wrap
from mrs_uav.estimation.filter import Value
from mrs_uav.estimation.reckoning import Epoch, Integral

POSITION, VELOCITY, BIAS, GAIN, DELAY = range(5)
_IDENTITY = np.eye(5, dtype=complex)
#: Standard deviations at the start, in that order, and their growth per √s.
_PRIOR = np.array([1.0, 3.0, 0.4, 0.8, 0.04])
_BIAS_WALK = 0.008
_GAIN_WALK = 0.002
_DELAY_WALK = 0.0005
#: Between two flights the autopilot's heading wanders by this much [rad].
_GAIN_ON_THE_GROUND = 0.1
#: However the accelerometer steps, as on a touchdown, its bias is known within this [m/s²].
_BIAS_DOUBT = 1.5
#: The gain is fitted with the mean bias of this long [s], or either could pass for the other.
_BIAS_MEMORY = 10.0
#: While nothing is learned of the gain, that mean catches up within these times [s].
_SETTLING_AFTER_STEP, _SETTLING_ON_THE_GROUND = 0.5, 1.0
#: Under this acceleration [m/s²], vibration and bias would pass for motion, so little is learned.
#: A noisy accelerometer needs that many times its noise.
_EXCITATION, _OVER_NOISE = 0.7, 2.5
#: A step of the bias by this [m/s²] is seen within so many epochs, and learned in that time [s].
_UPSETTING_STEP, _STEP_EPOCHS, _UPSET_FOR = 0.4, 4, 2.0
DELAYS = (-0.05, 0.4)
#: A gain that is further than this from 1 in size is no rotation: the source is not following.
_SCALE_ERROR, _LEAST_GAIN = 0.35, 0.6
#: The rotation is applied once the gain's standard deviation is under this.
_CLEAR_GAIN = 0.3


class Calibration(NamedTuple):
    rotation: float = 0.0  #: from the IMU's frame to the source's, beyond what it states [rad]
    delay: float = 0.0  #: how much older than their stamps its samples are [s]


class Alignment:
    """A Kalman filter for a source that reports y(t) = p(t − τ), where

        p̈ = c·(a − b·n).

    a is the IMU's acceleration, b its bias and n the nose's direction. Horizontal vectors are
    x + iy, so the complex gain c holds a heading error of any size, and the filter stays linear.
    The state is (y, ṗ, b, c, what τ still lacks), in the source's frame.
    """

    def __init__(self, wander: float, may_be_turned: bool) -> None:
        """`wander` [m per √s] is the source's own drift."""
        self._may_be_turned = may_be_turned
        self._prior = _PRIOR * (1, 1, 1, may_be_turned, 1)
        self._growth = np.array([wander, 0, _BIAS_WALK, _GAIN_WALK * may_be_turned, _DELAY_WALK])
        self.state: list[complex] = [0j, 0j, 0j, 1 + 0j, 0j]
        self._covariance = np.diag(self._prior**2).astype(complex)
        self.variances: list[float] = (self._prior**2).tolist()
        self.delay = 0.0
        self.frame = 1 + 0j  #: from the IMU's frame to the source's, as the source states it
        self.applied = Calibration()
        self._excitation = self._usual_bias = 0j
        self._nose: Value = 1.0
        self._gains = deque([(self.state[GAIN], self.variances[GAIN])], maxlen=_STEP_EPOCHS)
        self._upset_until = -math.inf

    @property
    def turn(self) -> complex:
        """From the IMU's frame to the source's, as far as it is known."""
        return self.frame * cmath.rect(1.0, self.applied.rotation)

    @property
    def rotation_deviation(self) -> float:
        """Of the applied rotation [rad]."""
        gain, deviation = self.state[GAIN], math.sqrt(self.variances[GAIN])
        pending = abs(cmath.phase(gain * cmath.rect(1.0, -self.applied.rotation)))
        return deviation + pending / 3 * (abs(abs(gain) - 1) < _SCALE_ERROR)

    @property
    def bias_change(self) -> complex:
        """By which the accelerometer must lately have changed [m/s²], if this source is right."""
        return self.state[BIAS] - self._usual_bias

    def expect(self, epoch: Epoch, time: float, motion: Integral) -> tuple[complex, complex]:
        """Position and velocity at a time near the last epoch, given the IMU's `motion` then."""
        position, velocity, bias = self.state[:3]
        span, turn, drift = time - epoch.time, self.turn, bias * epoch.nose
        bend = motion.bend_since(epoch.motion, span) - 0.5 * drift * span * span
        gained = motion.velocity - epoch.motion.velocity - drift * span
        return position + velocity * span + turn * bend, velocity + turn * gained

    def predict(self, old: Epoch, new: Epoch, armed: bool, terrain: float) -> None:
        """`terrain` [m per √s] is how fast the ground under a rangefinder may change."""
        is_telling = armed and not self._is_upset(old, new)
        dt, turn, (position, velocity, bias, gain, lag) = new.time - old.time, self.turn, self.state
        by_bias = new.unit_bias.velocity - old.unit_bias.velocity
        gained = new.motion.velocity - old.motion.velocity - bias * by_bias
        bend = new.motion.bend_since(old.motion, dt) - 0.5 * dt * bias * by_bias
        settling = _SETTLING_AFTER_STEP if armed else _SETTLING_ON_THE_GROUND
        memory = _BIAS_MEMORY if is_telling else settling
        self._usual_bias += min(dt / memory, 1.0) * (bias - self._usual_bias)
        felt = self.frame * (gained + (bias - self._usual_bias) * by_bias)
        self._excitation += 0.4 * (felt / dt - self._excitation)
        least = max(_EXCITATION, _OVER_NOISE * new.noise)
        excited = is_telling * felt / (1 + (least / (abs(self._excitation) + 1e-6)) ** 4)
        rotation = turn / self.frame
        unapplied = (gain - rotation) * excited
        position += velocity * dt + turn * bend + 0.5 * dt * unapplied - lag * rotation * excited
        self.state[:2] = position, velocity + turn * gained + unapplied

        transition = _IDENTITY.copy()
        transition[POSITION, 1:] = (
            dt,
            -0.5 * dt * turn * by_bias,
            0.5 * dt * excited,
            -rotation * excited,
        )
        transition[VELOCITY, 2:4] = -turn * by_bias, excited
        noise = self._growth**2 * dt
        noise[VELOCITY] = new.variance - old.variance
        noise[VELOCITY] += abs(felt - excited) ** 2 * (
            self.variances[GAIN] + abs(gain - rotation) ** 2
        )
        room = max(_BIAS_DOUBT**2 - self.variances[BIAS], 0.0)
        noise[BIAS] += min(new.bias_steps - old.bias_steps, room)
        if self._may_be_turned and not armed:
            noise[GAIN] += max(_GAIN_ON_THE_GROUND**2 - self.variances[GAIN], 0.0)
        self._nose = new.nose
        noise[:2] += terrain * terrain * dt
        self._set(transition.dot(self._covariance).dot(transition.conj().T) + _IDENTITY * noise)

    def _is_upset(self, old: Epoch, new: Epoch) -> bool:
        """The controller answers a step of the bias with the opposite motion, as it would if the
        heading were reversed. So the gain goes back to before the step, and waits.
        """
        if self._may_be_turned and new.bias_steps - old.bias_steps > _UPSETTING_STEP**2:
            self.state[GAIN], variance = self._gains[0]
            self.assume(GAIN, variance)
            self._upset_until = new.time + _UPSET_FOR
        self._gains.append((self.state[GAIN], self.variances[GAIN]))
        return new.time < self._upset_until

    def correct(self, innovation: Value, variance: float, ahead: float, per_delay: float) -> Value:
        """With a position from `ahead` seconds after the epoch. Returns what stays unexplained.

        `per_delay` [m/s] is how the sample depends on the delay, beyond the vehicle's own motion.
        """
        row = np.array((1.0, ahead, -0.5 * ahead**2 * self.turn * self._nose, 0.0, per_delay))
        spread = self._covariance.dot(row.conj())
        total = row.dot(spread).real + variance
        change = (spread * (innovation / total)).tolist()
        self.state = [old + step for old, step in zip(self.state, change)]
        self._set(self._covariance - spread[:, None] * spread.conj() / total)
        # From now on, samples are placed this much earlier.
        step = clamp(self.delay + self.state[DELAY].real, *DELAYS) - self.delay
        self.delay += step
        self.state[DELAY] = 1j * self.state[DELAY].imag
        self.state[POSITION] += step * self.state[VELOCITY]
        self._apply()
        return innovation * variance / total

    def _apply(self) -> None:
        """Each value is used only as far as it stands out from its own uncertainty."""
        gain, variance = self.state[GAIN], self.variances[GAIN]
        rotation, scale_error = self.applied.rotation, abs(abs(gain) - 1)
        # A rough correction of a gross error is better than flying on with it.
        clear = max(_CLEAR_GAIN**2 * abs(gain), abs(gain - cmath.rect(1.0, rotation)) ** 2 / 9)
        # A source that the controller holds still has no gain, and so any angle.
        is_following = _LEAST_GAIN < abs(gain) < 1 + _SCALE_ERROR + math.sqrt(variance)
        if is_following and variance < clear:
            rotation = _shrunk(cmath.phase(gain), 2 * variance + (0.5 * scale_error) ** 2)
        if abs(wrap(rotation - self.applied.rotation)) > _CLEAR_GAIN:
            # The bias and the delay were making up for the wrong rotation.
            self.state[BIAS], self.state[DELAY], self.delay = self._usual_bias, 0j, 0.0
            self.forget(DELAY)
            self.assume(GAIN, max(variance, _CLEAR_GAIN**2 / 4))
        self.applied = Calibration(rotation, _shrunk(self.delay, self.variances[DELAY]))
        if scale_error > _SCALE_ERROR + 3 * math.sqrt(variance):
            self.relearn(self.applied)

    def relearn(self, start: Calibration) -> None:
        self.applied, self.delay = start, start.delay
        self.state[GAIN:] = cmath.rect(1.0, start.rotation), 0j
        self.forget(VELOCITY, BIAS, GAIN, DELAY)

    def doubt_imu(self) -> None:
        """Its bias may have stepped unseen, about a second ago."""
        for index in (VELOCITY, BIAS):
            self.assume(index, max(self.variances[index], _BIAS_DOUBT**2 / 2))

    def forget(self, *indices: int) -> None:
        for index in indices:
            self.assume(index, self._prior[index] ** 2)

    def assume(self, index: int, variance: float) -> None:
        """This part of the state is known so well, and apart from the rest."""
        self._covariance[index] = self._covariance[:, index] = 0
        self._covariance[index, index] = self.variances[index] = variance

    def _set(self, covariance: np.ndarray) -> None:
        self._covariance, self.variances = covariance, covariance.diagonal().real.tolist()


def common_delay(fits: Sequence[Alignment]) -> float:
    """[s], from several fits of one source, each weighed by how well it knows."""
    weights = [1 / fit.variances[DELAY] for fit in fits]
    mean = sum(weight * fit.delay for weight, fit in zip(weights, fits)) / sum(weights)
    return _shrunk(mean, 1 / sum(weights))


def _shrunk(value: float, variance: float) -> float:
    return value**3 / (value**2 + variance + 1e-18)
