"""The error-state Kalman filter. Estimators, monitors and blind flight all run on it."""

from __future__ import annotations

import cmath
import functools
import math
from typing import NamedTuple, Sequence, Tuple

import numpy as np

from mrs_uav.core.geometry import GRAVITY, Array, clamp, rotation_z
from mrs_uav.estimation.filter.imu_noise import Variances
from mrs_uav.estimation.filter.strapdown import Step, Strapdown

# The state. Vectors are in the filter's own level frame, unless noted.
POSITION = slice(0, 3)  #: [m]
VELOCITY = slice(3, 6)  #: [m/s]
BIAS = slice(6, 9)  #: of the accelerometer, in the body frame [m/s²]
TILT = slice(9, 11)  #: the error of the autopilot's attitude, about the body's x and y [rad]
YAW = slice(11, 12)  #: from the inertial frame to the filter's [rad]
DELAY = slice(12, 13)  #: how much older than their stamps the positions are [s]
VELOCITY_BIAS = slice(13, 16)  #: of the source of velocity [m/s]
WIND = slice(16, 18)  #: [m/s]
DRAG = slice(18, 20)  #: of the rotors [1/s], and of the frame [1/m]
SIZE = DRAG.stop
#: The rows of the position and velocity, by whether they are the vertical ones.
PLACE_ROWS = {False: slice(0, 2), True: slice(2, 3)}
SPEED_ROWS = {False: slice(3, 5), True: slice(5, 6)}

#: Standard deviations at the start of the first four parts, which every filter learns.
_PRIOR = (*[1.0] * 3, *[3.0] * 3, *[0.3] * 3, *[0.02] * 2)
_IDENTITY = np.eye(SIZE)
#: An innovation of more standard deviations than this is put on the measured state alone.
_HEAVY_TAIL = 4.0
#: The share of each new innovation in their running mean.
_MEAN_SHARE = 0.3
#: Three standard deviations of that mean.
_LARGEST_MEAN = 3 * math.sqrt(_MEAN_SHARE / (2 - _MEAN_SHARE))
#: Innovations that keep their sign are put down to an error that has grown in this long [s].
_UPSET_TIME = 0.5


class Observation(NamedTuple):
    """One equation, linearised: innovation = jacobian · error + noise."""

    innovation: Tuple[float, ...]
    jacobian: Array
    variance: float  #: of the noise, on each row
    rows: slice | None = None  #: the state that it measures directly, if any


