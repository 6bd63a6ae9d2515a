"""For gazebo.launch and onboard.launch: finds and starts the user's Gazebo, PX4 and MAVROS."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import rospkg

from mrs_uav.config.loading import load_config
from mrs_uav.core.errors import InputError, unknown
from mrs_uav.sim import px4_startup
from mrs_uav.sim.sdf import model_sdf

#: This airframe is flown as PX4 ships it, model and parameters.
_STOCK = "iris"
_MODELS = "mavlink_sitl_gazebo"
_LINKS = ("mavros", "mavlink")
_REMEDIES = {
    "mavros": "install ros-noetic-mavros and -extras, or launch with link:=mavlink",
    "gazebo_ros": "install ros-noetic-gazebo-ros",
    "px4": "build PX4 with `make px4_sitl_default`, and add its folder to ROS_PACKAGE_PATH",
    _MODELS: "source PX4's setup_gazebo.bash, and add its sitl_gazebo folder to ROS_PACKAGE_PATH",
}


def _find(package: str) -> Path:
    try:
        return Path(rospkg.RosPack().get_path(package))
    except rospkg.ResourceNotFound:
        raise InputError(f"the ROS package {package} is missing: {_REMEDIES[package]}") from None


def _require(*needs: str) -> None:
    """Each need is PACKAGE=true, PACKAGE=false or link=NAME. All that is amiss is named at once."""
    missing = []
    for package, _, needed in (need.partition("=") for need in needs):
        try:
            if package == "link" and needed not in _LINKS:
                raise InputError(unknown("link", needed, _LINKS))
            if needed.lower() in ("true", "1"):
                _find(package)
        except InputError as error:
            missing.append(str(error))
    if missing:
        raise InputError("; ".join(missing))


def _print_model(airframe: str, config: str) -> None:
    if airframe != _STOCK:
        print(model_sdf(load_config(airframe, config=config).true_airframe))
        return
    stock = _find(_MODELS) / "models" / _STOCK / f"{_STOCK}.sdf"
    if not stock.is_file():
        raise InputError(f"{stock} is missing: build PX4's Gazebo plugins")
    print(stock.read_text())


def _start_gazebo(world: str, config: str, *command: str) -> None:
    """Puts Gazebo's origin where the world file has its own."""
    origin = load_config(world=world, config=config).world.world_origin
    latitude, longitude = origin.geodesy().to_degrees(0.0, 0.0)
    os.environ.update(PX4_HOME_LAT=repr(latitude), PX4_HOME_LON=repr(longitude))
    os.execv(command[0], command)


def _start_px4(airframe: str, config: str, binary: str, *_ros_arguments: str) -> None:
    home = Path(os.environ.get("ROS_HOME", "~/.ros")).expanduser() / "mrs_uav" / "px4"
    own = None if airframe == _STOCK else load_config(airframe, config=config).true_airframe
    os.environ["PX4_SIM_MODEL"] = px4_startup.prepare(_find("px4"), Path(binary), home, own)
    os.chdir(home)
    os.execv(binary, [binary, "-d", str(home / "startup"), "-s", "etc/init.d-posix/rcS"])


def _start_urgently(config: str, *command: str) -> None:
    """MAVROS is part of the control loop. Where this is not permitted, our own nodes warn."""
    if priority := load_config(config=config).control.priority:
        with contextlib.suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(priority))
    os.execv(command[0], command)


def _spawn(*command: str) -> None:
    """It stays after a success, so that the launch can require it and end on a failure."""
    with contextlib.suppress(KeyboardInterrupt):
        if subprocess.run(command).returncode:
            raise InputError("the vehicle's model could not be put into Gazebo")
        signal.pause()


def main() -> None:
    tasks = {
        "require": _require,
        "model": _print_model,
        "gazebo": _start_gazebo,
        "spawn": _spawn,
        "px4": _start_px4,
        "urgent": _start_urgently,
    }
    try:
        tasks[sys.argv[1]](*sys.argv[2:])  # type: ignore[operator]
    except InputError as error:
        sys.exit(f"mrs_uav: {error}")
