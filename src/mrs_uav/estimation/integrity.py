"""Stands between the sources and the estimators, and lets through only what can be believed.

Each sample is corrected by what has been learned of its source, and screened against dead
reckoning. Ten times a second, at an epoch, the sources' accounts of the motion are put to a vote.
docs/integrity.md explains it all.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import Callable, Container, NamedTuple

from mrs_uav.config.estimation import RECEIVER
from mrs_uav.config.schema import Config
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.alignment import BIAS, GAIN, POSITION, VELOCITY
from mrs_uav.estimation.base import Measurement
from mrs_uav.estimation.channel import Channel, channels_for
from mrs_uav.estimation.reckoning import Epoch, Reckoning
from mrs_uav.estimation.sources import Reading
from mrs_uav.estimation.velocity import Context
from mrs_uav.estimation.track import MEMORY, Track
from mrs_uav.estimation.voting import Vote
from mrs_uav.estimation.witness import BAROMETER, GNSS, IMU, Verdict

EPOCH = 0.1
#: Until it has risen this far [m], an armed vehicle is taking off.
_LIFTED = 0.5
#: An odometry frame that turns further than this [rad] within so many epochs has lost its heading.
_MOST_TURN, _TURN_WINDOW = 0.6, 30


class SourceStatus(NamedTuple):
    """The same record for every source."""

    name: str
    verdict: str
    reason: str = ""  #: empty when it is sound
    innovation: float = 0.0  #: of its last sample, against dead reckoning [m]
    ratio: float = 0.0  #: of that to its gate
    delay: float = 0.0  #: learned, beyond the configured one [s]
    heading_error: float = 0.0  #: learned: the compass's against it, or its own [rad]


class Integrity:
    """`report(name, message)` is told of each change of a verdict."""

    def __init__(self, config: Config, report: Callable[[str, str], None]) -> None:
        self._report, self.reckoning = report, Reckoning()
        self.channels = channels_for(config, self.reckoning)
        channels = self.channels.values()
        self._level = Vote([c.level for c in channels if c.level], self._announce)
        self._vertical = Vote([c.vertical for c in channels if c.vertical], self._announce)
        self._path: deque[float] = deque([0.0], maxlen=MEMORY)
        self._speeds: deque[float] = deque([0.0], maxlen=MEMORY)
        self._turns = {c.name: deque([0.0], maxlen=_TURN_WINDOW) for c in channels if c.heading}
        self._context = Context()
        self._announced: set[str] = set()
        self.in_flight = False
        self._rise = self._height = 0.0
        self._has_lifted = False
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

    def feel(self, imu: Imu, time: float) -> None:
        self.reckoning.advance(imu, time)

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
        taking_off = self.in_flight and not self._has_lifted
        for vote, old, reference in (
            (self._level, old_level, self._context.level),
            (self._vertical, old_vertical, self._context.vertical),
        ):
            for track in vote.tracks:
                if reference and not track.claims:
                    track.follow(reference)
                track.close_epoch(old, taking_off, self._speeds[-1])
        self._grant_votes()
        self._follow_path(now - old_level.time)
        for vote, epoch in ((self._level, reckoning.level), (self._vertical, reckoning.vertical)):
            vote.epochs.append(epoch)
            vote.hold(self._path, self._speeds, self.in_flight)
        self._check_headings()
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
        has_fix = any(t.claims for t in tracks if t.traits.witness == GNSS and self.channels[t.name].is_fix)
        for channel in self.channels.values():
            channel.grant_votes(has_fix)

    def _follow_path(self, dt: float) -> None:
        """By the fastest account, so that a frozen source does not make a slope look like a fault."""
        speeds = [abs(t.claims[-1].velocity) for t in self._level.tracks if t.is_trusted]
        self._speeds.append(max(speeds, default=self._speeds[-1]))
        self._path.append(self._path[-1] + self._speeds[-1] * dt)

    def _check_headings(self) -> None:
        for name, turns in self._turns.items():
            channel = self.channels[name]
            assert channel.heading and channel.level
            turns.append(channel.heading.turned)
            turn = abs(turns[-1] - turns[0])
            if turn > _MOST_TURN and self.in_flight and channel.level.is_trusted:
                reason = f"its heading left the gyro's by {math.degrees(turn):.0f}°"
                self._level.exclude(channel.level, Verdict.DRIFTING, reason, _TURN_WINDOW)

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
        heights = [t for t in self._vertical.tracks if t.is_trusted and t.votes and not t.traits.slope]
        heights = [track for track in heights if len(track.claims) > 1]
        if heights:
            # The autopilot's height is the smoothest.
            best = min(heights, key=lambda t: (not t.traits.filtered, t.gate.noise))
            step = (best.claims[-1].position - best.claims[-2].position).real
            self._height += step
            self._rise = self._rise + step if self.in_flight else 0.0
            z, climb, z_deviation = self._height, best.claims[-1].velocity.real, best.gate.noise
        self._has_lifted = self.in_flight and (self._has_lifted or abs(self._rise) > _LIFTED)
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
                found.append(SourceStatus(vote.dispute[0].name, Verdict.DISPUTED.value, vote.dispute[2]))
            if vote.imu_is_outvoted and self.in_flight and self._has_lifted:
                reason = "its accelerometer contradicts the other witnesses"
                found.append(SourceStatus(IMU, Verdict.BIASED.value, reason))
        return found + [
            SourceStatus(channel.name, Verdict.TURNED.value, finding)
            for channel in self.channels.values()
            if (finding := channel.misalignment())
        ] + self._compass_doubt()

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
    worst = max(tracks, key=lambda t: (t.verdict is not Verdict.SOUND, bool(t.claims), t.gate.ratio))
    verdict, reason = worst.verdict.value, worst.reason
    if worst.verdict is Verdict.SOUND and not worst.claims:
        verdict, reason = channel.absence()
    elif worst.verdict is Verdict.SOUND and doubt:
        verdict, reason = doubt.verdict, doubt.reason
    rotation, delay = tracks[0].alignment.applied
    return SourceStatus(channel.name, verdict, reason, worst.innovation, worst.gate.ratio, delay, -rotation)


def _steadiest(vote: Vote) -> Track | None:
    """The trusted track that knows the velocity best. The ground moves, and a filter lags."""
    tracks = [t for t in vote.tracks if t.is_trusted and t.votes and not t.traits.slope]
    return min(tracks, key=lambda t: (t.traits.filtered, t.claims[-1].velocity_variance), default=None)


def _with_bias(vote: Vote, reference: Track | None) -> Epoch:
    """The last epoch, with the best known bias. Without a reference, that from before the fault."""
    epoch = vote.epochs[-1]
    if reference:
        bias, variance = reference.alignment.state[BIAS], reference.alignment.variances[BIAS]
        epoch = epoch._replace(bias=bias.real if reference.vertical else bias, bias_variance=variance)
    else:
        just_excluded = [t for t in vote.tracks if t.verdict is not Verdict.SOUND]
        back = max((vote.misled_for[t] for t in just_excluded), default=1) if vote.had_reference else 1
        before = vote.epochs[-min(back, len(vote.epochs))]
        epoch = epoch._replace(bias=before.bias, bias_variance=before.bias_variance)
    vote.epochs[-1], vote.had_reference = epoch, reference is not None
    return epoch
