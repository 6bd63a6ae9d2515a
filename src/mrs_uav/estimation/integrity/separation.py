"""How far two accounts of the same motion lie apart, against how far sound ones may."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

from mrs_uav.estimation.filter.strapdown import EPOCH
from mrs_uav.estimation.integrity.gate import DEVIATIONS
from mrs_uav.estimation.integrity.track import HARMLESS, WINDOWS, Track

IMU = "imu"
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

    @property
    def is_internal(self) -> bool:
        return self.second is not None and self.first.traits.group == self.second.traits.group

    def describe(self, of_itself: bool = True) -> str:
        """As a finding against the first, or else against the second."""
        whose = "its" if of_itself else f"{self.first.name}'s"
        first, other = self.first, self.second.name if self.second else "the IMU"
        return (
            f"in {EPOCH * self.window:.1f} s {whose} {first.quantity} moved "
            f"{abs(first.moved(self.window)):.1f} m, and ended {self.size:.1f} m from where "
            f"{other} puts the vehicle"
        )


def tolerance(first: Track, second: Track, window: int) -> float:
    """[m], for the difference of their displacements over level ground:

    Σtail + √(k²·Σσ² + Σ(drift·T)²), where k follows from the probability of false alarm.
    """
    share = _UNSHARED_DRIFT if first.traits.group == second.traits.group else 1.0
    # A wrong heading turns a displacement, but cannot change its length.
    is_one_frame = first.traits.absolute and second.traits.absolute
    turned = 0.0 if is_one_frame else min(abs(track.moved(window)) for track in (first, second))
    errors = (greatest_error(track, window, share, turned) for track in (first, second))
    return first.traits.tail + second.traits.tail + math.hypot(*errors)


def greatest_error(track: Track, window: int, share: float = 1.0, turned: float = 0.0) -> float:
    """[m] of a sound one's displacement, with a `share` of its drift and a way `turned` [m]."""
    span, new, old = EPOCH * window, track.history[-1], track.history[-1 - window]
    wandered = (new.wandered - old.wandered) * min(_CORRELATION_TIME / span, 1.0)
    noise = old.scale * math.sqrt(new.variance + old.variance + wandered)
    timing = track.timing_deviation * abs(new.velocity - old.velocity)
    drift = share * track.traits.drift * track.quality * span
    # A heading that is further off than two deviations is a fault of its own.
    return math.hypot(
        DEVIATIONS * math.hypot(noise, timing), drift, 2 * track.turn_deviation * turned
    )


def separation(
    first: Track, second: Track, travelled: Sequence[float] = (), longest: int = WINDOWS[-1]
) -> Separation:
    """In the window where it is gravest. `travelled` [m], by epoch, allows for the terrain."""
    worst, slope = (0.0, 0.0, 0), first.traits.slope + second.traits.slope
    known = min(len(first.history) - 1, len(second.history) - 1, longest)
    for window in WINDOWS:
        size = abs(first.moved(window) - second.moved(window)) if window <= known else 0.0
        if size > HARMLESS:
            terrain = slope * (travelled[-1] - travelled[-1 - window]) if travelled else 0.0
            worst = max(worst, (size / (tolerance(first, second, window) + terrain), size, window))
    ratio, size, window = worst
    return Separation(first, second, window, size, ratio)


def from_imu(track: Track, longest: int = WINDOWS[-1]) -> Separation:
    """The same, against the IMU alone."""
    found = (
        (deviations / DEVIATIONS, abs(residual), window)
        for window, (residual, deviations) in track.residuals.items()
        if window <= longest and abs(residual) > HARMLESS
    )
    ratio, size, window = max(found, default=(0.0, 0.0, 0))
    return Separation(track, None, window, size, ratio)
