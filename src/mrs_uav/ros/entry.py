"""Where the launch files' nodes begin."""

from __future__ import annotations

import contextlib
import datetime
import functools
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Callable

import rospy

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.core.fleet import vehicle_names
from mrs_uav.managers.base import Bus, Manager
from mrs_uav.managers.stack import manager_class
from mrs_uav.ros import patches
from mrs_uav.ros.host.nodelet import Process
from mrs_uav.ros.host.outlet import Owner

RECORDER = "recorder"
SIMULATOR = "simulator"
LINK = "link"
_BACKGROUND = {RECORDER, "watchdog", "trajectory_generation"}
_NICENESS = 10


def main() -> None:
    """The arguments name the managers to host; or `link`; or `simulator` and how many vehicles."""
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, _shut_down)
    try:
        _run(rospy.myargv()[1:])
    except InputError as error:
        sys.exit(f"mrs_uav: {error}")
    except Exception:
        # The shutdown closes topics under whatever is still starting, or publishing.
        if not rospy.core.is_shutdown_requested():
            raise


def _shut_down(number: int, _frame: object) -> None:
    """On a thread of its own, since the interrupted one may hold the lock on the master."""
    threading.Thread(target=rospy.signal_shutdown, args=(f"signal {number}",)).start()


def _run(names: list[str]) -> None:
    subscribe, unpatched = patches.install()
    rospy.init_node(names[0], disable_signals=True)
    if unpatched:
        rospy.logwarn(f"{unpatched}; running on stock rospy, with a slower loop")
    config = Config.model_validate_json(rospy.get_param("config"))
    owner = Owner(config, rospy.get_namespace().strip("/"))
    if names[0] == SIMULATOR:
        _simulate(owner, int(names[1]))
    elif names[0] == LINK:
        _link(owner, subscribe)
    else:
        process = Process(owner, subscribe, {name: _factory(name, owner) for name in names})
        if set(names) <= _BACKGROUND:
            _give_way()
        process.spin()


def _simulate(owner: Owner, count: int) -> None:
    from mrs_uav.ros.simulation.simulator import run

    run(owner.config, vehicle_names(owner.uav_name, count))


def _link(owner: Owner, subscribe: patches.Subscribe) -> None:
    from mrs_uav.ros.mavlink_node import run

    run(owner, subscribe)


def _give_way() -> None:
    """Linux may share the CPU among sessions first, and roslaunch gives each node its own."""
    os.nice(_NICENESS)
    if os.getsid(0) == os.getpid():
        with contextlib.suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_NICENESS))


def _factory(name: str, owner: Owner) -> Callable[[Bus], Manager]:
    if name != RECORDER:
        return functools.partial(manager_class(name), *owner)
    from mrs_uav.analysis.recorder import Recorder

    home = Path(os.environ.get("ROS_HOME", "~/.ros")) / "mrs_uav" / "flights"
    root = Path(owner.config.recording.directory or home).expanduser()

    def new_folder() -> Path:
        """A computer without a battery for its clock may see the same time twice."""
        name = f"{datetime.datetime.now():%Y-%m-%d_%H-%M-%S}_{owner.uav_name}"
        while (root / name).exists():
            name += "_"
        return root / name

    return lambda bus: Recorder(*owner, bus, new_folder)
