"""Stands between the sources and the estimators, and lets through only what can be believed.

Each sample is corrected by what has been learned of its source, and screened against dead
reckoning. Ten times a second, at an epoch, the sources' accounts of the motion are put to a vote.
docs/integrity.md explains it all.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Callable, Container

from mrs_uav.config.estimation import RECEIVER
from mrs_uav.config.schema import Config
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.alignment import BIAS, GAIN, POSITION, VELOCITY
from mrs_uav.estimation.base import Measurement
from mrs_uav.estimation.channel import Channel, channels_for
from mrs_uav.estimation.reckoning import Epoch, Reckoning
from mrs_uav.estimation.sources import Reading
from mrs_uav.estimation.status import SourceStatus, Verdict
from mrs_uav.estimation.track import MEMORY, Track
from mrs_uav.estimation.velocity import Context
from mrs_uav.estimation.voting import Vote
from mrs_uav.estimation.witness import GNSS, IMU

EPOCH = 0.1
#: After a longer gap [s] in the IMU, dead reckoning knows nothing.
_IMU_GAP = 0.2
#: Until it has risen this far [m], an armed vehicle is taking off.
_LIFTED = 0.5
#: Vibration can bias the accelerometer as soon as the motors run [m/s² per √s].
_BIAS_WALK_AT_TAKEOFF = 0.3
_STILL_FOR = 10


class Integrity:
    """`report(name, message)` is told of each change of a verdict."""

    def __init__(self, config: Config, report: Callable[[str, str], None]) -> None:
        self._report, self.reckoning = report, Reckoning()
        self.channels = channels_for(config, self.reckoning)
        channels = self.channels.values()
        self._level = Vote([c.level for c in channels if c.level], self._announce)
        self._vertical = Vote([c.vertical for c in channels if c.vertical], self._announce)
        self._velocity = 0j
        self._path: deque[complex] = deque([0j], maxlen=MEMORY)
        self._speeds: deque[float] = deque([0.0], maxlen=MEMORY)
        self._context = Context()
        self._announced: set[str] = set()
        self.in_flight = False
        self._rise = self._height = 0.0
        self.has_lifted = False
        #: Add to the heading of dead reckoning for the true one, from east [rad].
        self.north = 0.0
        #: From the soundest witnesses, for an estimator that has lost its own. Only at an epoch.
        self.backup: Measurement | None = None
        #: By source and by whether it is the vertical axis: why it is excluded.
        self.excluded: dict[tuple[str, bool], str] = {}
        self.has_epoch = False

    @property
    def compass_error(self) -> float:
        """The IMU's heading, less the true one [rad]."""
        return math.remainder(self.reckoning.compass_steps - self.north, math.tau)

    def feel(self, imu: Imu, time: float, dt: float) -> None:
        self.reckoning.advance(imu, time, self.has_lifted)
        if dt > _IMU_GAP:
            for track in (*self._level.tracks, *self._vertical.tracks):
                track.interrupt()

    def screen(self, source: str, reading: Reading, now: float) -> Measurement:
        """What the estimators may see of it."""
        return self.channels[source].screen(reading, now, self._context)

    def vote(self, now: float, convergence: float) -> None:
        """Does nothing between epochs."""
        reckoning, self.backup = self.reckoning, None
        old_level, old_vertical = reckoning.level, reckoning.vertical
        self.has_epoch = now - old_level.time > EPOCH - 1e-3
        if not self.has_epoch:
            return
        reckoning.close_epoch()
        for track in self._vertical.tracks if self.in_flight and not self.has_lifted else ():
            track.alignment.loosen_bias(_BIAS_WALK_AT_TAKEOFF**2 * EPOCH)
        for vote, old, reference in (
            (self._level, old_level, self._context.level),
            (self._vertical, old_vertical, self._context.vertical),
        ):
            for track in vote.tracks:
                if reference and not track.claims:
                    track.follow(reference)
                track.close_epoch(old, self.in_flight, self._speeds[-1])
        self._grant_votes()
        self._follow_path(now - old_level.time)
        for vote, epoch in ((self._level, reckoning.level), (self._vertical, reckoning.vertical)):
            vote.epochs.append(epoch)
            vote.hold(self._path, self._speeds, self.in_flight)
        for channel in self.channels.values():
            self._check_odometry(channel)
        level, vertical = _steadiest(self._level), _steadiest(self._vertical)
        reckoning.level = _with_bias(self._level, level)
        reckoning.vertical = _with_bias(self._vertical, vertical)
        self._learn_north()
        self._context = Context(self.north, convergence, level, vertical)
        self._compose_backup(now)
        self._announce_doubts()

    def _grant_votes(self) -> None:
        """Without a fix the autopilot only guesses its position, and its height is the barometer's."""
        tracks = self._level.tracks
        has_fix = any(
            t.claims for t in tracks if t.traits.witness == GNSS and self.channels[t.name].is_fix
        )
        for channel in self.channels.values():
            channel.grant_votes(has_fix)

    def _follow_path(self, dt: float) -> None:
        """By the fastest account, so that a frozen source does not make a slope look like a fault."""
        velocities = [t.claims[-1].velocity for t in self._level.tracks if t.is_trusted]
        self._velocity = max(velocities, key=abs, default=self._velocity)
        self._speeds.append(abs(self._velocity))
        self._path.append(self._path[-1] + self._velocity * dt)

    def _check_odometry(self, channel: Channel) -> None:
        """A pose is one thing: what is frozen in part is frozen whole."""
        level, vertical, orientation = channel.level, channel.vertical, channel.orientation
        if not (level and orientation):
            return
        if not (self.in_flight and level.is_trusted):
            orientation.restart()
        elif vertical and vertical.verdict is Verdict.FROZEN and level.is_still(_STILL_FOR):
            self._level.exclude(level, Verdict.FROZEN, vertical.reason, MEMORY)
        elif finding := orientation.finding():
            is_frozen, reason, span = finding
            verdict = Verdict.FROZEN if is_frozen else Verdict.DRIFTING
            self._level.exclude(level, verdict, reason, round(min(span / EPOCH, MEMORY)))
        if (
            vertical
            and vertical.is_trusted
            and level.verdict is Verdict.FROZEN
            and vertical.is_still(_STILL_FOR)
        ):
            self._vertical.exclude(
                vertical, Verdict.FROZEN, level.reason, self._level.misled_for[level]
            )

    def _learn_north(self) -> None:
        """The autopilot's filter believes the compass, so it is asked last."""
        tracks = [t for t in self._level.tracks if t.traits.on_compass and t.is_trusted and t.votes]
        if tracks:
            best = min(tracks, key=lambda t: (t.traits.filtered, t.alignment.variances[GAIN]))
            if not best.traits.filtered or not any(
                t.heard_at > 0 and not t.traits.filtered and t.traits.on_compass
                for t in self._level.tracks
            ):
                self.north = best.alignment.applied.rotation

    def _compose_backup(self, now: float) -> None:
        position = velocity = complex(math.nan)
        z = climb = deviation = z_deviation = math.nan
        receiver = self.channels[RECEIVER].level if RECEIVER in self.channels else None
        if receiver and receiver.is_trusted:
            lead = receiver.alignment.delay - receiver.alignment.applied.delay
            velocity, deviation = receiver.alignment.state[VELOCITY], receiver.gate.noise
            position = receiver.alignment.state[POSITION] - lead * velocity - receiver.jumped
        heights = [
            t for t in self._vertical.tracks if t.is_trusted and t.votes and not t.traits.slope
        ]
        heights = [track for track in heights if len(track.claims) > 1]
        if heights:
            # The autopilot's height is the smoothest.
            best = min(heights, key=lambda t: (not t.traits.filtered, t.gate.noise))
            step = (best.claims[-1].position - best.claims[-2].position).real
            self._height += step
            self._rise = self._rise + step if self.in_flight else 0.0
            z, climb, z_deviation = self._height, best.claims[-1].velocity.real, best.gate.noise
        self.has_lifted = self.in_flight and (self.has_lifted or abs(self._rise) > _LIFTED)
        self.backup = Measurement(
            now, position, z, velocity, climb, deviation=deviation, z_deviation=z_deviation
        )

    def _announce(self, track: Track) -> None:
        key = track.name, track.vertical
        if track.verdict is Verdict.SOUND:
            del self.excluded[key]
            axis = "height" if track.vertical else "position"
            self._report("source_readmitted", f"{track.name}'s {axis} agrees with the others again")
        else:
            self.excluded[key] = f"{track.name} is {track.verdict.value}: {track.reason}"
            self._report("source_excluded", self.excluded[key])

    def _announce_doubts(self) -> None:
        doubts = {status.name: status for status in self._doubts()}
        for name in doubts.keys() - self._announced:
            status = doubts[name]
            self._report("source_doubted", f"{name} is {status.verdict}: {status.reason}")
        self._announced = set(doubts)

    def _doubts(self) -> list[SourceStatus]:
        """Findings that exclude nothing."""
        found = []
        for vote in (self._level, self._vertical):
            if vote.dispute:
                found.append(
                    SourceStatus(vote.dispute[0].name, Verdict.DISPUTED.value, vote.dispute[2])
                )
            if vote.imu_is_biased and self.in_flight and self.has_lifted:
                reason = "its accelerometer contradicts the other witnesses"
                found.append(SourceStatus(IMU, Verdict.BIASED.value, reason))
        return (
            found
            + [
                SourceStatus(channel.name, Verdict.TURNED.value, finding)
                for channel in self.channels.values()
                if (finding := channel.misalignment())
            ]
            + self._compass_doubt()
        )

    def _compass_doubt(self) -> list[SourceStatus]:
        error = math.degrees(self.compass_error)
        limit = 10 if "compass" in self._announced else 15
        reason = f"it reads {abs(error):.0f}° too far {'anti' * (error > 0)}clockwise; corrected"
        return [SourceStatus("compass", Verdict.TURNED.value, reason)] * (abs(error) > limit)

    def dispute_over(self, sources: Container[tuple[str, bool]]) -> str:
        """What one of these sources and another disagree on, if nothing tells which is right."""
        for vote in (self._level, self._vertical):
            if vote.dispute and any((t.name, t.vertical) in sources for t in vote.dispute[:2]):
                first, second, finding = vote.dispute
                return f"{first.name} or {second.name} is wrong, and nothing tells which: {finding}"
        return ""

    def misled_for(self, source: str, vertical: bool) -> float:
        """How long [s] before it was excluded this source may have been wrong."""
        channel, vote = self.channels[source], self._vertical if vertical else self._level
        track = channel.vertical if vertical else channel.level
        return EPOCH * vote.misled_for[track] if track else 0.0

    def pardon(self, source: str) -> None:
        for vote in (self._level, self._vertical):
            for track in vote.tracks:
                if track.name == source and track.verdict is not Verdict.SOUND:
                    vote.readmit(track)

    def statuses(self) -> list[SourceStatus]:
        doubts = {status.name: status for status in self._doubts()}
        found = [
            _status(channel, doubts.pop(channel.name, None)) for channel in self.channels.values()
        ]
        imu = doubts.get(IMU, SourceStatus(IMU, Verdict.SOUND.value))
        compass = doubts.get("compass", SourceStatus("compass", Verdict.SOUND.value))
        return [*found, imu, compass._replace(heading_error=self.compass_error)]


