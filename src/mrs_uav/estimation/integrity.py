"""Stands between the sources and the estimators, and lets through only what can be believed.

Each sample is corrected by what has been learned of its source, and screened against dead
reckoning. Ten times a second, at an epoch, the sources' accounts of the motion are put to a vote.
docs/integrity.md explains it all.
"""

from __future__ import annotations

import math
from typing import Callable, Container

from mrs_uav.config.estimation import RECEIVER
from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import wrap
from mrs_uav.core.sensors import Imu
from mrs_uav.estimation.alignment import GAIN
from mrs_uav.estimation.backup import Backup
from mrs_uav.estimation.base import Measurement
from mrs_uav.estimation.channel import Channel, channels_for
from mrs_uav.estimation.comparison import Travel
from mrs_uav.estimation.findings import Findings
from mrs_uav.estimation.reckoning import EPOCH, Reckoning
from mrs_uav.estimation.sources import Reading
from mrs_uav.estimation.status import Verdict
from mrs_uav.estimation.track import MEMORY
from mrs_uav.estimation.velocity import Context
from mrs_uav.estimation.voting import Vote
from mrs_uav.estimation.witness import GNSS

#: After a longer gap [s] in the IMU, dead reckoning knows nothing.
_IMU_GAP = 0.2
#: Until it has risen this far [m], an armed vehicle is taking off.
_LIFTED = 0.5


class Integrity:
    """`report(name, message)` is told of each change of a verdict."""

    def __init__(self, config: Config, report: Callable[[str, str], None]) -> None:
        self.reckoning = Reckoning(config.airframe.response_time)
        self.channels = channels_for(config, self.reckoning)
        channels = self.channels.values()
        self.findings = Findings(channels, report)
        self._level = Vote([c.level for c in channels if c.level], self.findings.announce)
        self._vertical = Vote([c.vertical for c in channels if c.vertical], self.findings.announce)
        self._votes = self._level, self._vertical
        self._backup = Backup(self.channels[RECEIVER].level, self._vertical.tracks)
        self._travel, self._context = Travel(), Context()
        self._ground_z = self._north_deviation = 0.0
        self.armed = self.has_lifted = False
        self.height = math.nan  #: above the ground, as far as that is known [m]
        self.stands_until = 0.0  #: the motors are spooling up, and cannot lift it before then
        #: Only in the step of an epoch: what an estimator without its own source may follow.
        self.backup: Measurement | None = None

    @property
    def compass_error(self) -> float:
        """The IMU's heading, less the true one [rad]."""
        return wrap(self.reckoning.compass_steps - self._context.north)

    def read_imu(self, imu: Imu, time: float, dt: float) -> None:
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
        old_epochs = reckoning.level, reckoning.vertical
        if now - reckoning.level.time < EPOCH - 1e-3:
            return
        reckoning.close_epoch(taking_off=self.armed and not self.has_lifted)
        if now < self.stands_until:
            gained = reckoning.vertical.motion.velocity - old_epochs[1].motion.velocity
            for track in self._vertical.tracks:
                track.stand(gained / (now - old_epochs[1].time))
        for vote, old in zip(self._votes, old_epochs):
            for track in vote.tracks:
                track.close_epoch(old, vote.reference, self.armed, self._travel.speeds[-1])
        self._travel.advance(self._level.tracks, now - old_epochs[0].time)
        has_fix = any(
            channel.is_fix and channel.level and channel.level.claims
            for channel in self.channels.values()
            if channel.traits.witness == GNSS
        )
        for channel in self.channels.values():
            channel.grant_votes(has_fix)

        is_aloft = self.has_lifted and not self.height < _LIFTED
        self._level.hold(reckoning.level, self._travel, self.armed, is_aloft)
        self._vertical.hold(reckoning.vertical, self._travel, self.armed, is_aloft)
        for channel in self.channels.values():
            self._check_orientation(channel)
            self._spread_freeze(channel)

        reckoning.level, reckoning.vertical = (vote.settle_bias() for vote in self._votes)
        references = self._level.reference, self._vertical.reference
        self._context = Context(self._north(), convergence, *references)
        self.backup = self._backup.update(now)
        self._ground_z = self._ground_z if self.armed else self._backup.z
        has_risen = abs(self._backup.z - self._ground_z) > _LIFTED
        self.has_lifted = self.armed and (self.has_lifted or has_risen)
        doubt = min(2 * self._north_deviation, abs(self._context.north))
        self.findings.update(self._votes, self.compass_error, doubt)

    def _check_orientation(self, channel: Channel) -> None:
        level, orientation = channel.level, channel.orientation
        if not (level and orientation):
            return
        if not (self.armed and level.is_trusted):
            orientation.restart()
        elif finding := orientation.finding():
            verdict, reason, span = finding
            self._level.exclude(level, verdict, reason, round(min(span / EPOCH, MEMORY)))

    def _spread_freeze(self, channel: Channel) -> None:
        """A pose or a fix is one thing, so what is frozen in part is frozen whole."""
        if not self.armed or channel.traits.filtered:
            return
        for vote, track, other in (
            (self._level, channel.level, channel.vertical),
            (self._vertical, channel.vertical, channel.level),
        ):
            is_suspect = other and other.verdict is Verdict.FROZEN
            if track and other and is_suspect and track.is_trusted and track.is_still():
                vote.exclude(track, Verdict.FROZEN, other.reason, MEMORY)

    def _north(self) -> float:
        """The autopilot's filter believes the compass, so it is asked only if there is no other."""
        tracks = [t for t in self._level.tracks if t.traits.on_compass and t.has_spoken]
        tracks = [track for track in tracks if not track.traits.filtered] or tracks
        fits = [track.alignment for track in tracks if track.is_trusted and track.votes]
        if not fits:
            return self._context.north
        best = min(fits, key=lambda fit: fit.variances[GAIN])
        self._north_deviation = best.rotation_deviation
        return best.applied.rotation

    def dispute_over(self, sources: Container[tuple[str, bool]]) -> str:
        """What one of these sources and another disagree on, if nothing tells which is right."""
        for vote in self._votes:
            if vote.dispute and any((t.name, t.vertical) in sources for t in vote.dispute.parties):
                first, second, finding = vote.dispute
                return f"{first.name} or {second.name} is wrong, and nothing tells which: {finding}"
        return ""

    def misled_for(self, source: str, vertical: bool) -> float:
        """How long [s] before it was excluded this source may have been wrong."""
        tracks = self.channels[source].tracks
        return EPOCH * max(track.misled_for for track in tracks if track.vertical == vertical)

    def pardon(self, source: str) -> None:
        for vote in self._votes:
            for track in vote.tracks:
                if track.name == source and track.verdict is not Verdict.SOUND:
                    vote.readmit(track)
