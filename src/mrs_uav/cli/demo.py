from __future__ import annotations

import argparse
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import yaml

from mrs_uav.cli import options
from mrs_uav.cli.flying import check_on_the_ground, conclude, simulated, timed
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError, Refusal
from mrs_uav.core.frames import WORLD
from mrs_uav.core.geometry import Pose
from mrs_uav.core.mission import Mission
from mrs_uav.core.records import Trajectory
from mrs_uav.core.share import share_directory
from mrs_uav.managers import topics
from mrs_uav.managers.messages import Event
from mrs_uav.missions.whole_flight import fly_whole
from mrs_uav.ros.link import RosLink, leave_ros
from mrs_uav.ros.session import launched, private_environment
from mrs_uav.ros.versions import require_ros, ros_version

#: Beyond the trunks of config/forest.yaml.
_FOREST_GOAL = Pose(30.0, 0.0, 2.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?", help="as for fly, or `forest`; by default a figure of eight"
    )
    options.add_reading(parser)
    options.add_flight(parser)
    parser.add_argument("--nodelets", action="store_true", help="run the managers in one process")
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the record (flights/demo_N)")


def figure_of_eight() -> Trajectory:
    """16 m long, rising and falling by 1 m, from rest to rest in 24 s."""
    share = np.linspace(0.0, 1.0, 121)
    angle = 2 * np.pi * share - np.sin(2 * np.pi * share)
    x, y, z = 8 * np.sin(angle), 3 * np.sin(2 * angle), 4 - np.cos(angle)
    return Trajectory(np.column_stack((x, y, z, 0.8 * np.sin(angle))), 0.2, WORLD)


def run(arguments: argparse.Namespace) -> int:
    require_ros()
    if not arguments.config and not arguments.estimator:
        arguments.estimator = "rtk"
        arguments.constraints = arguments.constraints or "fast"
        arguments.controller = arguments.controller or "Se3Controller"
    config, mission = _prepare(arguments)

    out = arguments.out or options.new_folder("demo")
    with tempfile.TemporaryDirectory(prefix="mrs_uav_demo_") as scratch:
        home = Path(scratch)
        trouble = _fly(config, mission, arguments, home)
        try:
            for record in sorted(home.glob("records/*")):
                shutil.copytree(record, out, dirs_exist_ok=True)
            if trouble:
                out.mkdir(parents=True, exist_ok=True)
                shutil.copy(home / "roslaunch.log", out)
        except OSError as error:
            raise InputError(f"{out}: cannot keep the record there: {error}") from None
    return conclude(out, trouble)


def _prepare(arguments: argparse.Namespace) -> tuple[Config, Mission | Pose]:
    if str(arguments.file) == "forest" and not arguments.file.is_file():
        forest = share_directory() / "config" / "forest.yaml"
        return options.configure(arguments, preset=forest), _FOREST_GOAL
    if arguments.file:
        config, mission = options.read_and_configure(arguments)
    else:
        config, mission = options.configure(arguments), Mission(figure_of_eight())
    check_on_the_ground(simulated(config), mission, str(arguments.file or "the demo"))
    return config, mission


def _fly(config: Config, mission: Mission | Pose, arguments: argparse.Namespace, home: Path) -> str:
    settings = config.model_dump(mode="json", exclude={"set_in"})
    settings["recording"]["directory"] = str(home / "records")
    (home / "demo.yaml").write_text(yaml.safe_dump(settings))
    environment = private_environment(home)
    os.environ.update(environment)
    launch = [f"config:={home}/demo.yaml", f"nodelets:={arguments.nodelets}"]
    place = next(
        f"{k}={environment[k]}" for k in ("ROS_MASTER_URI", "ROS_DOMAIN_ID") if k in environment
    )
    print(f"mrs-uav launch simulation, under ROS {ros_version()} with {place}", flush=True)
    with launched("simulation", launch, environment, home / "roslaunch.log"):
        link = RosLink("uav1")

        def say(text: str) -> None:
            stamp = link.time() if link.status() else 0.0  # before that, its clock may be unheard
            print(timed(stamp, text), flush=True)

        events: list[Event] = []
        link.listen(topics.EVENTS, events.append)
        try:
            trouble = fly_whole(link, mission, say)
            deadline = link.time() + 3.0
            while all(event.name != "recorded" for event in events) and link.time() < deadline:
                link.sleep(0.1)
        except TimeoutError as error:
            raise Refusal(f"{error}\n{(home / 'roslaunch.log').read_text()[-1500:]}") from None
        finally:
            say("shutting down")
            leave_ros()
    return trouble
