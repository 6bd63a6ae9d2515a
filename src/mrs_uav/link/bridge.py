"""One conversation with one autopilot."""

from __future__ import annotations

import math
from collections import deque
from typing import Any, Callable

from pymavlink.dialects.v20 import common

from mrs_uav.core import mavlink
from mrs_uav.core.sensors import AutopilotStatus, Setpoint
from mrs_uav.link.framing import Codec, is_autopilot
from mrs_uav.link.requests import Requests
from mrs_uav.link.telemetry import FLIP, Telemetry
from mrs_uav.link.timesync import TimeSync
from mrs_uav.link.trim import TRIMS
from mrs_uav.managers import topics
from mrs_uav.managers.topics import Topic

#: Between our heartbeats [s].
_HEARTBEAT_PERIOD = 0.5
#: Between our TIMESYNC requests [s].
_SYNC_PERIOD = 0.1
_HEARTBEAT_TIMEOUT = 3.5
#: ArduPilot's trim is asked for this often [s], since a calibration changes it.
_TRIM_PERIOD = 5.0
#: The id that autopilots have unless it was changed.
_USUAL_SYSTEM = 1
_LEVEL = (1.0, 0.0, 0.0, 0.0)


class Bridge:
    """Its owner sets the two clocks, as for a manager, and then calls `feed` and `tick`.

    `system` is the autopilot's id. With 0 it takes the first that it hears, but prefers id 1.
    """

    def __init__(
        self,
        write: Callable[[bytes], None],
        publish: Callable[[Topic[Any], Any], None],
        say: Callable[[str], None],
        system: int = 0,
    ) -> None:
        self._codec = Codec(write, mavlink.OUR_SYSTEM, mavlink.OUR_COMPONENT)
        self._publish, self._say, self._system = publish, say, system
        self.now = self.clock_offset = 0.0
        self.requests = Requests(self._codec.send)
        self._sync = TimeSync()
        self._questions: deque[int] = deque(maxlen=10)
        self._telemetry = Telemetry(self._stamp_of, say)
        self._heard_at: float | None = None
        self._beat_at = self._synced_at = self._asked_at = -math.inf
        self._strangers: set[tuple[int, int]] = set()
        self._is_armed = self._has_commanded = False

    def _stamp_of(self, since_boot: float) -> float:
        return self._sync.when(since_boot, self.now) + self.clock_offset

    def feed(self, data: bytes) -> None:
        for message in self._codec.parse(data):
            sender, kind = (message.get_srcSystem(), message.get_srcComponent()), message.get_type()
            if is_autopilot(message):
                self._meet(sender, message)
            # It also forwards what gimbals, ground stations and other vehicles say.
            if sender != self.requests.target:
                continue
            if kind == "TIMESYNC":
                self._synchronise(message)
            self.requests.hear(message)
            for topic, record in self._telemetry.read(message, self.now + self.clock_offset):
                self._publish(topic, record)

    def claims_line(self, message: Any, is_free: bool) -> bool:
        """For a UDP line: only our autopilot's heartbeat may give it a new peer."""
        system = message.get_srcSystem()
        is_back = is_free and system == self.requests.target[0]
        return is_autopilot(message) and (is_back or self._becomes_ours(system))

    def _becomes_ours(self, system: int) -> bool:
        """An autopilot that we have commanded while it was armed is ours for good."""
        ours = self.requests.target[0]
        is_better = system == _USUAL_SYSTEM != ours and not self._has_commanded
        return self._system in (0, system) and (is_better or not ours)

    def _meet(self, sender: tuple[int, int], heartbeat: Any) -> None:
        requests = self.requests
        if self._becomes_ours(sender[0]):
            requests.target, self._heard_at = sender, None
            self._sync, self._telemetry = TimeSync(), Telemetry(self._stamp_of, self._say)
        if sender != requests.target:
            if sender not in self._strangers:
                self._say(f"system {sender[0]} is not followed; target_system names the one to fly")
            self._strangers.add(sender)
            return
        if self._heard_at is None:
            self._say(f"connected to system {sender[0]}")
        requests.is_px4 = heartbeat.autopilot == common.MAV_AUTOPILOT_PX4
        self._is_armed = bool(heartbeat.base_mode & common.MAV_MODE_FLAG_SAFETY_ARMED)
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
        if self._heard_at is None:
            return
        if not self.requests.is_px4 and self.now - self._asked_at > _TRIM_PERIOD:
            self._asked_at = self.now
            for name in () if self._is_armed and self._telemetry.trim.is_known else TRIMS:
                self._codec.send(self.requests.question_for(name))
        if self.now - self._heard_at > _HEARTBEAT_TIMEOUT:
            # It may have rebooted, with another clock and other sensors.
            self._heard_at = None
            self._sync, self._telemetry = TimeSync(), Telemetry(self._stamp_of, self._say)
            self._say("the autopilot's heartbeat has stopped")
            self._publish(topics.HEARTBEAT, AutopilotStatus(self.now + self.clock_offset))

    def send_setpoint(self, setpoint: Setpoint) -> None:
        if any(self.requests.target) and math.isfinite(
            setpoint.body_rate.sum() + setpoint.throttle
        ):
            self._has_commanded |= self._is_armed
            head = (round(self.now * 1e3) % 2**32, *self.requests.target)
            mask, rates = common.ATTITUDE_TARGET_TYPEMASK_ATTITUDE_IGNORE, FLIP * setpoint.body_rate
            self._codec.send(
                common.MAVLink_set_attitude_target_message(
                    *head, mask, _LEVEL, *rates.tolist(), setpoint.throttle
                )
            )