def _status(channel: Channel, doubt: SourceStatus | None) -> SourceStatus:
    tracks = [track for track in (channel.level, channel.vertical) if track]
    worst = max(
        tracks, key=lambda t: (t.verdict is not Verdict.SOUND, bool(t.claims), t.gate.ratio)
    )
    verdict, reason = worst.verdict.value, worst.reason
    if worst.verdict is Verdict.SOUND and not worst.claims:
        verdict, reason = channel.absence()
    elif worst.verdict is Verdict.SOUND and doubt:
        verdict, reason = doubt.verdict, doubt.reason
    rotation, delay = tracks[0].alignment.applied
    return SourceStatus(
        channel.name, verdict, reason, worst.innovation, worst.gate.ratio, delay, -rotation
    )


def _steadiest(vote: Vote) -> Track | None:
    """The trusted track that knows the velocity best. The ground moves, and a filter lags."""
    tracks = [t for t in vote.tracks if t.is_trusted and t.votes and not t.traits.slope]
    return min(
        tracks, key=lambda t: (t.traits.filtered, t.claims[-1].velocity_variance), default=None
    )


def _with_bias(vote: Vote, reference: Track | None) -> Epoch:
    """The last epoch, with the best known bias. Without a reference, that from before the fault."""
    epoch = vote.epochs[-1]
    if reference:
        bias, variance = reference.alignment.state[BIAS], reference.alignment.variances[BIAS]
        epoch = epoch._replace(
            bias=bias.real if reference.vertical else bias, bias_variance=variance
        )
    else:
        just_excluded = [t for t in vote.tracks if t.verdict is not Verdict.SOUND]
        back = (
            max((vote.misled_for[t] for t in just_excluded), default=1) if vote.had_reference else 1
        )
        before = vote.epochs[-min(back, len(vote.epochs))]
        epoch = epoch._replace(bias=before.bias, bias_variance=before.bias_variance)
    vote.epochs[-1], vote.had_reference = epoch, reference is not None
    return epoch
