"""How far two accounts of the same motion differ, against how far sound ones may."""

from __future__ import annotations

import math
from collections import deque
from typing import Mapping, NamedTuple, Sequence

from mrs_uav.core.geometry import wrap
from mrs_uav.core.records import HEADING_CORRECTION
from mrs_uav.estimation.alignment import BIAS, DELAY
from mrs_uav.estimation.reckoning import Epoch
from mrs_uav.estimation.track import MEMORY, Track

#: In epochs. Short windows catch a fast failure early, and long ones a slow one at all.
WINDOWS = (3, 6, 10, 15, 22, 30, 45, 80, 160)
#: Dead reckoning is of no use for longer.
_LONGEST_RECKONING = 80
_DEVIATIONS = 4.0
#: No smaller difference [m] is worth an alarm.
_LEAST_TOLERANCE = 0.3
#: The autopilot's filter may be off by this [m] for each m/s of recent manoeuvring, as it is
#: with a compass error of some degrees. It takes this many epochs to recover.
_FILTER_ERROR, _FILTER_MEMORY = 0.12, 50
#: After a step this large [m/s²] in the accelerometer's bias, that excuse is gone.
_BIAS_STEP = 1.0
#: Whatever has been learned, the attitude's error changes the bias by this much [m/s²], and by
#: that share of the mean acceleration over so many epochs.
_BIAS_FLOOR = 0.02
_BIAS_PER_ACCELERATION = 0.05
_ATTITUDE_MEMORY = 80
#: A source denies a change of the bias by over this [m/s²] if it has seen under that share of it,
#: and is at most so many times less sure.
_LEAST_CHANGE, _UNSEEN_CHANGE, _DULLEST = 0.7, 0.3, 2.0
#: The rotors blow on a barometer as this airspeed [m/s] would.
_PROP_WASH = 2.5
#: Two frames are taken to be aligned within this [rad], until the IMU shows otherwise.
_WORST_COMPASS = 0.25


class Leg(NamedTuple):
    """One source's displacement [m] over one window, and its tolerance."""

    epochs: int
    displacement: complex
    on_earth: complex
    tolerance: float
    terrain: float  #: the part of the tolerance that is for the ground's own shape


class Conflict(NamedTuple):
    ratio: float = 0.0  #: of the difference to its tolerance
    epochs: int = 0
    ours: complex = 0j  #: the two displacements [m]
    theirs: complex = 0j


class Travel:
    """Where the vehicle was [m] at each epoch, and how fast [m/s].

    By the fastest account, so that a frozen source does not make a slope look like a fault.
    """

    def __init__(self) -> None:
        self._velocity = 0j
        self.path: deque[complex] = deque([0j], maxlen=MEMORY)
        self.speeds: deque[float] = deque([0.0], maxlen=MEMORY)

    def advance(self, tracks: Sequence[Track], dt: float) -> None:
        velocities = [track.claims[-1].velocity for track in tracks if track.is_trusted]
        self._velocity = max(velocities, key=abs, default=self._velocity)
        self.speeds.append(abs(self._velocity))
        self.path.append(self.path[-1] + self._velocity * dt)


def legs_of(track: Track, epochs: Sequence[Epoch], travel: Travel) -> list[Leg]:
    claims, traits, path, speeds, legs = track.claims, track.traits, travel.path, travel.speeds, []
    delay_deviation, new = math.sqrt(track.alignment.variances[DELAY]), claims[-1]
    for count in WINDOWS:
        if count >= len(claims):
            break
        old, span = claims[-1 - count], epochs[-1].time - epochs[-1 - count].time
        if abs(wrap(new.calibration.rotation - old.calibration.rotation)) > HEADING_CORRECTION:
            break  # older claims are in another frame
        noise = math.sqrt(old.variance + new.variance)
        lateness = delay_deviation * abs(new.velocity - old.velocity)
        tolerance = _DEVIATIONS * math.hypot(noise, lateness) + traits.drift * track.quality * span
        if traits.filtered:
            start = epochs[-min(min(count, _FILTER_MEMORY) + _FILTER_MEMORY, len(epochs))]
            if abs(epochs[-1].bias - start.bias) < _BIAS_STEP:
                tolerance += _FILTER_ERROR * (epochs[-1].effort - start.effort) * min(span / 2, 1.0)
        terrain = traits.slope * abs(path[-1] - path[-1 - count])
        if traits.per_speed:
            tolerance += traits.per_speed * (_PROP_WASH + max(speeds[-1], speeds[-1 - count]))
        moved = new.position - old.position, new.on_earth - old.on_earth
        legs.append(Leg(count, *moved, tolerance + terrain, terrain))
    return legs


