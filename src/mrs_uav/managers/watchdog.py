"""Gives the vehicle to an autopilot that would not take it by itself."""

from __future__ import annotations

import math
from typing import Any

from mrs_uav.config.schema import Config
from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.managers import topics
from mrs_uav.managers.base import Bus, Handler, Latest, Manager
from mrs_uav.managers.messages import Status
from mrs_uav.managers.topics import Topic
from mrs_uav.safety.phases import Phase

#: Ticks without a status from control_manager, which sends one in each. They are counted and not
#: timed, so that a stall of this process proves nothing.
_PATIENCE = 8
_ASK_AGAIN = 1.0
#: The autopilot is asked only while its last heartbeat is this fresh [s]: a pilot may be flying.
_HEARTBEAT_LIFETIME = 1.2


class Watchdog(Manager):
    """Under ROS it never shares a process with the control manager, whose death it must survive."""

    name = "watchdog"

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        super().__init__(config, uav_name, bus)
        self._heartbeat: Latest[AutopilotStatus] = Latest(self, _HEARTBEAT_LIFETIME)
        self._was_ours = False
        self._idle_ticks = 0
        self._asked_at = -math.inf

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return [(topics.HEARTBEAT, self._on_heartbeat), (topics.STATUS, self._on_status)]

    def _on_heartbeat(self, status: AutopilotStatus) -> None:
        status = self.read_heartbeat(status)
        self._heartbeat(status)
        if status.connected and not (status.armed and status.offboard):
            self._was_ours, self._asked_at = False, -math.inf

    def _on_status(self, status: Status) -> None:
        if status.phase != Phase.OFF:
            self._was_ours, self._idle_ticks = status.armed, 0

    def tick(self) -> None:
        self._idle_ticks += 1
        request, heartbeat = self.autopilot.land_by_itself(), self._heartbeat.get()
        is_abandoned = self._was_ours and self._idle_ticks > _PATIENCE
        if not (request and is_abandoned and heartbeat and heartbeat.offboard):
            return
        if self.now - self._asked_at > _ASK_AGAIN:
            if self._asked_at == -math.inf:
                message = f"setpoints have stopped, so {self.autopilot.name} is told to land"
                self.report("autopilot_lands", message)
            self._asked_at = self.now
            self.bus.send_within(_ASK_AGAIN, request.service, *request.arguments)