class Filter:
    """The autopilot's attitude drives the prediction, and the filter learns its errors:

        ṗ = v      v̇ = R_z(yaw)·M·(1, bias, tilt)

    with `Strapdown`'s M. The other states are random walks. One whose deviation is never set stays
    as it is. The state is that of the last epoch; `motion` carries it to any other time.
    """

    def __init__(self, strapdown: Strapdown) -> None:
        self.strapdown, self.step = strapdown, strapdown.epoch
        self.state = np.zeros(SIZE)
        self.covariance = np.diag(np.pad(_PRIOR, (0, SIZE - len(_PRIOR))) ** 2)
        self.walks = np.zeros(SIZE)  #: beyond the IMU's own noise [unit per √s]
        self._means = [0.0] * 6
        self._ages = [0.0] * 3  #: of the last position on each axis [s]
        self._linearised_at = (math.nan, math.nan, b"")

    def copy(self) -> Filter:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin.state, twin.covariance = self.state.copy(), self.covariance.copy()
        return twin

    def assume(self, part: slice, deviation: float | Sequence[float]) -> None:
        """This part of the state is known so well, and apart from the rest."""
        self.covariance[part] = self.covariance[:, part] = 0.0
        self.covariance[part, part] = np.eye(part.stop - part.start) * np.square(deviation)

    def variance(self, part: slice) -> float:
        """The mean over its axes."""
        variances: list[float] = self.covariance.diagonal()[part].tolist()
        return sum(variances) / len(variances)

    @property
    def bias(self) -> tuple[complex, float]:
        """What the accelerometer and the attitude err by in a hover: forward + i·left, and up."""
        forward, left, up, roll, pitch = self.state[BIAS.start : TILT.stop].tolist()
        return complex(forward - GRAVITY * pitch, left + GRAVITY * roll), up

    def motion(self, time: float) -> tuple[complex, float, complex, float]:
        """At this time: the position as x + iy and z, and the velocity likewise."""
        x, y, z, vx, vy, vz, *errors, yaw = self.state[: YAW.stop].tolist()
        gained = self.strapdown.increments(self.step, time).dot((1.0, *errors)).tolist()
        span, turn, velocity = time - self.step.time, cmath.rect(1.0, yaw), complex(vx, vy)
        position = complex(x, y) + velocity * span + turn * complex(gained[0], gained[1])
        velocity += turn * complex(gained[3], gained[4])
        return position, z + vz * span + gained[2], velocity, vz + gained[5]

    def linearise(self, time: float) -> tuple[tuple[float, ...], Array]:
        """Position and velocity at this time, and their 6 × SIZE Jacobian.

        The last answer is kept, since each axis of a sample asks for it.
        """
        start = self.step.time
        if self._linearised_at != (point := (start, time, self.state.tobytes())):
            x, y, z, vx, vy, vz, *errors, yaw = self.state[: YAW.stop].tolist()
            inertial = self.strapdown.increments(self.step, time).reshape(2, 3, 6)
            increments, span = (rotation_z(yaw) @ inertial).reshape(6, 6), time - start
            dx, dy, dz, dvx, dvy, dvz = increments.dot((1.0, *errors)).tolist()
            jacobian = _IDENTITY[:6].copy()
            jacobian[0, 3] = jacobian[1, 4] = jacobian[2, 5] = span
            jacobian[:, BIAS.start : TILT.stop] = increments[:, 1:]
            jacobian[:, YAW.start] = -dy, dx, 0.0, -dvy, dvx, 0.0
            position = x + vx * span + dx, y + vy * span + dy, z + vz * span + dz
            self._linearised_at = point
            self._linearised = (*position, vx + dvx, vy + dvy, vz + dvz), jacobian
        return self._linearised

    def process_noise(self, step: Step) -> Array:
        """The variance that each state gains until then."""
        span = step.time - self.step.time
        by_imu = _imu_noise(self.step.variances, step.variances, span)
        return np.square(self.walks) * span + by_imu

    def predict(self) -> None:
        """To the last epoch: P⁺ = F·P·Fᵀ + Q."""
        step, transition = self.strapdown.epoch, _IDENTITY.copy()
        self.state[:6], transition[:6] = self.linearise(step.time)
        # Vibration is no motion, and must not pass for evidence of the heading.
        noise = self.strapdown.noise
        if noise.acceleration**2 <= 12 * noise.vibration:
            transition[:6, YAW] = 0.0
        self.covariance = transition.dot(self.covariance).dot(transition.T)
        self.covariance.ravel()[:: SIZE + 1] += self.process_noise(step)
        self.step = step

    def correct(self, observations: Sequence[Observation]) -> tuple[list[float], list[float]]:
        """With the innovation ν and S = H·P·Hᵀ + R:  x⁺ = x + P·Hᵀ·S⁻¹·ν,  P⁺ = P − P·Hᵀ·S⁻¹·H·P.

        Returns, for each row, what is left of its innovation and its H·P⁺·Hᵀ.
        """
        if not observations:
            return [], []
        jacobian = np.concatenate([each.jacobian for each in observations])
        innovations = [row for each in observations for row in each.innovation]
        noises = [each.variance for each in observations for _ in each.innovation]
        shared = jacobian.dot(self.covariance)
        spread = shared.dot(jacobian.T)
        if self._adapt(observations, spread.diagonal().tolist()):
            shared = jacobian.dot(self.covariance)
            spread = shared.dot(jacobian.T)
        spread.ravel()[:: len(noises) + 1] += noises
        inverse = np.linalg.inv(spread)
        weights = inverse.dot(innovations)
        self.state += weights.dot(shared)
        covariance = self.covariance - shared.T.dot(inverse.dot(shared))
        self.covariance = (covariance + covariance.T) * 0.5
        return (
            [noise * weight for noise, weight in zip(noises, weights.tolist())],
            [noise * (1 - noise * s) for noise, s in zip(noises, inverse.diagonal().tolist())],
        )

    def spread(self, observation: Observation) -> float:
        """H·P·Hᵀ, as a mean over its rows."""
        jacobian = observation.jacobian
        return float(np.vdot(jacobian.dot(self.covariance), jacobian)) / len(jacobian)

    def _adapt(self, observations: Sequence[Observation], spreads: list[float]) -> bool:
        """The IMU can be the faulty one. So the filter follows its source, whatever that says.

        `spreads` is the diagonal of H·P·Hᵀ. True if P has been widened.
        """
        is_widened, end = False, 0
        for innovations, jacobian, variance, rows in observations:
            start, end = end, end + len(innovations)
            deviation = math.sqrt(sum(spreads[start:end]) / (end - start) + variance)
            for row, innovation in enumerate(innovations, rows.start) if rows else ():
                if rows and row < VELOCITY.start:
                    slope = jacobian.item(row - rows.start, VELOCITY.start + row)
                    self._ages[row] = max(-slope, 0.0)
                is_widened |= self._adapt_row(row, innovation, deviation)
        return is_widened

    def _adapt_row(self, row: int, innovation: float, deviation: float) -> bool:
        clipped = clamp(innovation / deviation, -_HEAVY_TAIL, _HEAVY_TAIL)
        mean = self._means[row] = self._means[row] + _MEAN_SHARE * (clipped - self._means[row])
        if is_gross := abs(clipped) == _HEAVY_TAIL:
            self.covariance[row, row] += innovation**2 - (_HEAVY_TAIL * deviation) ** 2
        if keeps_sign := abs(mean) > _LARGEST_MEAN:
            error = mean * deviation / (_UPSET_TIME if row < VELOCITY.start else 1.0)
            self.doubt(row % 3 == 2, error, error / _UPSET_TIME)
        return is_gross or keeps_sign

    def doubt(self, vertical: bool, velocity: float, bias: float) -> None:
        """Adds these standard deviations [m/s, m/s²] on the horizontal axes, or the vertical.

        The velocity's error is as old as the positions that come. Were it newer, a late position
        would correct it the wrong way, since p(t − age) = p − v·age.
        """
        for axis in (2,) if vertical else (0, 1):
            both, error = slice(axis, VELOCITY.stop, 3), (self._ages[axis] * velocity, velocity)
            self.covariance[both, both] += np.outer(error, error)
            self.covariance[BIAS.start + axis, BIAS.start + axis] += bias**2

    def restart(self, vertical: bool) -> None:
        """Forgets the motion on the horizontal axes, or the vertical."""
        for rows in (PLACE_ROWS[vertical], SPEED_ROWS[vertical]):
            self.state[rows] = 0.0
            self.assume(rows, _PRIOR[rows])

    def shift(self, vertical: bool, offset: complex) -> None:
        """The frame has moved, and the vehicle has not."""
        self.state[PLACE_ROWS[vertical]] += components(offset, vertical)

    def turn(self, angle: float) -> None:
        """The frame has turned about the vehicle."""
        velocity = complex(*self.state[SPEED_ROWS[False]].tolist()) * cmath.rect(1.0, angle)
        self.state[SPEED_ROWS[False]] = velocity.real, velocity.imag
        self.state[YAW] += angle


@functools.lru_cache(maxsize=8)
def _imu_noise(before: Variances, after: Variances, span: float) -> Array:
    """What each state gains of the IMU's noise, which is spread evenly over the `span` [s]."""
    velocity, level, vertical, tilt = (new - old for new, old in zip(after, before))
    forces = (level + GRAVITY**2 * tilt,) * 2 + (vertical,)
    noise = np.zeros(SIZE)
    noise[: TILT.stop] = (
        *(velocity * span**2 / 3 + force * span**4 / 20 for force in forces),
        *(velocity + force * span**2 / 3 for force in forces),
        *(level, level, vertical, tilt, tilt),
    )
    return noise


def components(value: complex, vertical: bool) -> tuple[float, ...]:
    """Of x + iy, or of z."""
    return (value.real,) if vertical else (value.real, value.imag)
