"""ROS 1's launch files, used as the manual says."""

import re
import subprocess
import sys

import numpy as np
import pytest

from mrs_uav.client import connect
from ros_support import Watch, until, xyz
from support import ROOT, long


@pytest.mark.parametrize("nodelets", ["false", long("true")])
def test_the_readmes_service_calls_fly(system, nodelets):
    lines = re.findall(r"^\./run rosservice call .*", (ROOT / "README.md").read_text(), re.M)
    assert [line.split()[3].rpartition("/")[2] for line in lines] == [
        "arming",
        "offboard",
        "takeoff",
        "goto",
        "land",
    ]
    # Without ./run, which the test is already inside.
    arm, offboard, take_off, goto, land = (line[len("./run ") :] for line in lines)

    def say(line):
        assert "success: True" in system.run("bash", "-c", line).stdout

    def fly():
        vehicle, truth = connect(), Watch("ground_truth", "nav_msgs/Odometry")
        vehicle.wait_until_ready()
        for line in (arm, offboard, take_off):
            say(line)
        until(lambda: vehicle.status.flying_normally)
        say(goto)
        until(lambda: np.allclose(xyz(truth.last.pose.pose.position), (10, 5, 3), atol=0.3))
        say(land)
        until(lambda: not vehicle.status.armed)
        assert truth.last.pose.pose.position.z < 0.2 and not vehicle.status.emergency

    # In real time: PX4 disarms a vehicle that is not in OFFBOARD within ten seconds.
    with system.launch(nodelets=nodelets, config={"simulation": {"speed": 1.0}}):
        system.as_node(fly)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("simulation.launch airframe:=t600", "did you mean 't650'"),
        ("core.launch config:={home}/bad.yaml", "bad.yaml: control/gain: unknown key"),
        ("gazebo.launch", "the ROS package px4 is missing"),
        ("onboard.launch airframe:=x500", "the ROS package mavros is missing"),
    ],
)
def test_a_mistake_stops_the_launch_with_its_cause(system, arguments, expected):
    (system.home / "bad.yaml").write_text("control: {gain: soft}")
    system.environment["ROS_PACKAGE_PATH"] = system.environment["ROS_PACKAGE_PATH"].split(":")[0]
    run = system.run("roslaunch", "mrs_uav", *arguments.format(home=system.home).split())
    assert run.returncode != 0 and expected in run.stderr and "started with pid" not in run.stdout


def test_a_mission_node_for_the_original_runs_unchanged(system):
    package = system.home / "python" / "mrs_msgs"
    includes = [
        f"-Imrs_msgs:{ROOT}/msg",
        *(f"-I{p}:/usr/share/{p}/msg" for p in ("std_msgs", "geometry_msgs", "sensor_msgs")),
    ]
    for kind in ("msg", "srv"):
        generate = [
            sys.executable,
            f"/usr/lib/genpy/gen{kind}_py.py",
            "-p",
            "mrs_msgs",
            "-o",
            package / kind,
        ]
        subprocess.run([*generate, *(ROOT / kind).glob(f"*.{kind}"), *includes], check=True)
        subprocess.run([*generate, "--initpy"], check=True)
    with system.launch(nodelets="true"):
        mission = ROOT / "test" / "ros" / "ros1" / "original_mission.py"
        run = system.run(
            "env", f"PYTHONPATH={package.parent}", "ROS_NAMESPACE=uav1", sys.executable, mission
        )
        assert run.returncode == 0, run.stdout[-1000:] + run.stderr


def test_on_an_unknown_rospy_the_stack_says_so_and_flies_unpatched(system):
    metadata = system.home / "python" / "rospy-9.9.egg-info"
    metadata.mkdir(parents=True)
    (metadata / "PKG-INFO").write_text("Metadata-Version: 1.0\nName: rospy\nVersion: 9.9.0\n")
    system.environment["PYTHONPATH"] = f"{metadata.parent}:{system.environment['PYTHONPATH']}"
    with system.launch(nodelets="true"):
        system.as_node(lambda: (connect().take_off(), connect().land()))
    assert "rospy 9.9.0 is not one of" in (system.home / "roslaunch.log").read_text()
