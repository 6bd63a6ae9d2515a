"""How far the IMU can be trusted: its vibration is measured, and thrust and drag are its check."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple, Sequence

from mrs_uav.core.geometry import GRAVITY, ZERO, Vector3, norm

#: Random walk of the velocity [m/s per √s], at rest; from the real logs in docs/realism.md.
_VELOCITY_WALK = 0.03
#: What each m/s² of acceleration adds to that [√s]: errors of scale and of timing.
_WALK_PER_ACCELERATION = 0.015
#: Random walk of the accelerometer's bias [m/s² per √s].
_BIAS_WALK = 0.005
#: The same while the motors spool up, whose vibration biases the vertical axis.
_SPOOLING_WALK = 0.3
#: Random walk of the autopilot's tilt [rad per √s]: 0.3° in 5 s, as in the Quiver logs.
_TILT_WALK = 0.0025
#: The autopilot's attitude takes up a step of the bias over this long [s].
_ABSORBING_TIME = 5.0
#: Drag and unasked lift change by at most this [m/s²] in 0.3 s, and this share of the acceleration.
_SMOOTH_FORCE = 0.3
#: A step of this size [m/s²] in an epoch is no ordinary gust or manoeuvre.
CLEAR_STEP = 0.5
#: What a step across the rotors has beyond this [m/s²] in an epoch is a squall.
LARGEST_STEP = 1.2
#: No flight changes the acceleration by more than this [m/s²] in an epoch; a knock does.
_KNOCK = 3.0
#: After a longer time [s] between samples, the acceleration may have changed unseen.
_LONGEST_SAMPLE = 0.05
#: Vibration is averaged over this long [s].
_LEARNING_TIME = 1.0


class Variances(NamedTuple):
    """The process noise that has been gathered since the start."""

    velocity: float = 0.0  #: [m²/s²]
    level_bias: float = 0.0  #: [m²/s⁴]
    vertical_bias: float = 0.0
    tilt: float = 0.0  #: [rad²]


class ImuNoise:
    """Across the rotors acts only drag, and along them the thrust that was asked for. A force that
    steps away from those is a gust, or the accelerometer's own fault, so its bias is in doubt.
    """

    def __init__(self, response_time: float) -> None:
        self._thrust_lag = response_time + 0.03  # the motors' own
        self._variances = Variances()
        self._across, self._unasked, self._asked, self._unseen = 0j, 0.0, 0.0, 0.0
        self._drags: deque[complex] = deque(maxlen=6)  #: means over each epoch, like the next
        self._lifts: deque[float] = deque(maxlen=6)
        self._askeds: deque[float] = deque(maxlen=6)
        self._mean = ZERO
        self._unabsorbed = self._learned_for = 0.0
        self.vibration = 0.0  #: variance of an epoch's mean force, on each axis [m²/s⁴]
        self.acceleration = 0.0  #: its size in the last epoch [m/s²]
        self.level_step = self.vertical_step = 0.0  #: by which it has just left the model [m/s²]
        self.is_standing = False

    @property
    def drag(self) -> complex:
        """The mean specific force of the last epoch, forward + i·left [m/s²]."""
        return self._drags[-1]

    def add(self, across: complex, up: float, asked: float, dt: float) -> None:
        """One sample: the force across the rotors, and the vertical acceleration [m/s²]."""
        self._across += across * dt
        if not math.isnan(asked):
            self._asked += min(dt / self._thrust_lag, 1.0) * (asked - self._asked)
        self._unasked += (up - self._asked) * dt + 0 * asked
        if dt > _LONGEST_SAMPLE:
            self._unseen += (_KNOCK * (dt - _LONGEST_SAMPLE)) ** 2

    def close_epoch(self, mean: Vector3, span: float) -> Variances:
        """`mean` is the acceleration over the `span` [s]."""
        self._drags.append(self._across / span)
        self._lifts.append(self._unasked / span)
        self._learn_vibration(span)
        self.acceleration, change, self._mean = norm(mean), norm(mean - self._mean), mean
        level = self._step_in(self._drags, self.acceleration)
        # The thrust's curve and lag are known only roughly, so its own changes are allowed for.
        self._askeds.append(self._asked)
        swing = max(self._askeds) - min(self._askeds)
        vertical = self._step_in(self._lifts, norm(mean[:2]) + swing)
        self.level_step, self.vertical_step = level, vertical

        walk = _VELOCITY_WALK**2 + (_WALK_PER_ACCELERATION * self.acceleration) ** 2
        # A knock may fall between samples, or be clipped. A step is seen two epochs late.
        missed = max(change - _KNOCK, 0.0) + 2 * math.hypot(level, vertical)
        absorbed = self._unabsorbed * min(span / _ABSORBING_TIME, 1.0)
        # The further a step exceeds the largest bias, the surer it is a squall.
        stepped = max(LARGEST_STEP - abs(level - LARGEST_STEP), 0.0)
        self._unabsorbed += stepped**2 - absorbed
        old = self._variances
        self._variances = Variances(
            old.velocity + walk * span + (self.vibration + missed**2) * span**2 + self._unseen,
            old.level_bias + _BIAS_WALK**2 * span + stepped**2,
            old.vertical_bias
            + (_SPOOLING_WALK if self.is_standing else _BIAS_WALK) ** 2 * span
            + vertical**2,
            old.tilt + _TILT_WALK**2 * span + absorbed / GRAVITY**2,
        )
        self._across, self._unasked, self._unseen = 0j, 0.0, 0.0
        return self._variances

    def _learn_vibration(self, span: float) -> None:
        """Drag is smooth, so its second differences are noise. They are clipped against steps."""
        if len(self._drags) >= 3:
            square = abs(self._drags[-1] - 2 * self._drags[-2] + self._drags[-3]) ** 2 / 12
            self._learned_for = min(self._learned_for + span, _LEARNING_TIME)
            if self._learned_for == _LEARNING_TIME:
                square = min(square, 9 * self.vibration + _SMOOTH_FORCE**2 / 4)
            self.vibration += min(span / self._learned_for, 1.0) * (square - self.vibration)

    def _step_in(self, means: Sequence[complex], acceleration: float) -> float:
        """Of the last three epochs from the three before; 0 if any is NaN. A knock is none."""
        if len(means) < 6:
            return 0.0
        before, after = list(means)[:3], list(means)[3:]
        change = abs(_median(after) - _median(before)) + 0 * abs(sum(means))
        usual = math.hypot(_SMOOTH_FORCE * (1 + acceleration), 3 * math.sqrt(self.vibration))
        return math.sqrt((change**2 - usual**2) / 2) if change > usual else 0.0


def _median(three: list[complex]) -> complex:
    """The one that is not at an end of the longest side."""
    a, b, c = three
    return max((abs(b - c), a), (abs(a - c), b), (abs(a - b), c), key=lambda pair: pair[0])[1]
