"""How far two accounts of the same motion lie apart, against how far sound ones may."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

from mrs_uav.estimation.filter.strapdown import EPOCH
from mrs_uav.estimation.integrity.gate import DEVIATIONS
from mrs_uav.estimation.integrity.track import WINDOWS, Track

IMU = "imu"
#: No smaller separation [m] is worth a finding.
_HARMLESS = 0.3
#: The quick errors of a source are forgotten after this long [s].
_CORRELATION_TIME = 2.0
#: Sources of one group drift together, except for this share.
_UNSHARED_DRIFT = 0.3


class Separation(NamedTuple):
    first: Track
    second: Track | None  #: None is the IMU
    window: int = 0  #: epochs
    size: float = 0.0  #: [m]
    ratio: float = 0.0  #: of the size to its tolerance; over 1 is a conflict

    @property
    def parties(self) -> list[Track]:
        return [self.first, self.second] if self.second else [self.first]

    def describe(self) -> str:
        """As a finding against the first."""
        first, other = self.first, self.second.name if self.second else "the IMU"
        return (
            f"in {EPOCH * self.window:.1f} s its {first.quantity} moved "
            f"{abs(first.moved(self.window)):.1f} m, and ended {self.size:.1f} m from where "
            f"{other} puts the vehicle"
        )


def tolerance(first: Track, second: Track, window: int) -> float:
    """[m], for the difference of their displacements over level ground:

    tolerance² = k²·Σσ² + Σ(drift·T)² + 0.3², where k follows from the probability of false alarm.
    """
    span, square = EPOCH * window, _HARMLESS**2
    share = _UNSHARED_DRIFT if first.traits.group == second.traits.group else 1.0
    is_one_frame = first.traits.absolute and second.traits.absolute
    for track in (first, second):
        new, old = track.history[-1], track.history[-1 - window]
        wandered = (new.wandered - old.wandered) * min(_CORRELATION_TIME / span, 1.0)
        timing = track.timing_deviation * abs(new.velocity - old.velocity)
        heading = 0.0 if is_one_frame else track.turn_deviation * abs(new.position - old.position)
        variance = (new.variance + old.variance + wandered) * old.scale**2 + timing**2 + heading**2
        square += (
            DEVIATIONS**2 * variance + (share * track.traits.drift * track.quality * span) ** 2
        )
    return math.sqrt(square)


def separation(
    first: Track, second: Track, travelled: Sequence[float] = (), longest: int = WINDOWS[-1]
) -> Separation:
    """In the window where it is gravest. `travelled` [m], by epoch, allows for the terrain."""
    worst, slope = (0.0, 0.0, 0), first.traits.slope + second.traits.slope
    known = min(len(first.history) - 1, len(second.history) - 1, longest)
    for window in WINDOWS:
        size = abs(first.moved(window) - second.moved(window)) if window <= known else 0.0
        if size > _HARMLESS:
            terrain = slope * (travelled[-1] - travelled[-1 - window]) if travelled else 0.0
            worst = max(worst, (size / (tolerance(first, second, window) + terrain), size, window))
    return Separation(first, second, *worst[::-1])


def from_imu(track: Track, longest: int = WINDOWS[-1]) -> Separation:
    """The same, against the IMU alone."""
    found = (
        (deviations / DEVIATIONS, abs(residual), window)
        for window, (residual, deviations) in track.residuals.items()
        if window <= longest and abs(residual) > _HARMLESS
    )
    return Separation(track, None, *max(found, default=(0.0, 0.0, 0))[::-1])
