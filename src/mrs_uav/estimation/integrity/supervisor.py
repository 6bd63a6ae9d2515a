"""Stands between the sources and the estimators, and lets through only what can be believed."""

from __future__ import annotations

import math
from collections import deque
from typing import Callable, Iterator

from mrs_uav.config.estimation import BAROMETER, GNSS, RANGEFINDER, RECEIVER, Recipe
from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import wrap
from mrs_uav.core.rates import INTEGRITY
from mrs_uav.core.records import HEADING_CORRECTION
from mrs_uav.estimation.base import Measurement
from mrs_uav.estimation.filter.error_state import BIAS, YAW
from mrs_uav.estimation.filter.strapdown import EPOCH, Strapdown
from mrs_uav.estimation.integrity.axis import Axis
from mrs_uav.estimation.integrity.backup import Backup
from mrs_uav.estimation.integrity.channel import Channel, channels_for
from mrs_uav.estimation.integrity.findings import Findings
from mrs_uav.estimation.integrity.gate import DEVIATIONS
from mrs_uav.estimation.integrity.isolation import QUICK, TEST_TIME, Finding
from mrs_uav.estimation.integrity.separation import separation
from mrs_uav.estimation.integrity.terrain import Terrain
from mrs_uav.estimation.integrity.track import AT_REST, WINDOWS, Track
from mrs_uav.estimation.integrity.traits import GNSS_HEIGHT_DRIFT, USUAL_ACCURACY
from mrs_uav.estimation.sources import Reading
from mrs_uav.estimation.status import Verdict

#: Until it has risen this far [m], an armed vehicle is taking off.
_LIFTED = 0.5
#: A filter that follows a barometer wanders by this much [m per √s] for each metre of its noise.
_SHARED_TURBULENCE = 0.6
#: A compass that is further off [rad] turns an acceleration against itself.
_REVERSED = math.pi / 2
_PERIOD = INTEGRITY.period


