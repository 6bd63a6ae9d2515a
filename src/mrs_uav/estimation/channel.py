"""Corrects and screens the samples of one source."""

from __future__ import annotations

import cmath
import math
import statistics
from collections import deque
from typing import Any

from mrs_uav.config.estimation import RANGEFINDER, RECEIVER, Recipe, Source
from mrs_uav.config.schema import Config
from mrs_uav.estimation.alignment import DELAY, VELOCITY, Calibration, common_delay
from mrs_uav.estimation.base import NAN, Measurement
from mrs_uav.estimation.gate import Outcome
from mrs_uav.estimation.orientation import Orientation
from mrs_uav.estimation.reckoning import Reckoning
from mrs_uav.estimation.sources import Learned, Reading
from mrs_uav.estimation.status import Verdict
from mrs_uav.estimation.track import Track
from mrs_uav.estimation.velocity import Context, VelocityCheck
from mrs_uav.estimation.witness import (
    BAROMETER,
    BAROMETER_TRAITS,
    GNSS,
    Traits,
    traits_of,
)

_NOWHERE = complex(NAN)
_ONE_AXIS = tuple(verdict for verdict in Verdict if verdict is not Verdict.FROZEN)
#: A source that is turned by more than this [°] is reported.
_NOTICEABLE = 15.0
#: A range's error from the tilt lasts for many samples, so it counts this many times.
_CORRELATION = 3.0
#: The stamps have stepped if the least age in this long [s] changes by that [s].
_AGE_WINDOW, _STAMP_STEP = 1.0, 0.007


