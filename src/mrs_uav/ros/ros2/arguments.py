"""The launches' arguments. `ros2 launch` reads this with a Python that may lack our libraries."""

from __future__ import annotations

from typing import NamedTuple


class Argument(NamedTuple):
    default: str | None  #: None if it must be given
    description: str


_CORE = {
    "uav_name": Argument("uav1", "The vehicle; further ones count up from it"),
    "airframe": Argument("t650", "A shipped airframe, or the path of a file"),
    "world": Argument("default", "A shipped world, or the path of a file"),
    "config": Argument("", "A file that overrides the defaults"),
    "nodelets": Argument("false", "Run each vehicle's managers in one process"),
    "bag": Argument("false", "Also record a bag for replay and calibration, in ROS_HOME"),
}
_LINK = Argument("mavros", "mavlink for our own node in place of MAVROS")

ARGUMENTS = {
    "core": _CORE,
    "simulation": {
        **_CORE,
        "link": _LINK,
        "uavs": Argument("1", "How many vehicles"),
        "rviz": Argument("false", "Start RViz with the shipped layout"),
    },
    "onboard": {
        **_CORE,
        "airframe": Argument(
            None, "Your airframe file. There is no default: a wrong one is a crash"
        ),
        "bag": _CORE["bag"]._replace(default="true"),
        "link": _LINK,
        "fcu_url": Argument("/dev/ttyUSB0:921600", "The line to the autopilot"),
        "target_system": Argument("0", "The autopilot's MAVLink id. 0 takes id 1, or the only one"),
        "gcs_url": Argument("", "Where MAVLink is relayed to; empty for nowhere"),
    },
}