class Supervisor:
    """`report(name, message)` is told of each change of a verdict."""

    def __init__(
        self, config: Config, strapdown: Strapdown, report: Callable[[str, str], None]
    ) -> None:
        self._strapdown = strapdown
        self.channels = channels_for(config, strapdown)
        channels = self.channels.values()
        self.findings = Findings(channels, report)
        self.axes = (
            Axis([c.level for c in channels if c.level], self.findings.announce),
            Axis([c.vertical for c in channels if c.vertical], self.findings.announce),
        )
        self.terrain = Terrain(config.estimation.follow_terrain, config.landing.speed)
        self._backup = Backup()
        self._travelled = deque([0.0] * (WINDOWS[-1] + 1), WINDOWS[-1] + 1)
        self._speed = self._ground_z = self._north_variance = self._judged_at = 0.0
        self._certain_bias = self._step = self._compass_steps = 0.0
        self.misled: set[str] = set()  #: estimators that use a source which is not believed
        self._stepped_at = -math.inf
        self._flown = config.estimation.estimators[config.estimation.order[0]]
        self._work: Iterator[None] = iter(())
        self._flown_height: Track | None = None
        self._was_armed = self.armed = self.has_lifted = False
        self.height_reference = GNSS  #: the group that the autopilot's height follows
        self.height = math.nan  #: above the ground, as far as that is known [m]
        self.flown_z = 0.0  #: the vehicle's in `fixed_origin` [m]
        self.north = 0.0  #: from the inertial frame to east, north, up [rad]
        self.bias = (0j, 0.0)  #: of the accelerometer: forward + i·left, and up [m/s²]
        self.backup: Measurement | None = None
        #: Why the vehicle should stop, and whether it should also make a step.
        self.doubt = ("", False)

    @property
    def compass_error(self) -> float:
        """The IMU's heading, less the true one [rad]."""
        return wrap(self._strapdown.compass_steps - self.north)

    @property
    def is_standing(self) -> bool:
        return self._strapdown.noise.is_standing

    @property
    def _is_aloft(self) -> bool:
        return self.has_lifted and not self.height < _LIFTED

    def take_backup(self) -> Measurement | None:
        """Once for each epoch: what an estimator without its own source may follow."""
        backup, self.backup = self.backup, None
        return backup

    def screen(self, source: str, reading: Reading) -> Measurement:
        """What the estimators may see of it."""
        return self.channels[source].screen(reading, self.north)

    def update(self, flown: Recipe, convergence: float) -> None:
        """`flown` is the active estimator's. An epoch's work is spread over its steps."""
        self._flown = flown
        if self._strapdown.is_epoch:
            self._work = self._epoch(convergence)
        else:
            next(self._work, None)

    def catch_up(self) -> None:
        """Call it before a step that closes an epoch. Work is left only if samples were lost."""
        for _ in self._work:
            pass

    def _epoch(self, convergence: float) -> Iterator[None]:
        now, noise = self._strapdown.epoch.time, self._strapdown.noise
        for index, channel in enumerate(self.channels.values()):
            if channel.is_fix:
                channel.monitor.set_frame(convergence)
            channel.monitor.update(self._speed, noise.is_standing)
            if index % 2:
                yield
        if self.armed and not self._was_armed:
            self._begin_flight()
        self._was_armed = self.armed
        # A lying source looks like a bias too. So one counts only if thrust or drag bears it out.
        if noise.is_standing or (noise.level_step + noise.vertical_step and self._is_aloft):
            earlier = self._step * (now - self._stepped_at < TEST_TIME / 2)
            self._stepped_at, self._step = (
                now,
                math.hypot(earlier, noise.level_step, noise.vertical_step),
            )
        self._declare_groups()
        level, vertical = (self._in_use(self._flown, axis) for axis in (False, True))
        self._learn_from(level, vertical)
        self._follow_heights(now, vertical)
        self._watch_sole_source(self._unfiltered(level), now)
        yield
        if now - self._judged_at > _PERIOD - EPOCH / 2:
            self._judged_at = now
            for channel in self.channels.values():
                channel.monitor.compare_with_imu(_PERIOD, self._is_aloft)
            yield
            self._judge({track for track in (level, vertical) if track}, now)
        self.doubt = self._doubt(now, self._unfiltered(level), vertical)

    def _begin_flight(self) -> None:
        for part in (*self.axes, self.terrain, self.findings):
            part.begin_flight()
        for channel in self.channels.values():
            channel.monitor.forget_heading()

    def _declare_groups(self) -> None:
        """Without a fix, the autopilot guesses its position, and its height is the barometer's."""
        barometer = self.channels[BAROMETER].vertical
        has_fix = any(
            c.is_fix and c.level and c.level.history and c.level.traits.group == GNSS
            for c in self.channels.values()
        )
        for channel in self.channels.values():
            source, level, vertical = channel.source, channel.level, channel.vertical
            for track in channel.tracks:
                track.votes = source is not None or channel.name == BAROMETER
            if source and level and level.traits.filtered:
                level.votes = has_fix or "horizontal/position" in channel.roles
            if source and vertical:
                group = source.height_group or vertical.traits.group
                if group == "auto":
                    group = self.height_reference if has_fix else BAROMETER
                traits = vertical.own_traits._replace(group=group)
                if group == GNSS and source.type != "rtk" and source.drift is None:
                    traits = traits._replace(drift=GNSS_HEIGHT_DRIFT)
                if group == BAROMETER and barometer:
                    shared = _SHARED_TURBULENCE * barometer.gate.noise
                    traits = traits._replace(wander=max(traits.wander, shared))
                vertical.traits = traits

    def _in_use(self, flown: Recipe, vertical: bool) -> Track | None:
        """The track that the vehicle flies on: the recipe's, or else the backup's."""
        fusion = flown.vertical if vertical else flown.horizontal
        own = self.channels.get(fusion.position or fusion.velocity or "")
        track = own and (own.vertical if vertical else own.level)
        if track and track.is_trusted:
            return track
        spare = self._backup.height if vertical else self.channels[RECEIVER].level
        return spare if spare and spare.is_trusted and (vertical or not own or own.is_fix) else None

    def _unfiltered(self, level: Track | None) -> Track | None:
        """The autopilot's filter believes the compass and the IMU, so its own receiver is asked."""
        raw = self.channels[RECEIVER].level
        return raw if level and level.traits.filtered and raw and raw.is_trusted else level

    def _learn_from(self, level: Track | None, vertical: Track | None) -> None:
        """The speed, the compass's error and the IMU's bias come from what is flown on."""
        level, heights = self._unfiltered(level), self._backup.height
        absolutes = (t for t in self.axes[False].witnesses if t.traits.absolute)
        earth = level if level and level.traits.absolute else None
        earth = earth or min(absolutes, key=lambda track: track.traits.filtered, default=None)
        if earth:
            monitor, before = self.channels[earth.name].monitor, self.north
            self.north, self._north_variance = monitor.rotation, monitor.filter.variance(YAW)
            if abs(wrap(self.north - before)) > HEADING_CORRECTION:
                self._judge_users_of_compass()
        # Over uneven ground a range says little of the vehicle's own climb.
        is_rough = vertical and vertical.traits.slope and self._speed > AT_REST
        is_upset = self._strapdown.now.time - self._stepped_at < TEST_TIME
        vertical = (
            heights if heights and (not vertical or (is_rough and not is_upset)) else vertical
        )
        sources = [self.channels[track.name] if track else None for track in (level, vertical)]
        self.bias = (
            sources[0].monitor.filter.bias[0] if sources[0] else self.bias[0],
            sources[1].monitor.filter.bias[1] if sources[1] else self.bias[1],
        )
        # Across the rotors, much of its variance is that of the tilt, which the bias here includes.
        doubts = (BIAS, 1), (slice(BIAS.stop - 1, BIAS.stop), 3)
        level_bias, vertical_bias = (
            abs(bias) - count * math.sqrt(source.monitor.filter.variance(part)) if source else 0.0
            for bias, source, (part, count) in zip(self.bias, sources, doubts)
        )
        # A compass that is far off is unsteady too, and turns an acceleration into a bias.
        turned = abs(self.compass_error) * self._strapdown.noise.acceleration
        self._certain_bias = max(level_bias - turned, vertical_bias)
        self._speed = abs(level.history[-1].velocity) if level else 2 * AT_REST
        self._travelled.append(self._travelled[-1] + EPOCH * self._speed * (self._speed > AT_REST))
        for channel in self.channels.values():
            channel.orient(self.north, self._north_variance)
        for channel in self.channels.values():
            channel.weigh_velocity(*sources)

    def _judge_users_of_compass(self) -> None:
        """The autopilot's filter shares its error, and a gross one reverses the velocity."""
        axis = self.axes[False]
        for track in axis.witnesses if abs(self.compass_error) > _REVERSED else ():
            if track.traits.filtered:
                reason = "its position follows a compass that is reversed"
                axis.exclude(Finding(track, Verdict.DRIFTING, reason, QUICK))

    def _follow_heights(self, now: float, flown: Track | None) -> None:
        altitudes = [track for track in self.axes[True].witnesses if not track.traits.slope]
        self.backup = self._backup.update(
            now, self.channels[RECEIVER].level, altitudes, self.flown_z, self.is_standing
        )
        previous, self._flown_height = self._flown_height, flown
        if previous and previous.verdict is not Verdict.SOUND:
            self._backup.make_good(self.axes[True].misled_for[previous])
        self._ground_z = self._ground_z if self.armed else self._backup.z
        has_risen = abs(self._backup.z - self._ground_z) > _LIFTED
        self.has_lifted = self.armed and (self.has_lifted or has_risen)
        ranger = self.channels[RANGEFINDER]
        if ranger.vertical and self.armed:
            by_group = {
                t.traits.group: t for t in sorted(altitudes, key=lambda t: t.traits.filtered)
            }
            self.terrain.update(
                ranger.vertical, [*by_group.values()], self.height, self._speed < AT_REST
            )
        elif not self.armed:
            self.terrain.begin_flight()
        ranger.withheld = self.terrain.withheld

    def _judge(self, in_use: set[Track], now: float) -> None:
        """On the ground no lie does harm, and running motors shake the IMU into any reading."""
        is_judged = self.armed and not self.is_standing
        self.axes[True].clearance = self.height
        for axis in self.axes:
            if is_judged:
                axis.judge(in_use, self._travelled, self._speed < AT_REST, _PERIOD)
            axis.review(self.armed, _PERIOD)
        for channel in self.channels.values() if is_judged else ():
            self._judge_whole(channel)
        disputes = [each for axis in self.axes for each in axis.disputed]
        # The autopilot's attitude starts to hide a step at once, so half of it is proof enough.
        bias = max(self._certain_bias, min(self._step, 2 * self._certain_bias)) * (
            now - self._stepped_at < TEST_TIME / 2 and not disputes
        )
        steps, before = self._strapdown.compass_steps, self._compass_steps
        compass, self._compass_steps = (
            (self.compass_error, self._north_variance, wrap(steps - before)),
            steps,
        )
        self.findings.update(disputes, compass, bias)

    def _judge_whole(self, channel: Channel) -> None:
        """What shows in the source as a whole, or against all others."""
        for track in channel.tracks:
            axis = self.axes[track.vertical]
            finding = self._judge_place(track, axis) if channel.is_fix and track.history else None
            track.is_misplaced = bool(finding)
            if not track.is_trusted:
                continue
            if channel.orientation and channel.orientation.is_turning and not track.vertical:
                finding = Finding(track, Verdict.DRIFTING, "its heading leaves the gyro's", QUICK)
            elif not (channel.source or track.votes):
                finding = self._judge_output(track, axis)
            finding = finding or self._judge_other_axis(channel, track)
            if finding:
                axis.exclude(finding)

    def _judge_other_axis(self, channel: Channel, track: Track) -> Finding | None:
        """A pose is one thing, so what is frozen in part is frozen whole. But a receiver's height
        often fails alone, and seems frozen when it is flown on. Its position is only tested.
        """
        other = next((each for each in channel.tracks if each.verdict is not Verdict.SOUND), None)
        if (
            not other
            or track.traits.filtered
            or len(track.history) <= WINDOWS[1]
            or not track.is_still(WINDOWS[1])
        ):
            return None
        if channel.orientation and other.verdict is Verdict.FROZEN:
            return Finding(track, Verdict.FROZEN, other.reason, WINDOWS[-1])
        if other.excluded_at > track.suspected_at:
            for each in self.axes[track.vertical].tracks:
                if each.traits.group == track.traits.group:
                    each.suspected_at = self._strapdown.now.time
                    each.failed_tests += 2 * (other.verdict is Verdict.FROZEN)
        return None

    def _judge_output(self, track: Track, axis: Axis) -> Finding | None:
        """An outside estimator has no vote. It fails if no source bears it out."""
        found = [separation(track, other, self._travelled) for other in axis.witnesses]
        found = [each for each in found if each.second and len(each.second.history) > WINDOWS[2]]
        least = min(found, key=lambda each: each.ratio, default=None)
        if least and least.ratio > 1:
            return Finding(track, Verdict.DRIFTING, least.describe(), least.window)
        return None

    def _judge_place(self, track: Track, axis: Axis) -> Finding | None:
        """Fixes must agree on the place. One that has jumped away from another is wrong."""
        here, most = track.history[-1].position + track.jumped, DEVIATIONS * USUAL_ACCURACY[GNSS]
        for other in axis.witnesses if abs(track.stepped) > most and not track.vertical else ():
            away = abs(other.history[-1].position + other.jumped - here)
            is_rival = self.channels[other.name].is_fix and other.traits.group != track.traits.group
            if is_rival and abs(other.stepped) < most < away:
                return Finding(
                    track, Verdict.JUMPING, f"its position is {away:.0f} m from {other.name}'s"
                )
        return None

    def _watch_sole_source(self, level: Track | None, now: float) -> None:
        """On a frozen or diverging source, it gathers speed too slowly for the IMU to tell."""
        if not level:
            # The blind descent is a test of the barometer.
            for track in self.channels[BAROMETER].tracks if self.has_lifted else ():
                track.suspected_at = now
            return
        channel = self.channels[level.name]
        tilt = channel.orientation.tilt if channel.orientation else complex(math.nan)
        channel.slow_drift.update(channel.monitor.filter, tilt, self._is_aloft)
        is_alone = len({track.traits.group for track in self.axes[False].witnesses}) == 1
        level.slow_drift = channel.slow_drift.separation() if is_alone else (0.0, 0.0)
        is_suspect = channel.slow_drift.take_suspicion(self._strapdown.now.heading)
        if is_suspect and is_alone and level.is_hovering:
            level.suspected_at = now

    def _doubt(self, now: float, level: Track | None, vertical: Track | None) -> tuple[str, bool]:
        for axis in self.axes:
            if axis.dispute and not (axis.is_unresolved or axis.dispute.is_internal):
                return "{} is in doubt: {}".format(*axis.wording), True
        for track in (level, vertical):
            if track and now - track.suspected_at < TEST_TIME:
                return f"{track.name}'s {track.quantity} may be frozen", True
        return self.terrain.doubt if vertical and vertical.traits.slope else "", False

    def readmit(self, source: str) -> None:
        for axis in self.axes:
            for track in axis.tracks:
                if track.name == source and track.verdict is not Verdict.SOUND:
                    axis.readmit(track)
