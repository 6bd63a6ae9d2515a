"""For gazebo.launch and onboard.launch: finds and starts the user's Gazebo, PX4 and MAVROS."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

import rospkg

from mrs_uav.config.loading import load_config
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.sim.sdf import FRAMES, model_sdf

#: This airframe is flown as PX4 ships it, model and parameters.
_STOCK = "iris"
_MODELS = "mavlink_sitl_gazebo"
_REMEDIES = {
    "mavros": "install ros-noetic-mavros and -extras",
    "gazebo_ros": "install ros-noetic-gazebo-ros",
    "px4": "build PX4 with `make px4_sitl_default`, and add its folder to ROS_PACKAGE_PATH",
    _MODELS: "source PX4's Tools/setup_gazebo.bash, and add Tools/sitl_gazebo to ROS_PACKAGE_PATH",
}


def _find(package: str) -> Path:
    try:
        return Path(rospkg.RosPack().get_path(package))
    except rospkg.ResourceNotFound:
        raise InputError(f"the ROS package {package} is missing: {_REMEDIES[package]}") from None


def _require(*needs: str) -> None:
    """Each need is PACKAGE=true or PACKAGE=false. All that is missing is named at once."""
    missing = []
    for package, _, needed in (need.partition("=") for need in needs):
        try:
            if needed.lower() in ("true", "1"):
                _find(package)
        except InputError as error:
            missing.append(str(error))
    if missing:
        raise InputError("; ".join(missing))


def _print_model(airframe: str, config: str) -> None:
    if airframe != _STOCK:
        print(model_sdf(load_config(airframe, config=config).airframe))
        return
    stock = _find(_MODELS) / "models" / _STOCK / f"{_STOCK}.sdf"
    if not stock.is_file():
        raise InputError(f"{stock} is missing: run `make px4_sitl_default sitl_gazebo` in PX4")
    print(stock.read_text())


def _start_gazebo(world: str, config: str, *command: str) -> None:
    """Puts Gazebo's origin where the world file has its own."""
    origin = load_config(world=world, config=config).world.world_origin
    latitude, longitude = origin.geodesy().to_degrees(0.0, 0.0)
    os.environ.update(PX4_HOME_LAT=repr(latitude), PX4_HOME_LON=repr(longitude))
    os.execv(command[0], command)


def _start_px4(airframe: str, config: str, binary: str, *_ros_arguments: str) -> None:
    """From a fresh copy of PX4's start-up files, so that no parameter outlives a run."""
    home = Path(os.environ.get("ROS_HOME", "~/.ros")).expanduser() / "mrs_uav" / "px4"
    (home / "etc").unlink(missing_ok=True)  # PX4's own link to the start-up files
    for stale in ("startup", "eeprom"):
        shutil.rmtree(home / stale, ignore_errors=True)
    shutil.copytree(_find("px4") / "ROMFS" / "px4fmu_common", home / "startup")
    if airframe != _STOCK:
        script = _airframe_script(load_config(airframe, config=config))
        (home / "startup" / "init.d-posix" / "10099_mrs_uav").write_text(script)
    os.environ["PX4_SIM_MODEL"] = _STOCK if airframe == _STOCK else "mrs_uav"
    os.chdir(home)
    os.execv(binary, [binary, "-d", str(home / "startup"), "-s", "etc/init.d-posix/rcS"])


def _airframe_script(config: Config) -> str:
    airframe = config.airframe
    lines = [
        "sh /etc/init.d/rc.mc_defaults",
        f"set MIXER {FRAMES[airframe.motor_params.n_motors][0]}",
        f"param set MPC_THR_HOVER {airframe.hover_throttle:.2f}",
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    tasks = {"require": _require, "model": _print_model, "gazebo": _start_gazebo, "px4": _start_px4}
    try:
        tasks[sys.argv[1]](*sys.argv[2:])  # type: ignore[operator]
    except InputError as error:
        sys.exit(f"mrs_uav: {error}")
