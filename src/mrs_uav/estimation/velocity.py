"""Weighs a source's velocity by how well it agrees with the positions."""

from __future__ import annotations

import cmath
import math
from typing import Any, NamedTuple, Optional

from mrs_uav.config.estimation import Source
from mrs_uav.estimation.alignment import VELOCITY
from mrs_uav.estimation.reckoning import EPOCH
from mrs_uav.estimation.sources import Reading
from mrs_uav.estimation.track import Track

#: A mean square rises and falls in these times [s], and a mean is taken over the last.
_RISE_TIME = 0.1
_FALL_TIME = 2.0
_MEAN_TIME = 0.5
#: The excess over both noises fades over this long [s]: a reference in doubt proves nothing sound.
_FORGIVENESS = 5.0
#: An error lasts for many samples, so it counts this many times, up to this deviation [m/s].
_CORRELATION, _WORST = 10.0, 5.0
#: Squared errors [m²/s] by which one reading of a twist must have done better than the other.
_DECISIVE = 0.3


class Context(NamedTuple):
    """What the last epoch has settled."""

    north: float = 0.0  #: add to the heading of dead reckoning for the true one [rad]
    convergence: float = 0.0  #: add to that for the heading on the UTM grid
    #: The trusted tracks that know the velocity best.
    level: Optional[Track] = None
    vertical: Optional[Track] = None


class _Discord:
    """The residuals' mean square shows a fast error. Their mean shows a small one that lasts."""

    def __init__(self, stated: float) -> None:
        self._stated, self._stamp = stated, -math.inf
        self._square = self._excess = 0.0
        self._mean = 0j

    def deviation(self, residual: complex, reference_variance: float, stamp: float) -> float:
        """The stated deviation [m/s], or more while the residuals are beyond both noises."""
        dt, self._stamp = abs(stamp - self._stamp), stamp
        residual /= max(abs(residual) / _WORST, 1.0)
        change = abs(residual) ** 2 - self._square
        self._square += min(dt / (_RISE_TIME if change > 0 else _FALL_TIME), 1.0) * change
        self._mean += min(dt / _MEAN_TIME, 1.0) * (residual - self._mean)
        stated = self._stated**2
        self._excess = max(
            math.sqrt(self._square) - 2 * math.sqrt(stated + reference_variance),
            abs(self._mean) - 2 * math.sqrt(stated + reference_variance * EPOCH / _MEAN_TIME),
            self._excess * max(1 - dt / _FORGIVENESS, 0.0),
        )
        return math.hypot(self._stated, min(_CORRELATION * self._excess, _WORST))


class VelocityCheck:
    """A velocity that is late, noisy or misread would set the position loop ringing."""

    def __init__(self, source: Source) -> None:
        self._level, self._climb = _Discord(source.velocity_noise), _Discord(source.velocity_noise)
        self._is_flow, self._is_gated = source.type == "flow", source.gate is not None
        self._may_detect = source.twist_frame == "auto" and not source.is_from_autopilot
        self._lead, self._stamp = 0.0, math.nan
        self.found_world_twist = False

    def weigh_level(
        self, reading: Reading, own: Track, time: float, context: Context
    ) -> dict[str, Any]:
        """Changes to the measurement. A flow's velocity is turned to east and north."""
        velocity, reference, changes = reading.measurement.velocity, context.level, {}
        if self._may_detect and own.claims and not cmath.isnan(reading.twist):
            self._detect_twist(velocity, reading.twist, _velocity_at(own, time), time)
        if reference and self._is_gated:
            ours, theirs = own.alignment, reference.alignment
            expected, variance = _velocity_at(reference, time), theirs.variances[VELOCITY]
            if own.traits.on_compass and reference.traits.on_compass:
                expected *= ours.frame / theirs.frame
            elif own is not reference:
                expected *= ours.turn / theirs.turn
                angle = math.hypot(ours.rotation_deviation, theirs.rotation_deviation)
                variance += (angle * abs(velocity)) ** 2
            deviation = self._level.deviation(velocity - expected, variance, time)
            changes["velocity_deviation"] = deviation
        if self._is_flow:
            turn = context.north - own.alignment.applied.rotation
            return {**changes, "velocity": velocity * cmath.rect(1.0, turn)}
        return changes

    def weigh_climb(self, climb: float, time: float, context: Context) -> dict[str, Any]:
        reference = context.vertical
        if not (reference and self._is_gated):
            return {}
        residual = climb - _velocity_at(reference, time)
        variance = reference.alignment.variances[VELOCITY]
        return {"climb_deviation": self._climb.deviation(residual, variance, time)}

    def _detect_twist(
        self, as_body: complex, as_world: complex, expected: complex, time: float
    ) -> None:
        dt, self._stamp = time - self._stamp, time
        if 0 < dt < 1:
            gain = abs(as_body - expected) ** 2 - 4 * abs(as_world - expected) ** 2
            self._lead = max(self._lead + gain * dt, 0.0)
            self.found_world_twist |= self._lead > _DECISIVE


def _velocity_at(track: Track, time: float) -> complex:
    return track.expect(time + track.alignment.delay)[1]
