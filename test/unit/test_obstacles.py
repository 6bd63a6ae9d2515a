"""Gazebo worlds, seeded forests, and the 3D lidar that sees them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrs_uav.config.gazebo_world import read_gazebo_world
from mrs_uav.config.loading import load_config
from mrs_uav.config.obstacles import obstacles_of
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import rotation_from_degrees
from mrs_uav.core.solids import BOX, CYLINDER, Solid, Solids
from mrs_uav.sim.physics import Physics
from mrs_uav.sim.simulator import Simulator
from support import DATA, configured, needs_real_files
from sweeps.navigation import box, pole, world_text

WORLD = """<?xml version="1.0" encoding="ISO-8859-1"?>
<sdf version="1.7"><world name="w">
  <include><uri>model://sun</uri></include>
  <include><uri>model://oak_tree</uri></include>
  <model name="shed"><pose>10 0 0 0 0 1.5707963</pose>
    <link name="a" gz:note="undeclared"><pose>2 0 0 0 0 0</pose>
      <collision><pose>0 0 1 0 0 0</pose>
        <geometry><box><size>4 1 2</size></box></geometry></collision>
      <collision><geometry><sphere><radius>1</radius></sphere></geometry></collision>
    </link>
    <model name="post"><pose degrees="true">0 3 0 90 0 0</pose><link name="b"><visual>
      <geometry><cylinder><radius>0.1</radius><length>2</length></cylinder></geometry>
    </visual></link></model>
  </model>
</world></sdf>"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.world").write_bytes(text.encode(encoding))
    return read_gazebo_world(tmp_path / "a.world")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_poses_add_up_and_what_is_left_out_is_named(tmp_path, encoding):
    (shed, post), note = read(tmp_path, "\r\n" + WORLD, encoding)
    assert shed.centre == pytest.approx((10, 2, 1), abs=1e-5)
    assert shed.attitude @ shed.half_size == pytest.approx((-0.5, 2, 1), abs=1e-5)
    assert post.centre == pytest.approx((7, 0, 0), abs=1e-5)
    assert post.attitude[:, 2] == pytest.approx((1, 0, 0), abs=1e-5)
    assert "oak_tree" in note and "a sphere of 'shed'" in note and "sun" not in note


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no element found"),
        ("<sdf><model/></sdf>", "no <world>"),
        (WORLD[:400], "line"),
        (WORLD.replace("4 1 2", "4,0 1 2"), "model 'shed': <size> should be 3"),
        (WORLD.replace("4 1 2", "4 0 2"), "no size"),
        (WORLD.replace("2 0 0 0 0 0", "nan 0 0 0 0 0"), "<pose> should be 6"),
        (WORLD.replace('degrees="true"', 'relative_to="a"'), "relative to 'a'"),
        ('<!DOCTYPE a [<!ENTITY b "bb">]><sdf>&b;</sdf>', "entities"),
        ("<world>" + "<model>" * 5000 + "</model>" * 5000 + "</world>", "recursion"),
    ],
    ids=range(9),
)
def test_a_bad_world_gets_one_error(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"a\.world: .*{cause}"):
        read(tmp_path, text)


@given(st.integers(0, len(WORLD)), st.integers(0, 12), st.text('<>/ 0.e-a"', max_size=4))
def test_any_damage_gives_solids_or_an_input_error(tmp_path_factory, at, length, text):
    try:
        solids, _ = read(tmp_path_factory.mktemp("w"), WORLD[:at] + text + WORLD[at + length :])
    except InputError:
        return
    assert all(np.isfinite(s.centre).all() and s.half_size.min() > 0 for s in solids)


def test_the_world_is_found_beside_the_config_file(tmp_path, capsys):
    read(tmp_path, WORLD)
    (tmp_path / "mine.yaml").write_text("simulation: {obstacles: a.world}")
    assert len(obstacles_of(load_config(config=tmp_path / "mine.yaml").simulation)) == 2
    assert capsys.readouterr().err.count("left out") == 1