class Channel:
    def __init__(
        self,
        name: str,
        traits: Traits,
        source: Source | None,
        roles: set[str],
        reckoning: Reckoning,
    ) -> None:
        """`roles` are what it is compared on: those of `Recipe.uses`."""
        self.name, self.traits, self._reckoning = name, traits, reckoning
        self.is_fix = source is not None and source.type in ("gnss", "rtk")
        self._is_gated = source is None or source.gate is not None
        self._roles = roles
        has_level = any(role.startswith(("horizontal", "heading")) for role in roles)
        has_vertical = any(role.startswith("vertical") for role in roles)
        self.level = Track(name, traits, False, reckoning) if has_level else None
        self.vertical = Track(name, traits, True, reckoning) if has_vertical else None
        self.tracks = [track for track in (self.level, self.vertical) if track]
        has_frame = (source is None or source.type == "odometry") and not traits.on_compass
        noise = source.heading_noise if source else 0.02
        self.orientation = Orientation(noise) if has_level and has_frame else None
        self._velocity = VelocityCheck(source) if source else None
        self._travelled, self._last_velocity, self._travelled_at = 0j, 0j, math.nan
        self._age = self._aged_since = 0.0
        self._least_age, self._usual_age = math.inf, math.nan
        self._last_stamp = math.nan
        self._intervals: deque[float] = deque(maxlen=7)
        self._has_had_fix = False

    def grant_votes(self, has_fix: bool) -> None:
        """Without a fix the autopilot only guesses its position, and its height is the barometer's.

        A source that is excluded on one axis is not asked about the other. But a receiver's
        height often fails alone, unless it has frozen.
        """
        harmless = _ONE_AXIS if self.traits.on_compass else (Verdict.SOUND,)
        is_sound = all(track.verdict in harmless for track in self.tracks)
        if self.level and not self.traits.filtered:
            is_sound &= self.level.verdict is Verdict.SOUND
        for track in self.tracks:
            track.votes = is_sound and self.traits.credit > 0
        if self.traits.filtered and self.traits.on_compass and not self.is_fix:
            self._has_had_fix |= has_fix
            if self.level:
                self.level.votes &= has_fix or "horizontal/position" in self._roles
            if self.vertical:
                self.vertical.traits = self.traits._replace(witness=GNSS if has_fix else BAROMETER)

    @property
    def calibration(self) -> Calibration:
        track = self.level if self.level and self.level.has_spoken else self.tracks[-1]
        if self.traits.filtered or len(self.tracks) == 1:
            return track.alignment.applied
        # Both axes of a sample are equally late. In a turn, only the vertical can tell by how much.
        fits = [each.alignment for each in self.tracks if each is track or each.is_trusted]
        return track.alignment.applied._replace(delay=common_delay(fits))

    @property
    def learned(self) -> Learned:
        world_twist = self._velocity is not None and self._velocity.found_world_twist
        return Learned(self.calibration.delay, world_twist)

    def screen(self, reading: Reading, now: float, context: Context) -> Measurement:
        """NaN replaces what must not be used."""
        sample = reading.measurement
        self._age = now - sample.stamp
        if self._age > self.traits.timeout:
            return Measurement(sample.stamp)
        self._watch_stamps(now)
        if reading.from_autopilot and self.traits.witness != GNSS:
            self.traits = self.traits._replace(witness=GNSS)
            for track in self.tracks:
                track.traits = track.traits._replace(witness=GNSS)
        changes: dict[str, Any] = {"stamp": sample.stamp - self.calibration.delay}
        if self.level:
            if self.is_fix:
                self.level.alignment.frame = cmath.rect(1.0, context.convergence)
            if self._velocity and not cmath.isnan(sample.velocity):
                changes.update(
                    self._velocity.weigh_level(reading, self.level, changes["stamp"], context)
                )
            changes.update(self._screen_level(self.level, reading, now))
        if self.vertical and not math.isnan(sample.z):
            if self._velocity and not math.isnan(sample.climb):
                changes.update(self._velocity.weigh_climb(sample.climb, changes["stamp"], context))
            changes.update(self._screen_vertical(self.vertical, reading, now))
        return sample._replace(**changes)

    def _watch_stamps(self, now: float) -> None:
        """When MAVROS has synchronised its clock, stamps step, and so does what they lack."""
        self._least_age = min(self._least_age, self._age)
        if now - self._aged_since >= _AGE_WINDOW:
            step = abs(self._least_age - self._usual_age)
            for track in self.tracks if step > _STAMP_STEP else ():
                track.alignment.assume(DELAY, track.alignment.variances[DELAY] + 4 * step * step)
            self._usual_age, self._least_age, self._aged_since = self._least_age, math.inf, now

    def _screen_level(self, track: Track, reading: Reading, now: float) -> dict[str, Any]:
        sample, is_sound = reading.measurement, track.verdict is Verdict.SOUND
        changes: dict[str, Any] = {}
        if self.orientation:
            time = sample.stamp - track.alignment.applied.delay
            angle = sample.heading - self._reckoning.heading_at(time)
            imu_tilt = complex(*self._reckoning.up_at(time)[:2].tolist())
            outcome = self.orientation.screen(angle, reading.tilt, imu_tilt, time)
            track.turn_frame(self.orientation.frame, outcome is Outcome.JUMP)
            heading = sample.heading + track.alignment.applied.rotation
            changes["heading"] = heading if is_sound and self._passes(outcome) else NAN
            changes["heading_jumped"] = self._is_gated and outcome is Outcome.JUMP
        position = sample.position
        if "horizontal/position" not in self._roles:
            if not self.traits.filtered:
                position = self._integrate(track, sample)
            elif not self._has_had_fix:
                return changes
        track.quality = reading.quality
        error = self._stamp_error(sample.stamp) * abs(track.alignment.state[VELOCITY])
        outcome = track.screen(position, sample.stamp, now, error)
        if not is_sound:
            changes.update(position=_NOWHERE, velocity=_NOWHERE)
        elif not self._passes(outcome):
            changes.update(position=_NOWHERE)
        elif self._is_gated:
            changes.update(
                jumped=outcome is Outcome.JUMP, deviation=track.gate.noise * track.quality
            )
        return changes

    def _stamp_error(self, stamp: float) -> float:
        """[s]. Samples are made at a steady rate, so one that is off the beat was held up."""
        if not self.traits.jitter:
            return 0.0
        interval, self._last_stamp = stamp - self._last_stamp, stamp
        if not 0 < interval < self.traits.timeout:
            return self.traits.jitter
        self._intervals.append(interval)
        off_beat = math.remainder(interval, statistics.median(self._intervals))
        return max(abs(off_beat), self.traits.jitter)

    def _screen_vertical(self, track: Track, reading: Reading, now: float) -> dict[str, Any]:
        sample, error, per_delay = reading.measurement, reading.tilt_error, reading.per_delay
        track.quality = reading.quality
        alignment = track.alignment
        # A range was levelled with the applied delay, and the filter works with its own.
        z = sample.z - per_delay * (alignment.delay - alignment.applied.delay)
        outcome = track.screen(z, sample.stamp, now, error, per_delay)
        if track.verdict is not Verdict.SOUND:
            return {"z": NAN, "climb": NAN}
        if not self._is_gated:
            return {}
        if not self._passes(outcome):
            return {"z": NAN}
        lasting = _CORRELATION * math.hypot(
            error, per_delay * math.sqrt(alignment.variances[DELAY])
        )
        deviation = math.hypot(track.gate.noise * track.quality, lasting)
        return {"z_jumped": outcome is Outcome.JUMP, "z_deviation": deviation}

    def _passes(self, outcome: Outcome) -> bool:
        return outcome in (Outcome.ACCEPTED, Outcome.JUMP) or not self._is_gated

    def _integrate(self, track: Track, sample: Measurement) -> complex:
        """The position of a source that gives only a velocity."""
        dt, self._travelled_at = sample.stamp - self._travelled_at, sample.stamp
        if 0 < dt < self.traits.timeout:
            self._travelled += 0.5 * dt * (sample.velocity + self._last_velocity)
        else:
            self._travelled = track.expect(sample.stamp)[0]
        self._last_velocity = sample.velocity
        return self._travelled

    def absence(self) -> tuple[str, str]:
        """The verdict and the reason, while nothing usable comes."""
        timeout = self.traits.timeout
        if self._age > timeout:
            return (
                Verdict.LATE.value,
                f"its samples are {self._age:.2f} s old (timeout {timeout:g} s)",
            )
        return Verdict.SILENT.value, "nothing usable comes from it"

    def misalignment(self) -> str:
        """What has been found wrong with its axes, and corrected."""
        if self._velocity and self._velocity.found_world_twist:
            return "its twist is in its world frame; set its twist_frame to world"
        if self.level and self.level.is_trusted and not self.traits.on_compass:
            angle = -math.degrees(self.level.alignment.applied.rotation)
            if abs(angle) - 2 * math.degrees(self.level.alignment.rotation_deviation) > _NOTICEABLE:
                return (
                    f"it is turned on the body; add {angle:.0f}° to the yaw of its mount/rotation"
                )
        return ""


