"""Corrects and screens the samples of one source."""

from __future__ import annotations

import cmath
import math
from typing import Any

from mrs_uav.config.estimation import (
    BAROMETER,
    GNSS,
    RANGEFINDER,
    RECEIVER,
    STOCK_ESTIMATORS,
    Source,
)
from mrs_uav.config.schema import Config
from mrs_uav.estimation.base import NAN, Measurement
from mrs_uav.estimation.filter.error_state import DELAY, YAW
from mrs_uav.estimation.filter.strapdown import EPOCH, Strapdown
from mrs_uav.estimation.integrity.gate import Outcome
from mrs_uav.estimation.integrity.monitor import Monitor
from mrs_uav.estimation.integrity.orientation import Orientation
from mrs_uav.estimation.integrity.slow_drift import SlowDrift
from mrs_uav.estimation.integrity.track import Track
from mrs_uav.estimation.integrity.traits import BAROMETER_TRAITS, Traits, traits_of
from mrs_uav.estimation.sources import Learned, Reading
from mrs_uav.estimation.status import Verdict

_NOWHERE = complex(NAN)
#: A source that runs away is withheld for this long [s], in which it is judged.
_QUARANTINE = 0.5
#: A velocity is compared with the positions over this long [s].
_VELOCITY_MEMORY = 1.0
#: An error that lasts for many samples counts this many times.
_CORRELATION = 3.0


class Channel:
    """`roles` are those in which estimators use the source."""

    def __init__(
        self,
        name: str,
        traits: Traits,
        source: Source | None,
        roles: set[str],
        strapdown: Strapdown,
    ) -> None:
        self.name, self.source, self.roles, self._strapdown = name, source, roles, strapdown
        self.is_fix = source is not None and source.type in ("gnss", "rtk")
        has_level = any(role != "heading" and not role.startswith("vertical") for role in roles)
        has_vertical = any(role.startswith("vertical") for role in roles)
        self.level = Track(name, traits, False) if has_level or "heading" in roles else None
        self.vertical = Track(name, traits, True) if has_vertical else None
        self.tracks = [track for track in (self.level, self.vertical) if track]
        self._is_flow = source is not None and source.type == "flow"
        self.monitor = Monitor(self.tracks, strapdown, self._is_flow)
        has_frame = self.level and not (traits.absolute or self._is_flow)
        self.orientation = (
            Orientation(source.heading_noise if source else 0.02) if has_frame else None
        )
        self.slow_drift = SlowDrift()
        self.age = 0.0  #: of its last sample [s]
        self.has_world_twist = False
        self.withheld = 0.0  #: taken off its height [m]
        self._moving: Reading | None = None  #: the last with a velocity
        #: Mean squares of its velocity's error [m²/s²]: horizontal, vertical, and as a world twist.
        self._velocity_errors = [0.0, 0.0, 0.0]

    @property
    def learned(self) -> Learned:
        return Learned(self.monitor.delay, self.has_world_twist)

    def screen(self, reading: Reading, north: float) -> Measurement:
        """NaN replaces what must not be used. `north` [rad] turns the inertial frame to east."""
        sample, monitor = reading.measurement, self.monitor
        self.age = self._strapdown.now.time - sample.stamp
        if self.age > self.tracks[0].traits.timeout:
            return Measurement(sample.stamp)
        changes: dict[str, Any] = {"stamp": sample.stamp - monitor.delay}
        for track in self.tracks:
            track.quality = reading.quality
            if reading.from_autopilot:
                track.traits = track.traits._replace(group=GNSS)
        if self.level:
            changes.update(self._screen_level(self.level, reading, north))
        if self.vertical and not math.isnan(sample.z):
            changes.update(self._screen_vertical(self.vertical, reading))
        if self.source and any(role.endswith("velocity") for role in self.roles):
            self._moving, noise = reading, self.source.velocity_noise
            for key, error in zip(("velocity_deviation", "climb_deviation"), self._velocity_errors):
                changes[key] = math.hypot(noise, _CORRELATION * math.sqrt(max(error - noise**2, 0)))
        return sample._replace(**changes)

    def _screen_level(self, track: Track, reading: Reading, north: float) -> dict[str, Any]:
        sample, monitor, is_sound = (
            reading.measurement,
            self.monitor,
            track.verdict is Verdict.SOUND,
        )
        value = sample.velocity if self._is_flow else sample.position
        if cmath.isnan(value):
            return {}
        changes: dict[str, Any] = {}
        if self.orientation:
            outcome = self.orientation.screen(
                reading, self._strapdown, sample.stamp - monitor.delay
            )
            monitor.set_frame(self.orientation.angle, outcome is Outcome.JUMP)
            is_usable = is_sound and self._passes(track, outcome)
            changes["heading"] = sample.heading + monitor.rotation if is_usable else NAN
            changes["heading_jumped"] = bool(track.traits.gate) and outcome is Outcome.JUMP
        outcome = monitor.screen(track, value, sample.stamp, 0.0)
        if not is_sound:
            changes.update(position=_NOWHERE, velocity=_NOWHERE)
        elif self._is_flow:
            turn = cmath.rect(1.0, north - monitor.rotation)
            changes["velocity"] = value * turn if outcome is Outcome.ACCEPTED else _NOWHERE
        elif not self._passes(track, outcome):
            changes["position"] = _NOWHERE
        else:
            changes["jumped"] = bool(track.traits.gate) and outcome is Outcome.JUMP
            changes["deviation"] = track.gate.noise * track.quality
        return changes

    def _screen_vertical(self, track: Track, reading: Reading) -> dict[str, Any]:
        sample, monitor, per_delay = reading.measurement, self.monitor, reading.per_delay
        # A range was levelled with the applied delay, and the monitor works with its own.
        z = sample.z - per_delay * (monitor.filter.state.item(DELAY.start) - monitor.delay)
        outcome = monitor.screen(track, z, sample.stamp, reading.tilt_error, per_delay)
        if track.verdict is not Verdict.SOUND:
            return {"z": NAN, "climb": NAN}
        if not self._passes(track, outcome):
            return {"z": NAN}
        lasting = math.hypot(
            reading.tilt_error, per_delay * math.sqrt(monitor.filter.variance(DELAY))
        )
        return {
            "z": sample.z - self.withheld,
            "z_jumped": bool(track.traits.gate) and outcome is Outcome.JUMP,
            "z_deviation": math.hypot(track.gate.noise * track.quality, _CORRELATION * lasting),
        }

    def _passes(self, track: Track, outcome: Outcome) -> bool:
        is_calm = self._strapdown.now.time - track.ran_away_at > _QUARANTINE
        return not track.traits.gate or (is_calm and outcome in (Outcome.ACCEPTED, Outcome.JUMP))

    def orient(self, north: float, north_variance: float) -> None:
        """Lays its track in the inertial frame. All absolute sources share one `north` [rad]."""
        monitor = self.monitor
        for track in self.tracks:
            track.timing_deviation = math.sqrt(monitor.filter.variance(DELAY))
        if self.level:
            is_absolute = self.level.traits.absolute
            self.level.turn = cmath.rect(
                1.0, -monitor.frame - (north if is_absolute else monitor.rotation)
            )
            variance = north_variance if is_absolute else monitor.filter.variance(YAW)
            self.level.turn_deviation = math.sqrt(variance)

    def weigh_velocity(self, level: Channel | None, vertical: Channel | None) -> None:
        """Against the monitors of the sources in use. It counts for less while it disagrees."""
        reading, self._moving = self._moving, None
        if not (reading and self.source):
            return
        sample, errors = reading.measurement, list(self._velocity_errors)
        if self.level and level and level.level and not cmath.isnan(sample.velocity):
            truth = (
                level.monitor.filter.motion(sample.stamp)[2] * level.level.turn / self.level.turn
            )
            errors[0], errors[2] = (
                abs(v - truth) ** 2 / 2 for v in (sample.velocity, reading.twist)
            )
        if vertical and not math.isnan(sample.climb):
            errors[1] = (sample.climb - vertical.monitor.filter.motion(sample.stamp)[3]) ** 2
        if self.tracks[0].traits.filtered:  # a step of the accelerometer misleads it for seconds
            noise = self._strapdown.noise
            errors[0] += (_CORRELATION * noise.level_step) ** 2
            errors[1] += (_CORRELATION * noise.vertical_step) ** 2
        self._velocity_errors = body, _, world = [
            old + EPOCH / _VELOCITY_MEMORY * (new - old)
            for old, new in zip(self._velocity_errors, errors)
        ]
        may_be_world = self.source.twist_frame == "auto" and self.orientation is not None
        self.has_world_twist |= (
            may_be_world and body > 9 * (world + self.source.velocity_noise**2) + 0.01
        )