@needs_real_files
def test_the_published_worlds():
    worlds = {path.stem: read_gazebo_world(path) for path in (DATA / "worlds").glob("*.world")}
    assert len(worlds["faster_0"].solids) == 250 and not worlds["faster_0"].note
    covered = sum(math.pi * trunk.half_size[0] ** 2 for trunk in worlds["sando_medium"].solids)
    assert covered / 4000 == pytest.approx(0.1, abs=0.005)
    solids, note = worlds["faster_bugtrap"]
    assert "a mesh of 'SQ01s' (2 times)" in note
    # Its saved state has moved one wall of the trap, and shortened another.
    assert Solids(solids).distance(np.array((-1.5, -2.85, 1.0))) == 0
    assert Solids(solids).distance(np.array((3.4, 8.0, 1.0))) > 3


@pytest.mark.parametrize("seed", range(3))
def test_a_forest_has_its_cover_and_a_clearing(seed):
    settings = {"simulation/forest": {"cover": 0.2, "centre": [0, 0]}, "simulation/seed": seed}
    trunks, again = (obstacles_of(configured(settings).simulation) for _ in range(2))
    assert np.array_equal([t.centre for t in trunks], [t.centre for t in again])
    covered = sum(math.pi * trunk.half_size[0] ** 2 for trunk in trunks)
    assert covered / (34 * 30) == pytest.approx(0.2, abs=0.005)
    assert Solids(trunks).distance(np.array((0, 0, 1))) > 2.5


@pytest.mark.parametrize("shape", [BOX, CYLINDER])
def test_the_distance_is_that_of_the_shortest_ray(shape):
    dice = np.random.default_rng(0)
    size = np.array((1.0, 1.0 if shape == CYLINDER else 2.0, 1.5))
    solid = Solid(shape, np.array((0.0, 0.0, 20.0)), rotation_from_degrees(20, 50, 70), size)
    physics, rays = Physics(configured(), [], [solid]), dice.normal(size=(40_000, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    for place in solid.centre + 3.5 * rays[:8]:
        ranges = physics.rays(place, rays, 10.0)
        assert Solids([solid]).distance(place) == pytest.approx(ranges[ranges > 0].min(), abs=0.04)


def test_a_start_inside_an_obstacle_is_refused(tmp_path):
    read(tmp_path, world_text(pole(0, 0, 1)))
    with pytest.raises(InputError, match="inside an obstacle"):
        Simulator(configured({"simulation/obstacles": str(tmp_path / "a.world")}), ["uav1"])


def test_the_lidar_keeps_to_its_view_and_moves_during_a_scan(tmp_path):
    read(tmp_path, world_text(box(10.5, 0, 1, 8)))
    deck = {"centre": [0, 0], "size": [1, 1], "height": 1, "velocity": [5, 0]}
    settings = {"simulation/obstacles": str(tmp_path / "a.world"), "simulation/blocks": [deck]}
    settings.update({"simulation/lidar_3d": True, "simulation/sensors/lidar_3d/lost": 0.2})
    simulator, clouds = Simulator(configured(settings), ["uav1"]), []
    for _ in range(25):
        simulator.step()
        clouds.append(simulator.aircraft[0].avionics.sensors["lidar_3d"].poll(simulator.now))
    cloud = list(filter(None, clouds))[-1]
    x, y, z = cloud.points.T
    elevations = np.degrees(np.arctan2(z, np.hypot(x, y)))
    assert len(x) == 20_000 and -7.01 < elevations.min() < -6.5 and elevations.max() < 52
    on_wall = (x > 5) & (np.abs(y) < 3) & (z > 0)
    slope, _ = np.polyfit(cloud.times[on_wall], x[on_wall], 1)
    assert slope == pytest.approx(-5, abs=0.2)
    below = (math.sin(math.radians(-3)) - math.sin(math.radians(-7))) / 0.91
    assert (elevations < -3).mean() == pytest.approx(0.8 * below, rel=0.1)
