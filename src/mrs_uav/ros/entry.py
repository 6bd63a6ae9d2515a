"""Where the launch files' nodes begin."""

from __future__ import annotations

import contextlib
import datetime
import functools
import os
import sys
from pathlib import Path
from typing import Callable

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.core.fleet import vehicle_names
from mrs_uav.managers.base import Bus, Manager
from mrs_uav.managers.stack import manager_class
from mrs_uav.ros.host.nodelet import Process
from mrs_uav.ros.node import Node
from mrs_uav.ros.versions import in_use, ros_home
from mrs_uav.ros.wire.parts import Owner

RECORDER = "recorder"
SIMULATOR = "simulator"
LINK = "link"
BAG = "bag"
_BACKGROUND = {RECORDER, "watchdog", "trajectory_generation"}
_NICENESS = 10


def main() -> None:
    """The arguments: managers to host; `link`; `bag`; or `simulator` and how many vehicles."""
    names = in_use("node").arguments()
    node = in_use("node").host(names[0])
    try:
        _run(node, names)
    except InputError as error:
        sys.exit(f"mrs_uav: {error}")
    except Exception:
        # The shutdown closes topics under whatever is still starting, or publishing.
        if node.is_running:
            raise


def _run(node: Node, names: list[str]) -> None:
    owner = Owner(Config.model_validate_json(node.setting("config")), node.namespace)
    if names[0] == SIMULATOR:
        from mrs_uav.ros.simulation.simulator import simulate

        simulate(node, owner.config, vehicle_names(owner.uav_name, int(names[1])))
    elif names[0] == LINK:
        from mrs_uav.ros.mavlink_node import link

        link(node, owner)
    elif names[0] == BAG:
        # It keeps its priority: a starved bag subscribes after the take-off, and drops samples.
        in_use("bag").record(node, owner.uav_name, ros_home())
    else:
        process = Process(node, owner, {name: _factory(name, owner) for name in names})
        if set(names) <= _BACKGROUND:
            _give_way()
        process.spin()


def _give_way() -> None:
    """Linux may share the CPU among sessions first, and a launch gives each node its own."""
    os.nice(_NICENESS)
    if os.getsid(0) == os.getpid():
        with contextlib.suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_NICENESS))


def _factory(name: str, owner: Owner) -> Callable[[Bus], Manager]:
    if name != RECORDER:
        return functools.partial(manager_class(name), *owner)
    from mrs_uav.analysis.recorder import Recorder

    home = ros_home() / "mrs_uav" / "flights"
    root = Path(owner.config.recording.directory or home).expanduser()

    def new_folder() -> Path:
        """A computer without a battery for its clock may see the same time twice."""
        name = f"{datetime.datetime.now():%Y-%m-%d_%H-%M-%S}_{owner.uav_name}"
        while (root / name).exists():
            name += "_"
        return root / name

    return lambda bus: Recorder(*owner, bus, new_folder)


if __name__ == "__main__":
    main()
