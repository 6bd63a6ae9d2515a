"""Records what `replay` and `calibrate` read, as an MCAP file that rosbag2 can also play."""

from __future__ import annotations

import datetime
import functools
import re
import shutil
import threading
import time
from pathlib import Path
from typing import Any

from mcap.writer import Writer

from mrs_uav.ros.host.clock import SteadyClock
from mrs_uav.ros.ros2.node import Ros2Node

#: As in launch/core.launch.
TOPICS = (
    "(mavros/(state|extended_state|altitude|battery|rc/out|statustext/recv|imu/data|local_position/odom"
    "|global_position/(global|raw/fix)|distance_sensor/.*|setpoint_raw/attitude)"
    "|hw_api/(status|rtk)|ground_truth|events|(slam_.d|passthrough|optic_flow)/.*"
    "|estimation_manager/estimate|control_manager/(estimator_input|status|control_reference))"
)
#: Bytes. A power cut loses the chunk that is open: about two seconds.
_CHUNK = 2**19
#: Bytes that are left free on the disk.
_RESERVE = 200e6
#: How often [s] it looks for new topics, and at the disk.
_LOOK = 0.5


def record(node: Ros2Node, uav_name: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{uav_name}_{datetime.datetime.now():%Y-%m-%d-%H-%M-%S}.mcap"
    while path.exists():
        path = path.with_name(f"{path.stem}_.mcap")
    with open(path, "xb") as file:
        bag = _Bag(node, Writer(file, chunk_size=_CHUNK))
        try:
            while node.is_running and shutil.disk_usage(folder).free > _RESERVE:
                bag.add_topics(f"/tf|/tf_static|/{uav_name}/{TOPICS}")
                time.sleep(_LOOK)
            if node.is_running:
                node.log(f"{path} ends here: the disk has under {_RESERVE / 1e6:.0f} MB left")
        finally:
            bag.close()


class _Bag:
    def __init__(self, node: Ros2Node, writer: Any) -> None:
        self._node, self._writer, self._clock = node, writer, SteadyClock(node)
        self._lock, self._is_open = threading.Lock(), True
        self._names: set[str] = set()
        writer.start(profile="ros2", library="mrs_uav")

    def add_topics(self, pattern: str) -> None:
        """Without waiting for the whole graph, since a flight may begin meanwhile."""
        for name in dict(self._node.rclpy_node.get_topic_names_and_types()).keys() - self._names:
            if re.fullmatch(pattern, name) and (kind := self._node.published_type(name)):
                self._names.add(name)
                try:
                    definition = self._node.types.definition(kind).encode()
                except (ImportError, AttributeError):
                    self._node.log(f"{name} is left out of the bag: {kind} is unknown here")
                    continue
                with self._lock:
                    schema = self._writer.register_schema(kind, "ros2msg", definition)
                    channel = self._writer.register_channel(name, "cdr", schema)
                write, is_latched = functools.partial(self._write, channel), name == "/tf_static"
                self._node.subscribe(name, kind, write, latched=is_latched, raw=True)

    def _write(self, channel: int, data: bytes) -> None:
        now = round(1e9 * sum(self._clock.read()))
        with self._lock:
            if self._is_open and now:
                self._writer.add_message(channel, now, data, now)

    def close(self) -> None:
        with self._lock:
            self._is_open = False
            self._writer.finish()
