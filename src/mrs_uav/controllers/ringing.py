"""Notices an attitude loop that rings, whatever the cause."""

from __future__ import annotations

import math

#: A swing reaches this rate [rad/s].
_AMPLITUDE = 0.5
#: The next swing follows within this time [s].
_LONGEST_SWING = 0.6
#: A sound loop has settled before it swings this often.
_SWINGS = 6
#: A vehicle that spins this fast [rad/s] has lost a motor. It wobbles, and needs all its gain.
_SPINNING = 1.0
#: Time constant [s] that takes out the noise.
_SMOOTHING = 0.02
#: Time constant [s] that takes out a manoeuvre.
_TREND = 0.5


class Ringing:
    """It counts the reversals of the roll and pitch rate that the reference did not ask for."""

    def __init__(self) -> None:
        self.count = 0  #: how often it has been found
        self.frequency = math.nan  #: of the last ringing [Hz]
        self._smooth = self._trend = self._swing = 0j
        self._swings, self._since_swing, self._duration = 0, 0.0, 0.0

    def update(self, error: complex, yaw_rate: float, dt: float) -> bool:
        """The gyro less the feed-forward [rad/s]. True if it has just found ringing."""
        self._smooth += dt / (_SMOOTHING + dt) * (error - self._smooth)
        self._trend += dt / (_TREND + dt) * (self._smooth - self._trend)
        rate = self._smooth - self._trend
        self._since_swing += dt
        self._duration += dt
        if self._since_swing > _LONGEST_SWING or abs(yaw_rate) > _SPINNING:
            self._swings, self._swing, self._duration = 0, 0j, 0.0
        is_reversed = not self._swing or (rate * self._swing.conjugate()).real < -_AMPLITUDE
        if abs(rate) > _AMPLITUDE and is_reversed:
            self._swings, self._swing, self._since_swing = self._swings + 1, rate / abs(rate), 0.0
        if rings := self._swings >= _SWINGS:
            self.frequency = (_SWINGS - 1) / (2 * self._duration)
            self.count += 1
            self._swings, self._duration = 1, 0.0
        return rings
