"""A log's series on one even grid of time, and the filters that compare them."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage, signal
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation, Slerp

from mrs_uav.core.geometry import GRAVITY, Array
from mrs_uav.identification.dynamics_log import DynamicsLog

#: Of the resampled signals [s].
STEP = 0.01
#: At or under this throttle, the motors idle.
LOWEST_THROTTLE = 0.11
#: A vehicle that is faster than this [m/s] is flying.
_MOVING = 0.4
#: A flight lasts from the first to the last moment at this share of its usual throttle.
_LIFTING = 0.93
#: The thrust is averaged for at least this long [s].
_LEAST_SMOOTHING = 0.08
#: And until its vibration is under this share of g.
_TOLERATED_VIBRATION = 0.03
#: Dropped [s] at either end of a flight, where the ground carries weight, and around a knock.
_TRIMMED = 2.0
_KNOCK = 3.5 * GRAVITY
#: A series says nothing in a gap this long [s].
_GAP = 0.3
#: A log that pauses for this long [s] is cut in two.
_PAUSE = 60.0


class Signals:
    """`flying` marks the samples that are fit to use. The others only let filters settle."""

    def __init__(self, log: DynamicsLog) -> None:
        self.log, logged = log, log.throttle[:, 0]
        stretch = max(np.split(logged, np.flatnonzero(np.diff(logged) > _PAUSE) + 1), key=len)
        self.times = np.arange(stretch[0], stretch[-1] + STEP, STEP)
        self.throttle = self.resample(log.throttle)[:, 0]
        imu = self.resample(log.imu)
        self.rates, self.force = imu[:, :2], imu[:, 2:]
        self.attitude = self._attitudes(log.attitude)
        self.has_velocity = len(log.velocity) > 1 and len(log.attitude) > 1
        self.velocity = self.resample(log.velocity) if self.has_velocity else 0 * self.force
        self.flying = self._find_flight()
        self.smoothing = _smoothing_for(log.imu)  #: [s], for the specific force

    def resample(self, rows: Array) -> Array:
        """The mean over each step, so that vibration in a faster series does not alias."""
        integral = cumulative_trapezoid(rows[:, 1:], rows[:, 0], axis=0, initial=0)
        starts, ends = (
            np.clip(self.times + side * STEP / 2, rows[0, 0], rows[-1, 0]) for side in (-1, 1)
        )
        if np.median(np.diff(rows[:, 0])) > 0.7 * STEP:
            return _interpolated(self.times, rows[:, 0], rows[:, 1:])
        gained = _interpolated(ends, rows[:, 0], integral)
        return (gained - _interpolated(starts, rows[:, 0], integral)) / STEP

    def covered_by(self, rows: Array) -> Array:
        """Marks the samples that lie in no gap of this series."""
        edges = np.concatenate(([-math.inf], rows[:, 0], [math.inf]))
        return np.asarray(np.diff(edges)[np.searchsorted(rows[:, 0], self.times)] < _GAP)

    def in_body(self, vectors: Array) -> Array:
        return np.einsum("nji,nj->ni", self.attitude, np.broadcast_to(vectors, self.force.shape))

    def _attitudes(self, rows: Array) -> Array:
        if len(rows) < 2:
            return np.broadcast_to(np.eye(3), (len(self.times), 3, 3))
        slerp = Slerp(rows[:, 0], Rotation.from_quat(rows[:, 1:]))
        return np.asarray(slerp(np.clip(self.times, rows[0, 0], rows[-1, 0])).as_matrix())

    def _find_flight(self) -> Array:
        throttle = smoothed(self.throttle, 0.25)
        usable = throttle > LOWEST_THROTTLE
        if not usable.any():
            return usable
        # A long spool-up would pull the usual throttle down, so moments of motion are preferred.
        moving = usable & (np.linalg.norm(self.velocity, axis=1) > _MOVING)
        usual = np.percentile(throttle[moving], 20) if moving.any() else np.median(throttle[usable])
        lifts = throttle >= _LIFTING * usual
        usable = np.maximum.accumulate(lifts) & np.maximum.accumulate(lifts[::-1])[::-1]
        usable &= throttle > 0.65 * usual
        usable &= np.linalg.norm(smoothed(self.force, 0.02), axis=1) < _KNOCK
        usable &= smoothed(self.force[:, 2], 0.25) > 0  # or it lies on its back
        usable &= self.covered_by(self.log.throttle) & self.covered_by(self.log.imu)
        return trimmed(usable, _TRIMMED)


def _smoothing_for(imu: Array) -> float:
    """A Gaussian of width s leaves σ²·dt / (2√π·s) of white noise σ² that is sampled every dt."""
    variance, dt = np.mean(np.diff(imu[:, -1]) ** 2) / 2, np.median(np.diff(imu[:, 0]))
    needed = variance * dt / (2 * math.sqrt(math.pi) * (_TOLERATED_VIBRATION * GRAVITY) ** 2)
    return max(float(needed), _LEAST_SMOOTHING)


def _interpolated(times: Array, known_at: Array, columns: Array) -> Array:
    return np.column_stack([np.interp(times, known_at, column) for column in columns.T])


def trimmed(marked: Array, seconds: float) -> Array:
    """Without the samples that are this near to an unmarked one."""
    width = 2 * round(seconds / STEP) + 1
    return np.asarray(ndimage.minimum_filter1d(marked, width, mode="constant"), bool)


def smoothed(series: Array, seconds: float) -> Array:
    """By a Gaussian of this standard deviation, which delays nothing."""
    return np.asarray(ndimage.gaussian_filter1d(series, seconds / STEP, axis=0))


def delayed(series: Array, delay: float, lag: float = 0.0) -> Array:
    """After a pure delay and a first-order lag [s]: e^(−s·delay) / (1 + s·lag)."""
    share = STEP / (lag + STEP)
    lagged = signal.lfilter([share], [1, share - 1], series - series[0], axis=0) + series[0]
    return np.asarray(
        lagged[np.clip(np.arange(len(series)) - round(delay / STEP), 0, len(series) - 1)]
    )
