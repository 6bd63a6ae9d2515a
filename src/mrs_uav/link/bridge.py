"""One conversation with one autopilot."""

from __future__ import annotations

import math
import threading
from collections import deque
from typing import Any, Callable

from pymavlink.dialects.v20 import common

from mrs_uav.core import mavlink
from mrs_uav.core.sensors import AutopilotStatus, Setpoint
from mrs_uav.link.requests import Requests
from mrs_uav.link.telemetry import FLIP, Telemetry
from mrs_uav.link.timesync import TimeSync
from mrs_uav.managers import topics
from mrs_uav.managers.topics import Topic

_HEARTBEAT_PERIOD, _SYNC_PERIOD = 0.5, 0.1
_HEARTBEAT_TIMEOUT = 3.5
_LEVEL = (1.0, 0.0, 0.0, 0.0)


class Codec:
    """MAVLink 2 on a line that may garble it. Any thread may send."""

    def __init__(self, write: Callable[[bytes], None], system: int, component: int) -> None:
        self.write, self._lock = write, threading.Lock()
        self._mavlink = common.MAVLink(self, system, component)
        self._mavlink.robust_parsing = True

    def send(self, message: Any) -> None:
        with self._lock:
            self._mavlink.send(message)

    def parse(self, data: bytes) -> list[Any]:
        """Leaves out what is garbled or of another dialect."""
        return [m for m in self._mavlink.parse_buffer(data) or () if m.get_msgId() >= 0]

    def frames(self, data: bytes) -> list[bytes]:
        """Of any dialect, to pass on."""
        messages = self._mavlink.parse_buffer(data) or ()
        return [bytes(m.get_msgbuf()) for m in messages if m.get_type() != "BAD_DATA"]


class Bridge:
    """Its owner sets the two clocks, as for a manager, and then calls `feed` and `tick`."""

    def __init__(
        self,
        write: Callable[[bytes], None],
        publish: Callable[[Topic[Any], Any], None],
        say: Callable[[str], None],
    ) -> None:
        self._codec = Codec(write, mavlink.OUR_SYSTEM, mavlink.OUR_COMPONENT)
        self._publish, self._say = publish, say
        self.now = self.clock_offset = 0.0
        self.requests = Requests(self._codec.send)
        self._sync = TimeSync()
        self._questions: deque[int] = deque(maxlen=10)
        self._telemetry = Telemetry(self._stamp_of, say)
        self._heard_at: float | None = None
        self._beat_at = self._synced_at = -math.inf

    def _stamp_of(self, since_boot: float) -> float:
        return self._sync.when(since_boot, self.now) + self.clock_offset

    def feed(self, data: bytes) -> None:
        for message in self._codec.parse(data):
            sender, kind = (message.get_srcSystem(), message.get_srcComponent()), message.get_type()
            if kind == "HEARTBEAT" and message.autopilot != common.MAV_AUTOPILOT_INVALID:
                self._meet(sender, message)
            # It also forwards what gimbals, ground stations and other vehicles say.
            if sender != self.requests.target:
                continue
            if kind == "TIMESYNC":
                self._synchronise(message)
            self.requests.hear(message)
            for topic, record in self._telemetry.read(message, self.now + self.clock_offset):
                self._publish(topic, record)

    def _meet(self, sender: tuple[int, int], heartbeat: Any) -> None:
        """The first autopilot that is heard is ours for good."""
        if not any(self.requests.target):
            self.requests.is_px4 = heartbeat.autopilot == common.MAV_AUTOPILOT_PX4
            self.requests.target = sender
        if sender == self.requests.target:
            if self._heard_at is None:
                self._say(f"connected to system {sender[0]}")
            self._heard_at = self.now

    def _synchronise(self, m: Any) -> None:
        if m.tc1 == 0:
            stamp = round((self.now + self.clock_offset) * 1e9)
            self._codec.send(common.MAVLink_timesync_message(stamp, m.ts1))
        elif m.ts1 in self._questions:
            self._sync.learn(m.ts1 * 1e-9, m.tc1 * 1e-9, self.now)

    def tick(self) -> None:
        if self.now - self._beat_at >= _HEARTBEAT_PERIOD:
            self._beat_at = self.now
            # PX4 gives its reasons only to a ground station.
            kind = common.MAV_TYPE_GCS, common.MAV_AUTOPILOT_INVALID
            beat = common.MAVLink_heartbeat_message(*kind, 0, 0, common.MAV_STATE_ACTIVE, 3)
            self._codec.send(beat)
        if self.now - self._synced_at >= _SYNC_PERIOD:
            self._synced_at = self.now
            self._questions.append(round(self.now * 1e9))
            self._codec.send(common.MAVLink_timesync_message(0, self._questions[-1]))
        if self._heard_at is not None and self.now - self._heard_at > _HEARTBEAT_TIMEOUT:
            self._heard_at = None
            self._say("the autopilot's heartbeat has stopped")
            self._publish(topics.HEARTBEAT, AutopilotStatus(self.now + self.clock_offset))

    def send_setpoint(self, setpoint: Setpoint) -> None:
        if any(self.requests.target) and math.isfinite(
            setpoint.body_rate.sum() + setpoint.throttle
        ):
            head = (round(self.now * 1e3) % 2**32, *self.requests.target)
            mask, rates = common.ATTITUDE_TARGET_TYPEMASK_ATTITUDE_IGNORE, FLIP * setpoint.body_rate
            self._codec.send(
                common.MAVLink_set_attitude_target_message(
                    *head, mask, _LEVEL, *rates.tolist(), setpoint.throttle
                )
            )