def channels_for(config: Config, reckoning: Reckoning) -> dict[str, Channel]:
    """One for each source in use, for the barometer, and for each outside estimator's output."""
    settings = config.estimation
    recipes = {name: settings.estimators[name] for name in settings.order}
    roles: dict[str, set[str]] = {name: set() for name in settings.sources_in_use}
    for recipe in recipes.values():
        for role, name in recipe.uses.items():
            roles[name].add(role)
    roles[RANGEFINDER].add("vertical/position")
    roles[RECEIVER] |= {"horizontal/position", "vertical/position"}
    places = (settings.sources[s] for r in recipes.values() if (s := r.horizontal.position))
    flies_on_gnss = any(source.is_from_autopilot for source in places)
    channels = {}
    for name, used in roles.items():
        source = settings.sources[name]
        channels[name] = Channel(
            name, traits_of(name, source, flies_on_gnss), source, used, reckoning
        )
    channels[BAROMETER] = Channel(
        BAROMETER, BAROMETER_TRAITS, None, {"vertical/position"}, reckoning
    )
    for name, recipe in recipes.items():
        if recipe.plugin != Recipe().plugin:
            own = [traits_of(s, settings.sources[s], flies_on_gnss) for s in recipe.uses.values()]
            traits = Traits(
                name,
                noise=0.05,
                drift=max([0.1, *(each.drift for each in own)]),
                credit=0.0,
                filtered=True,
                slope=max((each.slope for each in own), default=0.0),
            )
            both = {"horizontal/position", "vertical/position"}
            channels[output_of(name)] = Channel(output_of(name), traits, None, both, reckoning)
    return channels


def output_of(estimator: str) -> str:
    """The name under which an outside estimator is judged."""
    return f"{estimator} estimator"
