"""Which nodes each launch starts under ROS 2. The files in launch/ say the same for ROS 1."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from typing import Any, Mapping, NamedTuple, Sequence

from mrs_uav.config.loading import load_config
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError, unknown
from mrs_uav.core.fleet import launched_names
from mrs_uav.core.share import share_directory
from mrs_uav.managers.plugins import check_plugins
from mrs_uav.managers.preflight import THRUST_SCALING
from mrs_uav.ros.ros2.arguments import ARGUMENTS

_IN_THE_LOOP = ("control_manager", "estimation_manager")
_BESIDE_THE_LOOP = ("hw_api", "uav_manager", "constraint_manager", "gain_manager")
_LINKS = ("mavros", "mavlink")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


class Program(NamedTuple):
    label: str
    command: Sequence[str]
    name: str  #: of its node; empty to leave it to the program
    namespace: str
    parameters: Mapping[str, Any]
    files: Sequence[str] = ()  #: of parameters
    remappings: Mapping[str, str] = {}
    required: bool = False  #: whether the launch ends with it


class Options:
    """A launch's arguments, from words such as `uavs:=2`."""

    def __init__(self, launch: str, words: Sequence[str]) -> None:
        if launch not in ARGUMENTS:
            raise InputError(f"under ROS 2: {unknown('launch', launch, ARGUMENTS)}")
        self.launch, declared = launch, ARGUMENTS[launch]
        given = {key: value for key, _, value in (word.partition(":=") for word in words)}
        for key in sorted(given.keys() - declared.keys()):
            raise InputError(unknown("argument", key, declared))
        for key in (key for key in declared if declared[key].default is None and key not in given):
            raise InputError(f"{key}:= must be given. {declared[key].description}")
        self._values = {key: given.get(key, declared[key].default or "") for key in declared}
        if self._values.get("link", _LINKS[0]) not in _LINKS:
            raise InputError(unknown("link", self["link"], _LINKS))
        self.names = launched_names(self["uav_name"], self._values.get("uavs", "1"))
        config = load_config(self["airframe"], self["world"], self["config"])
        check_plugins(config)
        self.config: Config = config.among(self.names)

    def __getitem__(self, key: str) -> str:
        return self._values[key]

    def is_on(self, key: str) -> bool:
        if self[key].lower() not in _TRUTHS:
            raise InputError(f"{key}:={self[key]} must be true or false")
        return _TRUTHS[self[key].lower()]


def programs(options: Options, simulated_time: bool = True) -> list[Program]:
    first = options.names[0]
    if options.launch == "core":
        return _stack(options, first, False)
    if options.launch == "onboard":
        return [_autopilot_link(options), *_stack(options, first, False)]
    found, settings = [], {}
    for name in options.names:
        found += _stack(options, name, simulated_time)
        settings[f"{name}/{THRUST_SCALING}"] = 1.0
        if options["link"] == "mavlink":
            cable = {"fcu_url": f"{tempfile.gettempdir()}/mrs_uav_cable_{os.getpid()}_{name}"}
            found.append(_ours(options, name, "mavros", simulated_time, "link", **cable))
            settings[f"{name}/mavros/fcu_url"] = cable["fcu_url"]  # type: ignore[assignment]
    words = "simulator", str(len(options.names))
    simulator = _ours(options, first, "simulator", simulated_time, *words, **settings)
    found.append(simulator._replace(required=True))
    if options.is_on("rviz"):
        command = sys.executable, "-m", "mrs_uav.ros.rviz", first
        found.append(Program("rviz", command, "rviz", "/", {"use_sim_time": simulated_time}))
    return found


def _ours(
    options: Options, uav_name: str, name: str, is_simulated: bool, *words: str, **settings: Any
) -> Program:
    parameters = {key.replace("/", "."): value for key, value in settings.items()}
    parameters.update(config=options.config.model_dump_json(), use_sim_time=is_simulated)
    command = sys.executable, "-m", "mrs_uav.ros.entry", *(words or [name])
    return Program(name, command, name, f"/{uav_name}", parameters)


def _stack(options: Options, uav_name: str, is_simulated: bool) -> list[Program]:
    def node(name: str, *managers: str, is_slow: bool = False) -> Program:
        remappings = {"/clock": "/coarse_clock"} if is_slow and is_simulated else {}
        return _ours(options, uav_name, name, is_simulated, *managers)._replace(
            remappings=remappings
        )

    if options.is_on("nodelets"):
        found = [node("nodelet_manager", *_IN_THE_LOOP, *_BESIDE_THE_LOOP)]
    else:
        found = [*map(node, _IN_THE_LOOP), *(node(name, is_slow=True) for name in _BESIDE_THE_LOOP)]
    found += [node("bag")] if options.is_on("bag") else []
    found += [node("navigator")] if options.config.navigation.enabled else []
    # These two compute and wait at length, so they never share the control loop's interpreter.
    found.append(node("trajectory_generation", is_slow=True))
    return [*found, node("recorder", "recorder", "watchdog", is_slow=True)]


def _autopilot_link(options: Options) -> Program:
    name, system = options.names[0], options["target_system"]
    if not system.isdecimal():
        raise InputError(f"target_system:={system} must be a number")
    urls: dict[str, Any] = {"fcu_url": options["fcu_url"], "gcs_url": options["gcs_url"]}
    if options["link"] == "mavlink":
        return _ours(options, name, "mavros", False, "link", target_system_id=int(system), **urls)
    prefixes = map(Path, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    prefix = next((p for p in prefixes if (p / "lib/mavros/mavros_node").is_file()), None)
    if prefix is None:
        remedy = "install ros-jazzy-mavros and -extras, or launch with link:=mavlink"
        raise InputError(f"the ROS package mavros is missing: {remedy}")
    files = (
        prefix / "share/mavros/launch/px4_config.yaml",
        share_directory() / "config/mavros2.yaml",
    )
    command, parameters = [str(prefix / "lib/mavros/mavros_node")], {"tgt_system": int(system) or 1}
    return Program(
        "mavros", command, "", f"/{name}/mavros", {**parameters, **urls}, list(map(str, files))
    )
