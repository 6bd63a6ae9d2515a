"""A record as an MCAP file of ROS 2 messages, which Foxglove and PlotJuggler open without ROS."""

from __future__ import annotations

import io
import math
import re
from pathlib import Path
from typing import Any, Iterator, Tuple

import numpy as np

from mrs_uav.analysis.record import SENSORS, FlightRecord, write_whole
from mrs_uav.analysis.sensor_log import read_samples
from mrs_uav.core.errors import InputError
from mrs_uav.core.frames import WORLD
from mrs_uav.core.geometry import quaternion_from_rotation
from mrs_uav.managers import topics

#: Time [s], topic and message.
Timed = Tuple[float, str, Any]
_ROW = "mrs_uav_record/msg/Row"
#: By topic: the columns' prefix.
_POSES = {"truth": "", "estimate": "est_", "reference": "ref_"}
#: Of rcl_interfaces/Log.
_INFO = 20
_ERROR = 40


def export_mcap(record: FlightRecord, folder: Path, out: Path) -> None:
    try:
        from mcap.writer import Writer
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(
            "export needs mcap and rosbags: install the extra mrs_uav[tools]"
        ) from None
    store, buffer, channels = get_typestore(Stores.ROS2_HUMBLE), io.BytesIO(), {}
    writer, messages = Writer(buffer), _Messages(record, store)
    writer.start(profile="ros2", library="mrs_uav")
    every = *messages.rows(), *messages.poses(), *messages.events(), *messages.imu(folder / SENSORS)
    for time, topic, message in sorted(every, key=lambda item: item[0]):
        kind, nanoseconds = message.__msgtype__, max(round(1e9 * time), 0)
        if topic not in channels:
            definition = store.generate_msgdef(kind, ros_version=2)[0].encode()
            schema = writer.register_schema(kind, "ros2msg", definition)
            channels[topic] = writer.register_channel(topic, "cdr", schema)
        data = bytes(store.serialize_cdr(message, kind))
        writer.add_message(channels[topic], nanoseconds, data, nanoseconds)
    writer.finish()
    write_whole(out, buffer.getvalue())


class _Messages:
    def __init__(self, record: FlightRecord, store: Any) -> None:
        self._record, self._store = record, store
        self._name = re.sub(r"\W", "_", str(record.summary.get("uav_name", "uav1")))
        self._times = record.columns["t"].tolist()

    def _make(self, kind: str, *fields: Any) -> Any:
        return self._store.types[kind.replace("/", "/msg/")](*fields)

    def _time(self, stamp: float) -> Any:
        return self._make("builtin_interfaces/Time", *divmod(max(round(1e9 * stamp), 0), 10**9))

    def _header(self, stamp: float, frame: str) -> Any:
        return self._make("std_msgs/Header", self._time(stamp), f"{self._name}/{frame}")

    def rows(self) -> Iterator[Timed]:
        from rosbags.typesys import get_types_from_msg

        columns = {_field_name(name): values for name, values in self._record.columns.items()}
        lines = (
            f"{'string' if v.dtype.kind == 'U' else 'float64'} {n}" for n, v in columns.items()
        )
        self._store.register(get_types_from_msg("\n".join(lines), _ROW))
        for time, row in zip(self._times, zip(*(values.tolist() for values in columns.values()))):
            yield time, f"/{self._name}/flight", self._store.types[_ROW](*row)

    def poses(self) -> Iterator[Timed]:
        """They are level: a record holds the heading, and not the whole attitude."""
        for name, prefix in _POSES.items():
            rows = self._record.rows(*(prefix + axis for axis in ("x", "y", "z", "heading")))
            for time, (*place, heading) in zip(self._times, rows.tolist()):
                if math.isfinite(sum(place) + heading):
                    half = math.sin(heading / 2), math.cos(heading / 2)
                    turn = self._make("geometry_msgs/Quaternion", 0.0, 0.0, *half)
                    pose = self._make(
                        "geometry_msgs/Pose", self._make("geometry_msgs/Point", *place), turn
                    )
                    stamped = self._make(
                        "geometry_msgs/PoseStamped", self._header(time, WORLD), pose
                    )
                    yield time, f"/{self._name}/{name}", stamped

    def events(self) -> Iterator[Timed]:
        for stamp, name, message, emergency in self._record.events:
            fields = self._time(stamp), _ERROR if emergency else _INFO, name, message, "", "", 0
            yield stamp, f"/{self._name}/events", self._make("rcl_interfaces/Log", *fields)

    def imu(self, path: Path) -> Iterator[Timed]:
        unknown = np.zeros(9)
        for _, time, imu in read_samples(path, [topics.IMU]) if path.is_file() else ():
            turn = self._make("geometry_msgs/Quaternion", *quaternion_from_rotation(imu.attitude))
            rates, force = (self._make("geometry_msgs/Vector3", *v.tolist()) for v in imu[2:])
            fields = self._header(imu.stamp, "fcu"), turn, unknown, rates, unknown, force, unknown
            yield time, f"/{self._name}/imu", self._make("sensor_msgs/Imu", *fields)


def _field_name(column: str) -> str:
    """ROS 2 allows less than an estimator's name may hold."""
    name = re.sub(r"[^a-z0-9]+", "_", column.lower()).strip("_")
    return name if name[:1].isalpha() else f"c_{name}"