def between(first: Track, second: Track, legs: Mapping[Track, Sequence[Leg]]) -> Conflict:
    """The worst window. Two that are both tied to the Earth need no heading to be compared."""
    worst, on_earth = Conflict(), first.traits.on_compass and second.traits.on_compass
    angle = 0.0 if on_earth else min(_frame_error(first, second), _WORST_COMPASS)
    for ours, theirs in zip(legs[first], legs[second]):
        one, other = ours.displacement, theirs.displacement
        if on_earth:
            one, other = ours.on_earth, theirs.on_earth
        allowed = _LEAST_TOLERANCE + math.hypot(ours.tolerance, theirs.tolerance)
        # No error of the frames changes a length.
        along, difference = abs(abs(one) - abs(other)), abs(one - other)
        ratio = max(along, difference - angle * min(abs(one), abs(other))) / allowed
        if ratio > worst.ratio:
            worst = Conflict(ratio, ours.epochs, one, other)
    return worst


def _frame_error(*tracks: Track) -> float:
    """The chord [m per m] by which two frames, or one and the IMU's, may be turned."""
    return min(3 * math.hypot(*(track.alignment.rotation_deviation for track in tracks)), 2.0)


def against_imu(track: Track, legs: Sequence[Leg], epochs: Sequence[Epoch]) -> Conflict:
    """Dead reckoning from the start of each window, with the velocity and bias known then."""
    worst, new, angle = Conflict(), epochs[-1], _frame_error(track)
    earlier = epochs[-min(_ATTITUDE_MEMORY, len(epochs))]
    agitation = (new.effort - earlier.effort) / max(new.time - earlier.time, 1.0)
    bias_change = _BIAS_FLOOR + _BIAS_PER_ACCELERATION * agitation
    for count, displacement, _, tolerance, _ in legs:
        if count > _LONGEST_RECKONING:
            break
        old, claim = epochs[-1 - count], track.claims[-1 - count]
        span = new.time - old.time
        bend = new.motion.bend_since(old.motion, span)
        bend -= old.bias * new.unit_bias.bend_since(old.unit_bias, span)
        coasted = claim.velocity * span
        variance = claim.velocity_variance + (new.variance - old.variance) / 3
        variance += (
            (old.bias_variance + bias_change**2 + new.bias_steps - old.bias_steps) * span**2 / 4
        )
        allowed = _LEAST_TOLERANCE + math.hypot(tolerance, _DEVIATIONS * span * math.sqrt(variance))
        allowed += angle * min(abs(bend), abs(displacement - coasted))
        ratio = abs(displacement - coasted - bend) / allowed
        if ratio > worst.ratio:
            worst = Conflict(ratio, count, displacement, coasted + bend)
    return worst


def refutes(track: Track, other: Track) -> bool:
    """Whether the other's account needs the accelerometer to have changed, and the first's not.

    The IMU may be too uncertain to contradict either, yet two do not err alike.
    """
    if track.traits.filtered:
        return False  # it agrees with the IMU by design
    ours, theirs = track.alignment, other.alignment
    could_see = ours.variances[BIAS] < _DULLEST**2 * theirs.variances[BIAS]
    least = max(_LEAST_CHANGE, abs(ours.bias_change) / _UNSEEN_CHANGE)
    return could_see and abs(theirs.bias_change) > least


def has_stepped(epochs: Sequence[Epoch]) -> bool:
    """Whether the accelerometer has left the thrust model so lately that a filter still errs."""
    start = epochs[-min(_FILTER_MEMORY, len(epochs))]
    return epochs[-1].bias_steps - start.bias_steps > _BIAS_STEP**2
