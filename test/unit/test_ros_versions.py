"""What both versions of ROS share, and what is said for each. None of it needs ROS."""

import runpy
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation, Slerp

from mrs_uav.ros.host.transform_tree import TransformTree
from mrs_uav.ros.ros2.arguments import ARGUMENTS
from mrs_uav.ros.ros2.plan import Options, programs
from mrs_uav.ros.rviz import layout
from support import ROOT


def tell(tree, parent, child, stamp, place, turn, is_static=False):
    head = SimpleNamespace(frame_id=parent, stamp=SimpleNamespace(sec=stamp, nanosec=0))
    pose = SimpleNamespace(
        translation=SimpleNamespace(**dict(zip("xyz", place))),
        rotation=SimpleNamespace(**dict(zip("xyzw", turn))),
    )
    transform = SimpleNamespace(header=head, child_frame_id=child, transform=pose)
    tree.add(SimpleNamespace(transforms=[transform]), is_static)


@pytest.mark.parametrize("seed", range(5))
def test_a_lookup_goes_up_one_branch_and_down_another_between_two_stamps(seed):
    dice, tree = np.random.default_rng(seed), TransformTree()
    places, mount = dice.normal(size=(3, 3)), Rotation.from_rotvec(dice.normal(size=3))
    turns = Rotation.from_rotvec(dice.normal(size=3) + dice.normal(0, 0.02, (2, 3)))
    tell(tree, "body", "camera", 0, places[2], mount.as_quat(), is_static=True)
    tell(tree, "body", "/world", 11, places[1], -turns[1].as_quat())
    tell(tree, "body", "world", 10, places[0], turns[0].as_quat())
    turn, origin = Slerp((10, 11), turns)(10.3), 0.7 * places[0] + 0.3 * places[1]
    place, attitude = tree.look_up("world", "camera", 10.3)
    assert place == pytest.approx(turn.inv().apply(places[2] - origin), abs=1e-4)
    assert attitude == pytest.approx((turn.inv() * mount).as_matrix(), abs=1e-4)
    assert tree.look_up("world", "camera", 11.1) is tree.look_up("world", "moon", 0) is None


def test_the_newest_is_the_last_time_that_every_edge_has_and_bad_edges_are_ignored():
    tree, level = TransformTree(), (0, 0, 0, 1)
    for stamp in range(100, 130):
        tell(tree, "body", "world", stamp, (-stamp, 0, 0), level)
        tell(tree, "map", "body", stamp - 2, (stamp - 2, 5, 0), level)
    tell(tree, "map", "body", 129, (np.nan, 0, 0), level)
    tell(tree, "map", "body", 129, (0, 0, 0), (0, 0, 0, 0))
    tell(tree, "world", "map", 127, (0, -5, 0), level)  # a loop
    assert tree.look_up("body", "world", 0)[0][0] < -100
    tell(tree, "root", "map", 127, (0, 0, 0), level)
    assert tree.look_up("map", "world", 0)[0] == pytest.approx((0, 5, 0))
    assert tree.look_up("map", "world", 105) is None
    tell(tree, "body", "world", 3, (1, 0, 0), level)  # the clock has stepped back
    assert tree.look_up("body", "world", 0)[0] == pytest.approx((1, 0, 0))


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_launch_has_the_same_arguments_under_both(name):
    declared = ElementTree.parse(ROOT / "launch" / f"{name}.launch").getroot().findall("arg")
    public = [a for a in declared if a.get("value") is None and "Internal" not in a.get("doc", "")]
    defaults = {key: argument.default for key, argument in ARGUMENTS[name].items()}
    assert {argument.get("name"): argument.get("default") for argument in public} == defaults


def test_the_stack_has_the_same_nodes_under_both(tmp_path):
    (tmp_path / "a.yaml").write_text("navigation: {enabled: true}")
    nodes = ElementTree.parse(ROOT / "launch" / "core.launch").iter("node")
    ours = {
        program.name: " ".join(program.command[3:])
        for way in ("true", "false")
        for program in programs(Options("core", [f"nodelets:={way}", f"config:={tmp_path}/a.yaml"]))
    }
    assert ours == {n.get("name"): n.get("args") for n in nodes if n.get("pkg") == "mrs_uav"}


def test_rviz_2_gets_its_own_classes_and_the_vehicles_topics():
    displays = yaml.safe_load(layout("uav7", 2))["Visualization Manager"]["Displays"]
    assert all(each["Class"].startswith("rviz_default_plugins/") for each in displays)
    assert all(each["Topic"]["Value"].startswith("/uav7/") for each in displays[1:])


@pytest.mark.skipif(sys.version_info < (3, 10), reason="no ROS 2 runs on this Python")
def test_a_users_own_mrs_msgs_is_used_and_ours_is_taken_out(tmp_path, monkeypatch):
    main, built = runpy.run_path(str(ROOT / "ros2" / "build_messages.py"))["main"], []
    for prefix, text in (("theirs", "<package/>"), ("ours", main.__globals__["DESCRIPTION"])):
        (manifest := tmp_path / prefix / "share/mrs_msgs/package.xml").parent.mkdir(parents=True)
        manifest.write_text(text)
    (listing := tmp_path / "mrs_msgs/build/install_manifest.txt").parent.mkdir(parents=True)
    listing.write_text(str(manifest))
    main.__globals__["install"] = lambda package, *_: built.append(package)
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path), str(tmp_path / "ours")])
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path}/ours:{tmp_path}/theirs")
    main()
    assert built == ["tf2_msgs", "mavros_msgs", "mrs_uav_msgs"] and not manifest.exists()
