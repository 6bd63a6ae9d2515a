"""Compares an odometry source's orientation with the IMU's, in flight."""

from __future__ import annotations

import cmath
import math
from collections import deque

from mrs_uav.core.geometry import wrap
from mrs_uav.estimation.gate import Gate, Outcome
from mrs_uav.estimation.status import Verdict

_SMOOTHING = 1.0
#: A larger step of the heading [rad] is an outlier or a jump.
_HEADING_GATE = 0.35
#: Its frame may turn this far [rad] in so long [s].
_MOST_TURN, _TURN_WINDOW = 0.6, 3.0
#: Its tilt is frozen if it stays within this [rad] while the IMU's changes by that.
_STILL_TILT, _TILT_CHANGE = 0.018, 0.038
#: The IMU's own tilt can wander that far. So it is not frozen if its wobbles correlate this well,
#: and are at least that share of the IMU's. A wobble is what is quicker than so long [s].
_FOLLOWING, _LEAST_RESPONSE, _WOBBLE_TIME = 0.6, 0.5, 0.25
#: A planar source gives no tilt at all [rad].
_PLANAR = 1e-6


class Orientation:
    def __init__(self, heading_noise: float) -> None:
        self._gate = Gate(heading_noise, _HEADING_GATE, 1)
        self._angle = self._stamp = math.nan
        self._turns: deque[tuple[float, float]] = deque()  #: time, and the turn without jumps
        self._turned = 0.0
        self._tilt = self._imu_tilt = 0j
        self._recent = [0j, 0j]  #: the two tilts, without their wobbles
        self._wobbles = [0.0, 0.0, 0.0]  #: of the two tilts' quick parts: covariance, variances
        self._rest = (-math.inf, 0j, 0j)  #: since when its tilt is still, and both tilts then

    @property
    def frame(self) -> complex:
        """From the IMU's frame to the source's."""
        return cmath.rect(1.0, self._angle)

    def screen(self, angle: float, tilt: complex, imu_tilt: complex, stamp: float) -> Outcome:
        """`angle` is its heading less the IMU's. A tilt is x + iy of the vertical in the body."""
        if math.isnan(self._angle):
            self._angle, self._stamp = angle, stamp
        share, self._stamp = min(abs(stamp - self._stamp) / _SMOOTHING, 1.0), stamp
        self._follow_tilt(tilt, imu_tilt, share)
        innovation = wrap(angle - self._angle)
        outcome = self._gate.judge(innovation, 0.0, 0.0, stamp)
        if outcome is not Outcome.OUTLIER:
            step = innovation * (share if outcome is Outcome.ACCEPTED else 1.0)
            self._angle += step
            self._turned += step * (outcome is not Outcome.JUMP)
        self._turns.append((stamp, self._turned))
        while stamp - self._turns[0][0] > _TURN_WINDOW:
            self._turns.popleft()
        return outcome

    def _follow_tilt(self, tilt: complex, imu_tilt: complex, share: float) -> None:
        self._tilt += share * (tilt - self._tilt)
        self._imu_tilt += share * (imu_tilt - self._imu_tilt)
        follows = self._follows_wobbles(tilt, imu_tilt, share)
        if follows or abs(tilt) < _PLANAR or abs(self._tilt - self._rest[1]) > _STILL_TILT:
            self._rest = self._stamp, self._tilt, self._imu_tilt

    def _follows_wobbles(self, tilt: complex, imu_tilt: complex, share: float) -> bool:
        quick = min(share * _SMOOTHING / _WOBBLE_TIME, 1.0)
        self._recent = [
            old + quick * (new - old) for old, new in zip(self._recent, (tilt, imu_tilt))
        ]
        ours, theirs = tilt - self._recent[0], imu_tilt - self._recent[1]
        products = (ours * theirs.conjugate()).real, abs(ours) ** 2, abs(theirs) ** 2
        self._wobbles = [mean + share * (new - mean) for mean, new in zip(self._wobbles, products)]
        shared, our_power, their_power = self._wobbles
        correlates = shared > _FOLLOWING * math.sqrt(our_power * their_power)
        return correlates and shared > _LEAST_RESPONSE * their_power

    def restart(self) -> None:
        self._rest = self._stamp, self._tilt, self._imu_tilt
        self._turns.clear()

    def finding(self) -> tuple[Verdict, str, float] | None:
        """If something is wrong: the verdict, the reason, and for how long [s].

        In a hover on a frozen source the vehicle gathers speed too slowly for the accelerometer
        to tell. But it leans ever further.
        """
        since, _, imu_tilt = self._rest
        leaned = abs(self._imu_tilt - imu_tilt)
        if leaned > _TILT_CHANGE:
            reason = (
                f"its attitude stood still while the vehicle tilted by {math.degrees(leaned):.0f}°"
            )
            return Verdict.FROZEN, reason, self._stamp - since
        turn = abs(self._turned - self._turns[0][1]) if self._turns else 0.0
        if turn > _MOST_TURN:
            return (
                Verdict.DRIFTING,
                f"its heading left the gyro's by {math.degrees(turn):.0f}°",
                _TURN_WINDOW,
            )
        return None