def channels_for(config: Config, strapdown: Strapdown) -> dict[str, Channel]:
    """One for each source in use, for the barometer, and for each outside estimator's output."""
    settings = config.estimation
    recipes = {name: settings.estimators[name] for name in settings.order}
    roles: dict[str, set[str]] = {name: set() for name in settings.sources_in_use}
    for recipe in recipes.values():
        for role, name in recipe.uses.items():
            roles[name].add(role)
    both = {"horizontal/position", "vertical/position"}
    roles[RANGEFINDER].add("vertical/position")
    roles[RECEIVER] |= both
    channels = [
        Channel(
            name, traits_of(name, settings.sources[name]), settings.sources[name], used, strapdown
        )
        for name, used in roles.items()
    ]
    channels.append(Channel(BAROMETER, BAROMETER_TRAITS, None, {"vertical/position"}, strapdown))
    for name, recipe in recipes.items():
        if recipe.plugin not in STOCK_ESTIMATORS:
            own = [traits_of(source, settings.sources[source]) for source in recipe.uses.values()]
            drift, slope = (
                max([0.1, *(getattr(t, key) for t in own)]) for key in ("drift", "slope")
            )
            traits = Traits(
                name, 0.05, drift, wander=0.05, per_speed=0.02, slope=slope, filtered=True
            )
            channels.append(Channel(output_of(name), traits, None, both, strapdown))
    return {channel.name: channel for channel in channels}


def output_of(estimator: str) -> str:
    """The name under which an outside estimator is judged."""
    return f"{estimator} estimator"
