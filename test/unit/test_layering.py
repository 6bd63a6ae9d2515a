"""Imports point one way, and only the ROS host knows ROS."""

import ast

from support import ROOT

PACKAGE = ROOT / "src" / "mrs_uav"
LAYERS = (
    ("core",),
    ("config",),
    ("estimation", "trackers", "controllers", "safety", "planning", "navigation"),
    ("mission_files",),
    ("managers", "plugin"),
    ("analysis", "link"),
    ("sim",),
    ("ros",),
    ("missions",),
    ("trials",),
    ("cli", "client"),
)
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
ROS = ("rospy", "rosgraph", "genpy", "tf2_ros", "dynamic_reconfigure", "std_srvs")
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


def test_only_the_ros_host_imports_ros():
    assert {home[0] for home, name in imports() if name[0] in ROS or name[0].endswith("_msgs")} == {
        "ros"
    }


def test_flight_logic_reads_no_clock():
    readers = {
        home for home, name in imports() if name[0] in CLOCKS and RANK[home[0]] < RANK["ros"]
    }
    assert readers == {("managers", "control", "containment")}
