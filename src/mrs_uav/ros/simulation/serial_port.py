"""A simulated aircraft that speaks MAVLink on a cable, for `link:=mavlink`."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import Any

from mrs_uav.config.schema import Config
from mrs_uav.managers import topics
from mrs_uav.managers.topics import Topic
from mrs_uav.ros.host.outlet import View
from mrs_uav.ros.node import Node
from mrs_uav.ros.simulation.cable import Cable
from mrs_uav.ros.simulation.port import Port
from mrs_uav.ros.simulation.world import World
from mrs_uav.ros.wire.parts import Owner
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.mavlink_face import MavlinkFace

#: The line may have garbled a step, so each is awaited only this long [s].
_WAIT = 0.1
#: So many are awaited in a row.
_PATIENCE = 30


class SerialPort(Port):
    """The sensors that are not wired to the autopilot still have their own topics."""

    #: The link gives stamps of its own, and the line may garble a sample.
    slack = 0.1

    def __init__(
        self, node: Node, config: Config, aircraft: Aircraft, world: World, device: Path
    ) -> None:
        self._cable = Cable(device, config.simulation.line_noise, config.simulation.seed)
        self._face = MavlinkFace(aircraft, self._cable.write)
        self._unanswered = _PATIENCE
        super().__init__(node, config, aircraft, world)

    def _publishes(self, view: View) -> bool:
        return not self._face.carries(view.source)

    def _connect(self, owner: Owner) -> None:
        threading.Thread(target=self._listen, daemon=True).start()

    def close(self) -> None:
        self._locked(self._cable.plug, False)

    def _listen(self) -> None:
        while self._node.is_running:
            self._cable.wait()
            with self._world.lock:
                if self._face.listen(self._cable.read(), self._world.simulator.now):
                    self.answered.set()

    def publish(self, topic: Topic[Any], record: Any) -> None:
        if topic is topics.GROUND_TRUTH:  # which comes first in each step
            self._cable.plug(self.aircraft.link.up)
        if topic is topics.IMU and not self.expected:
            self._unanswered = 0 if self.answered.is_set() else self._unanswered + 1
            self.expected = self._unanswered < _PATIENCE
            self.answered.clear()
        if topic is topics.IMU:
            self._estimates.expect(record.stamp)
        if self._face.carries(topic):
            self._face.speak(topic, record)
        else:
            super().publish(topic, record)

    def await_answer(self) -> None:
        self._estimates.await_newest(_WAIT * _PATIENCE)
        if self.expected:
            self.answered.wait(_WAIT)
