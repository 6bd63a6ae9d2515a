"""Real launches, each with a master or a domain of its own.

The folders ros1 and ros2 are for one version. The rest runs under both; under ROS 2, CI takes
those marked `ros2`, and the others count as `long`.
"""

import contextlib
import gc
import importlib.util
import multiprocessing
import os
import re
import subprocess
import traceback
from pathlib import Path

import psutil
import pytest
import yaml

from mrs_uav.ros.session import launched, private_environment
from mrs_uav.ros.versions import ros_version
from support import processes_with

HAS_ROS = importlib.util.find_spec("rospy" if ros_version() == 1 else "rclpy")
collect_ignore_glob = [f"ros{3 - ros_version()}"] if HAS_ROS else ["test_*.py", "ros?"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        is_shared = item.path.parent == Path(__file__).parent
        if ros_version() == 2 and is_shared and not item.get_closest_marker("ros2"):
            item.add_marker("long")


class System:
    def __init__(self, home):
        self.home = home
        self.environment = {**os.environ, **private_environment(home)}

    @contextlib.contextmanager
    def launch(self, name="simulation", config=None, **arguments):
        settings = {**(config or {})}
        settings["simulation"] = {"speed": 2.0, **settings.get("simulation", {})}
        (self.home / "config.yaml").write_text(yaml.safe_dump(settings))
        words = [f"{key}:={value}" for key, value in arguments.items()]
        log = self.home / "roslaunch.log"
        try:
            with launched(
                name, [f"config:={self.home}/config.yaml", *words], self.environment, log
            ) as process:
                self.roslaunch = psutil.Process(process.pid)
                yield
        finally:
            print(log.read_text(errors="replace")[-6000:])
        in_flight = log.read_text(errors="replace").partition("killing on exit")[0]
        assert not re.search(r'File ".*/mrs_uav/', in_flight), "a node printed a traceback"

    def node(self, name):
        for child in self.roslaunch.children():
            with contextlib.suppress(psutil.NoSuchProcess):
                if f"__name:={name}" in child.cmdline():
                    return child
        raise LookupError(name)

    def command_of(self, name):
        """To start a node again. roslaunch gives the namespace in the environment."""
        return self.node(name).cmdline() + ["__ns:=uav1"] * (ros_version() == 1)

    def run(self, *command):
        return subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=400
        )

    def as_node(self, function, *arguments):
        """rospy can join one master in its life, so each test's node is a process of its own."""
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)

        def main():
            gc.freeze()  # or a collection stalls the node, while it copies all of pytest's heap
            os.environ.update(self.environment)
            try:
                function(*arguments)
                sender.send("")
            except BaseException:
                sender.send(traceback.format_exc())
            os._exit(0)

        child = context.Process(target=main)
        child.start()
        failure = receiver.recv() if receiver.poll(400) else "the test's node did not finish"
        child.kill()
        child.join()
        assert not failure, failure


@pytest.fixture
def system(tmp_path):
    system = System(tmp_path)
    yield system
    assert processes_with("ROS_HOME", str(tmp_path)) == []
