"""What is particular to ROS 2: its nodes with default QoS, its discovery, and its launches."""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ament_index_python.packages import get_package_share_directory
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from mrs_uav.client import connect
from mrs_uav.ros.ros2.bag import TOPICS
from mrs_uav.ros.ros2.types import Ros2Types
from mrs_uav.ros.session import started
from mrs_uav.ros.versions import client_node
from mrs_uav.ros.wire.channels import CHANNELS
from ros_support import call
from support import ROOT

TYPES = Ros2Types()


def check_quality_of_service():
    """The stack's inputs ask for no more than MAVROS's publishers offer."""
    node = client_node().rclpy_node
    for name in ("imu/data", "altitude", "battery", "state", "distance_sensor/garmin"):
        ends = node.get_subscriptions_info_by_topic(f"/uav1/mavros/{name}")
        asked = {(end.qos_profile.reliability, end.qos_profile.durability) for end in ends}
        assert asked == {(ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE)}


def test_a_mission_node_with_default_qos_flies(system):
    with system.launch(nodelets="true"):
        run = system.run(sys.executable, Path(__file__).with_name("original_mission.py"))
        assert run.returncode == 0, run.stdout[-1000:] + run.stderr
        system.as_node(lambda: (connect().wait_until_ready(), check_quality_of_service()))
        ends = [end for node in system.roslaunch.children() for end in node.net_connections("inet")]
        assert {end.laddr.ip for end in ends} == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("simulation airframe:=t600", "did you mean 't650'"),
        ("simulation uav:=2", "did you mean 'uavs'"),
        ("simulation nodelets:=yes", "must be true or false"),
        ("simulation 2", "must be written ARGUMENT:=VALUE"),
        ("onboard", "airframe:= must be given"),
        ("onboard airframe:=x500 link:=mavlnk", "did you mean 'mavlink'"),
        ("gazebo", "under ROS 2: unknown launch"),
    ],
)
def test_a_mistake_stops_the_launch_with_its_cause(system, words, expected):
    run = system.run("mrs-uav", "launch", *words.split())
    assert run.returncode == 2 and expected in run.stderr and not run.stdout


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, "LOCALHOST"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "MRS_UAV_NETWORK": "1"}, None),
    ],
)
def test_discovery_stays_on_this_computer_unless_it_is_opened(system, variables, expected):
    system.environment.update(variables)
    plan = json.loads(system.run("mrs-uav", "launch", "simulation", "--describe").stdout)
    assert plan["environment"].get("ROS_AUTOMATIC_DISCOVERY_RANGE") == expected


@pytest.mark.skipif(not importlib.util.find_spec("ros2launch"), reason="this ROS 2 has no launch")
def test_the_launch_file_flies(system):
    command = "ros2", "launch", "mrs_uav", "simulation.launch.py", "nodelets:=true"
    with started(command, system.environment, system.home / "launch.log"):
        system.as_node(lambda: (connect().take_off(), connect().land()))


def test_whole_numbers_and_numpys_own_reach_the_wire_as_their_fields_types():
    kind = TYPES.message("mrs_msgs/ReferenceStamped")
    place = {"x": 1, "y": np.float32(2), "z": np.int64(3)}
    fields = {"header": {"stamp": 1.25}, "reference": {"position": place, "heading": True}}
    read = deserialize_message(serialize_message(TYPES.build(kind, fields)), kind)
    position = read.reference.position
    assert (position.x, position.y, position.z, read.reference.heading) == (1, 2, 3, 1)
    assert (read.header.stamp.sec, read.header.stamp.nanosec) == (1, 250_000_000)


@pytest.mark.parametrize("name", sorted({channel.type for channel in CHANNELS.values()}))
def test_each_definition_in_our_bags_has_the_hash_of_its_type(name):
    store, kind = get_typestore(Stores.EMPTY), name.replace("/", "/msg/")
    store.register(get_types_from_msg(TYPES.definition(kind), kind))
    package, short = name.split("/")
    built = json.loads(Path(get_package_share_directory(package), f"msg/{short}.json").read_text())
    assert store.hash_rihs01(kind) == built["type_hashes"][0]["hash_string"]


def test_bags_hold_the_same_topics_as_under_ros_1():
    assert f"/{TOPICS}'" in (ROOT / "launch" / "core.launch").read_text()


def test_a_call_to_a_killed_node_fails_once_it_is_started_again(system):
    """DDS takes 20 s to miss a node, and until then would wait for the dead one's answer."""
    server = "from mrs_uav.ros.versions import client_node as node\n"
    server += "node().serve('/a', 'std_srvs/Trigger', lambda _: {}); node().spin()"

    def probe():
        with subprocess.Popen([sys.executable, "-c", server]) as first:
            call("/a", "std_srvs/Trigger")
            first.kill()
        with subprocess.Popen([sys.executable, "-c", server]) as second:
            try:
                with pytest.raises(ConnectionError, match="has been started again"):
                    client_node().call("/a", "std_srvs/Trigger", {}, timeout=40)
                call("/a", "std_srvs/Trigger")
            finally:
                second.terminate()

    system.as_node(probe)
