"""Looks for a steady acceleration that a sole source does not show.

Its monitor takes that for an error of the autopilot's tilt, which can be as large. Two things tell
them apart: the source's own attitude, if it has one; and the drag, which grows with the speed.
"""

from __future__ import annotations

import cmath

from mrs_uav.core.geometry import GRAVITY
from mrs_uav.estimation.filter.error_state import Filter
from mrs_uav.estimation.filter.strapdown import EPOCH

#: Means over the first of these times [s] are compared with those over the second.
_RECENT_TIME = 1.0
_USUAL_TIME = 20.0
#: A sound accelerometer's bias changes by less than this [m/s²] in that time.
_STEADY_BIAS = 0.18
#: A change [m/s²] of both the bias and the drag that calls for a test.
_SUSPICIOUS = 0.12
#: A faster turn [rad/s] moves the tilt of a source's own frame about the body.
_TURNING = 0.2


class SlowDrift:
    def __init__(self) -> None:
        #: The bias in the body, the same less what the tilt explains, and the drag [m/s²].
        self._recent = self._usual = [0j] * 3
        self._manoeuvre = self._settled_for = self._exceeded_for = 0.0

    def update(self, model: Filter, tilt: complex, is_aloft: bool) -> None:
        """Call it at each epoch. `tilt` is the source's vertical in the body, less the IMU's."""
        noise, (bias, _) = model.strapdown.noise, model.bias
        drag = noise.drag * cmath.rect(1.0, model.step.heading)
        news = bias, 0j if cmath.isnan(tilt) else bias - GRAVITY * tilt, drag
        share = EPOCH / _RECENT_TIME
        self._recent = [old + share * (new - old) for old, new in zip(self._recent, news)]
        self._manoeuvre += share * (noise.acceleration - self._manoeuvre)
        is_steady = is_aloft and not noise.level_step and abs(model.step.heading_rate) < _TURNING
        self._settled_for = self._settled_for + EPOCH if is_steady else 0.0
        self._exceeded_for = self._exceeded_for + EPOCH if self._excess > 1 else 0.0
        # After the lift-off, a turn or a step of the accelerometer, what is usual is learned anew.
        memory = _USUAL_TIME if self._settled_for > 2 * _RECENT_TIME else EPOCH
        share = 0.0 if self._exceeded_for and self._settled_for else EPOCH / memory
        self._usual = [old + share * (new - old) for old, new in zip(self._usual, self._recent)]

    @property
    def _excess(self) -> float:
        return abs(self._recent[1] - self._usual[1]) / (_STEADY_BIAS * max(self._manoeuvre, 1.0))

    def separation(self) -> tuple[float, float]:
        """The way [m] that the source's attitude cannot explain, and that over its tolerance."""
        span = self._exceeded_for + 3 * _RECENT_TIME  # the filters are that late
        way = abs(self._recent[1] - self._usual[1]) * span**2 / 2
        return way, self._excess * (1 + self._exceeded_for) if self._exceeded_for else 0.0

    def take_suspicion(self, heading: float) -> bool:
        """True once, if the drag has grown against the acceleration. Wind can do so too."""
        acceleration, _, drag = (new - old for new, old in zip(self._recent, self._usual))
        against = -(drag * cmath.rect(1.0, -heading - cmath.phase(acceleration))).real
        is_suspect = min(abs(acceleration), against) > _SUSPICIOUS
        if is_suspect:
            self._usual = [self._recent[0], self._usual[1], self._recent[2]]
        return is_suspect
