"""Puts the verdicts into words: an event for each change, and a status for each source."""

from __future__ import annotations

import math
from typing import Callable, Iterable, Iterator, Sequence

from mrs_uav.config.estimation import COMPASS
from mrs_uav.estimation.channel import Channel
from mrs_uav.estimation.status import SourceStatus, Verdict
from mrs_uav.estimation.track import Track
from mrs_uav.estimation.voting import Vote
from mrs_uav.estimation.witness import IMU

#: An error of the compass [°] or of the accelerometer [m/s²] is reported from this size on,
#: until it has fallen to that share of it.
_COMPASS_ERROR = 15.0
_BIAS = 1.0
_HYSTERESIS = 0.7


class Findings:
    """`report(name, message)` is told of each."""

    def __init__(self, channels: Iterable[Channel], report: Callable[[str, str], None]) -> None:
        self._channels, self._report = list(channels), report
        #: By source and by whether it is the vertical axis: why it is excluded.
        self.excluded: dict[tuple[str, bool], str] = {}
        self.doubts: dict[str, SourceStatus] = {}  #: findings that exclude nothing
        self._compass_error = self._compass_doubt = 0.0

    def announce(self, track: Track) -> None:
        key = track.name, track.vertical
        if track.verdict is Verdict.SOUND:
            del self.excluded[key]
            message = f"{track.name}'s {track.quantity} agrees with the others again"
            self._report("source_readmitted", message)
        else:
            self.excluded[key] = f"{track.name} is {track.verdict.value}: {track.reason}"
            self._report("source_excluded", self.excluded[key])

    def update(self, votes: Sequence[Vote], compass_error: float, doubt: float) -> None:
        """`doubt` [rad] is the part of the compass's error that may be ours."""
        self._compass_error, self._compass_doubt = compass_error, doubt
        doubts = {name: SourceStatus(name, v.value, why) for name, v, why in self._find(votes)}
        for name, status in doubts.items():
            if name not in self.doubts:
                self._report("source_doubted", f"{name} is {status.verdict}: {status.reason}")
        self.doubts = doubts

    def _find(self, votes: Sequence[Vote]) -> Iterator[tuple[str, Verdict, str]]:
        for vote in votes:
            if vote.dispute:
                yield vote.dispute.suspect.name, Verdict.DISPUTED, vote.dispute.finding
            bias, deviation = abs(vote.epochs[-1].bias), math.sqrt(vote.epochs[-1].bias_variance)
            if self._stands_out(IMU, bias - 3 * deviation * (IMU not in self.doubts), _BIAS):
                yield IMU, Verdict.BIASED, f"its accelerometer is {bias:.1f} m/s² off; corrected"
        for channel in self._channels:
            if finding := channel.misalignment():
                yield channel.name, Verdict.TURNED, finding
        error = math.degrees(self._compass_error)
        doubt = math.degrees(self._compass_doubt) * (COMPASS not in self.doubts)
        if self._stands_out(COMPASS, abs(error) - doubt, _COMPASS_ERROR):
            way = "anticlockwise" if error > 0 else "clockwise"
            yield COMPASS, Verdict.TURNED, f"it reads {abs(error):.0f}° too far {way}; corrected"

    def _stands_out(self, name: str, size: float, limit: float) -> bool:
        return size > limit * (_HYSTERESIS if name in self.doubts else 1.0)

    def statuses(self) -> list[SourceStatus]:
        imu, compass = (
            self.doubts.get(name, SourceStatus(name, Verdict.SOUND.value))
            for name in (IMU, COMPASS)
        )
        compass = compass._replace(heading_error=self._compass_error)
        return [*map(self._status, self._channels), imu, compass]

    def _status(self, channel: Channel) -> SourceStatus:
        """Of its worse axis."""
        worst = max(
            channel.tracks,
            key=lambda t: (t.verdict is not Verdict.SOUND, bool(t.claims), t.gate.ratio),
        )
        verdict, reason = worst.verdict.value, worst.reason
        if worst.verdict is Verdict.SOUND and not worst.claims:
            verdict, reason = channel.absence()
        elif worst.verdict is Verdict.SOUND and channel.name in self.doubts:
            _, verdict, reason, *_ = self.doubts[channel.name]
        rotation, delay = channel.calibration
        innovation = worst.innovation, worst.gate.ratio
        return SourceStatus(channel.name, verdict, reason, *innovation, delay, -rotation)
