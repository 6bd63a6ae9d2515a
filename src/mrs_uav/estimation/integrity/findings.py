"""Puts the verdicts into words: an event for each change, and a status for each source."""

from __future__ import annotations

import math
from typing import Callable, Iterable, Iterator, Sequence

from mrs_uav.config.estimation import COMPASS
from mrs_uav.estimation.filter.error_state import YAW
from mrs_uav.estimation.filter.strapdown import COMPASS_STEP
from mrs_uav.estimation.integrity.channel import Channel
from mrs_uav.estimation.integrity.separation import IMU
from mrs_uav.estimation.integrity.track import Track
from mrs_uav.estimation.status import SourceStatus, Verdict

#: A heading is reported if it is surely this far off [rad]: 15°.
_TURNED = 0.26
#: And the accelerometer, if it is this far off [m/s²].
_BIASED = 1.0


class Findings:
    """`report(name, message)` is told of each."""

    def __init__(self, channels: Iterable[Channel], report: Callable[[str, str], None]) -> None:
        self._channels, self._report = list(channels), report
        #: By source and by whether it is the vertical axis: why it is excluded.
        self.excluded: dict[tuple[str, bool], str] = {}
        self.doubts: dict[str, SourceStatus] = {}  #: findings that exclude nothing
        self._compass_error = self._worst_bias = 0.0

    def announce(self, track: Track) -> None:
        key = track.name, track.vertical
        if track.verdict is Verdict.SOUND:
            del self.excluded[key]
            message = f"{track.name}'s {track.quantity} agrees with the others again"
            self._report("source_readmitted", message)
        else:
            self.excluded[key] = f"{track.name} is {track.verdict.value}: {track.reason}"
            self._report("source_excluded", self.excluded[key])

    def update(
        self, disputes: Sequence[tuple[str, str]], compass: tuple[float, float, float], bias: float
    ) -> None:
        """`compass` is its error, that one's variance, and its step just now. `bias` is in m/s².

        A bias stays on record for the flight, since the autopilot's attitude soon hides it.
        """
        self._compass_error, self._worst_bias = compass[0], max(bias, self._worst_bias)
        found = self._find(disputes, *compass[1:])
        doubts = {name: SourceStatus(name, verdict.value, why) for name, verdict, why in found}
        for name, status in doubts.items():
            if name not in self.doubts or status.verdict != self.doubts[name].verdict:
                self._report("source_doubted", f"{name} is {status.verdict}: {status.reason}")
        self.doubts = doubts

    def begin_flight(self) -> None:
        self._worst_bias = 0.0

    def _find(
        self, disputes: Sequence[tuple[str, str]], compass_variance: float, compass_reset: float
    ) -> Iterator[tuple[str, Verdict, str]]:
        for name, reason in disputes:
            yield name, Verdict.DISPUTED, reason
        if self._worst_bias > _BIASED:
            reason = f"its accelerometer is {self._worst_bias:.1f} m/s² off; corrected"
            yield IMU, Verdict.BIASED, reason
        if abs(compass_reset) > _TURNED + COMPASS_STEP or self._is_turned(
            COMPASS, self._compass_error, compass_variance
        ):
            error = math.degrees(self._compass_error)
            way = "anticlockwise" if error > 0 else "clockwise"
            yield COMPASS, Verdict.TURNED, f"it reads {abs(error):.0f}° too far {way}; corrected"
        for channel in self._channels:
            name, level, monitor = channel.name, channel.level, channel.monitor
            is_mounted = level and level.is_trusted and level.votes and not level.traits.absolute
            if channel.has_world_twist:
                yield (
                    name,
                    Verdict.TURNED,
                    "its twist is in its world frame; set its twist_frame to world",
                )
            elif is_mounted and self._is_turned(
                name, monitor.rotation, monitor.filter.variance(YAW)
            ):
                remedy = (
                    f"add {-math.degrees(monitor.rotation):.0f}° to the yaw of its mount/rotation"
                )
                yield name, Verdict.TURNED, f"it is turned on the body; {remedy}"

    def _is_turned(self, name: str, angle: float, variance: float) -> bool:
        if name in self.doubts and self.doubts[name].verdict == Verdict.TURNED:
            return abs(angle) > _TURNED / 2
        return abs(angle) > max(_TURNED + math.sqrt(variance), 4 * math.sqrt(variance))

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
            key=lambda t: (t.verdict is not Verdict.SOUND, not t.history, t.gate.ratio),
        )
        verdict, reason, timeout = worst.verdict.value, worst.reason, worst.traits.timeout
        if worst.verdict is not Verdict.SOUND:
            pass
        elif channel.age > timeout:
            verdict = Verdict.LATE.value
            reason = f"its samples are {channel.age:.2f} s old (timeout {timeout:g} s)"
        elif not worst.history:
            verdict, reason = Verdict.SILENT.value, f"no usable {worst.quantity} comes from it"
        elif channel.name in self.doubts:
            _, verdict, reason, *_ = self.doubts[channel.name]
        learned = channel.monitor.delay, -channel.monitor.rotation
        return SourceStatus(
            channel.name, verdict, reason, worst.innovation, worst.gate.ratio, *learned
        )
