"""Imports point one way, and only the ROS host knows ROS."""

import ast

from support import ROOT

PACKAGE = ROOT / "src" / "mrs_uav"
LAYERS = (
    ("core",),
    ("config", "mpc"),
    ("estimation", "trackers", "controllers", "safety", "planning", "navigation"),
    ("mission_files",),
    ("managers", "plugin"),
    ("analysis", "link", "logs"),
    ("identification",),
    ("sim",),
    ("ros",),
    ("missions",),
    ("trials", "gym"),
    ("cli", "client"),
)
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
ROS_1 = ("rospy", "rosgraph", "genpy", "tf2_ros", "dynamic_reconfigure")
ROS_2 = ("rclpy", "rcl_interfaces", "launch", "launch_ros")
CLOCKS = ("time", "datetime")


def imports():
    for path in PACKAGE.rglob("*.py"):
        home = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((home, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield home, node.module.split(".")


def test_a_layer_imports_only_itself_and_those_below():
    ours = [(home, name) for home, name in imports() if name[0] == "mrs_uav" and name[1] != "cfg"]
    assert len(ours) > 300
    assert not [
        (home, name) for home, name in ours if home[0] != name[1] and RANK[name[1]] >= RANK[home[0]]
    ]


def test_only_the_folder_of_each_version_imports_ros():
    def importers(is_meant):
        return {home[:2] for home, name in imports() if is_meant(name[0])}

    assert importers(ROS_1.__contains__) == {("ros", "ros1")}
    assert importers(ROS_2.__contains__) == {("ros", "ros2")}
    assert importers(lambda name: name.endswith(("_msgs", "_srvs"))) == {("ros", "ros1")}


def test_flight_logic_reads_no_clock():
    readers = {
        home for home, name in imports() if name[0] in CLOCKS and RANK[home[0]] < RANK["ros"]
    }
    assert readers == {("managers", "control", "containment")}
