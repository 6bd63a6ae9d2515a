"""The map, the search and the motions, with no vehicle."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from mrs_uav.config.navigation import Navigation
from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import rotation_from_degrees
from mrs_uav.core.limits import limit_ratios
from mrs_uav.core.records import Prediction
from mrs_uav.core.sensors import Cloud
from mrs_uav.core.solids import BOX, CYLINDER, Solid, Solids
from mrs_uav.navigation import primitives
from mrs_uav.navigation.mapping import CELL, Map
from mrs_uav.navigation.scan import Scan, register
from mrs_uav.navigation.search import search
from mrs_uav.navigation.space import Space
from mrs_uav.ros.wire.clouds import read_cloud
from mrs_uav.sim.physics import Physics
from support import DATA, GROUPS, configured, needs_real_files

LEVEL = np.array([np.eye(3)] * 2)
HERE = np.array((0.0, 0.0, 2.0))


def trunk(x, y, radius):
    return Solid(CYLINDER, np.array((x, y, 3.0)), np.eye(3), np.array((radius, radius, 3.0)))


def look(world, solids, origin=HERE, scans=1, seed=0):
    physics, dice = Physics(configured(), [], solids), np.random.default_rng(seed)
    for _ in range(scans):
        around, z = dice.uniform((-math.pi, -0.122), (math.pi, 0.788), (20_000, 2)).T
        rays = np.column_stack(
            (np.sqrt(1 - z * z)[:, None] * np.c_[np.cos(around), np.sin(around)], z)
        )
        ranges = physics.rays(origin, rays, 40.0)
        world.add(Scan(origin, LEVEL, origin + (rays * ranges[:, None])[ranges > 0]))
    return world


def new_map(**settings):
    return Map(Navigation(**settings), 0.35)


def test_where_a_motion_may_end_is_clear_in_truth():
    dice, config = np.random.default_rng(0), configured(airframe="f450")
    trunks = [trunk(*dice.uniform(2, 14, 2), dice.uniform(0.2, 1)) for _ in range(15)]
    world, truth = look(new_map(), trunks, scans=3), Solids(trunks)
    hover = Prediction(np.zeros(1), np.array([[(*HERE, 0)]]), 0.0)
    request = SimpleNamespace(stamp=0, prediction=hover, floor=0, ceiling=9, error=0, drift=0)
    request.poses = np.array([(0, *HERE)])
    space = Space(config, world, request, shapely.box(-50, -50, 50, 50), None)
    places = dice.uniform((0, 0, 1.8), (14, 14, 3), (6000, 3))
    spare, is_known = space.judge(places[:, None], np.zeros((len(places), 1)))
    true = np.array([truth.distance(place) for place in places[(is_known & (spare > 0))[:, 0]]])
    assert len(true) > 500 and true.min() > config.vehicle_radius + 0.1


def test_shadows_and_blind_zones_are_unknown_and_the_sky_is_free():
    world = look(new_map(), [trunk(5, 0, 1)])
    behind, below, above, sky, beside = (8, 0, 2), (1, 0, 1), (0, 0, 4), (-9, 0, 4), (8, 5, 2)
    is_free = world.is_free(np.array((behind, below, above, sky, beside), float))
    assert is_free.tolist() == [False, False, False, True, True]


def test_it_forgets_what_has_moved_away_and_keeps_a_thin_pole():
    pole, spots = trunk(0, 9, 0.025), np.array(((4.0, 0, 3), (0, 9, 3)))
    world = look(new_map(), [trunk(5, 0, 1), pole], scans=3)
    for seed in range(1, 12):
        assert look(world, [pole], seed=seed).clearance(spots)[1] < 0.4
    assert world.clearance(spots)[0] > 2


def test_an_obstacle_in_the_blind_zone_stays():
    world = look(new_map(range=(1.5, 20)), [trunk(1.3, 0, 0.1)])
    assert look(world, [], scans=6).clearance(HERE[None]) == pytest.approx(1.2, abs=0.05)


def test_a_covered_sensor_does_not_clear_the_map():
    world = look(new_map(), [trunk(5, 0, 1)])
    with pytest.raises(Refusal, match="covered"):
        world.add(Scan(HERE, LEVEL, np.empty((0, 3))))


def test_the_map_rolls_with_the_sensor():
    world, ahead, behind = look(new_map(), [trunk(5, 0, 1)]), (3.0, 0, 2.1), (8.0, 0, 2.1)
    for x, remembers in ((0.0, True), (-11.0, True), (-80.0, False)):
        world._roll(np.floor((HERE + np.array((x, 0, 0))) / CELL).astype(int) - (95, 95, 14))
        assert world.is_free(np.array((ahead, behind))).tolist() == [remembers, False]
    assert look(world, [], HERE - (80, 0, 0)).clearance(np.array([ahead])) > 2


def moving_poses():
    stamps = np.arange(30) * 0.01
    attitudes = [rotation_from_degrees(5, 20, 100 * t).ravel() for t in stamps]
    return np.column_stack((stamps, np.outer(stamps, (8, 0, 0)), attitudes))


@pytest.mark.parametrize("frame", ["livox_frame", "uav1/depth_optical_frame"])
def test_points_are_placed_by_their_own_time_and_the_mount(frame):
    mount, poses = {"position": (0.2, 0, 0.1), "rotation": (0, 15, 90)}, moving_poses()
    target, rows = np.array((9.0, 3.0, 1.0)), poses[10:20]
    body = np.array([(target - row[1:4]) @ row[4:].reshape(3, 3) for row in rows])
    seen = (body - mount["position"]) @ rotation_from_degrees(*mount["rotation"])
    if "optical" in frame:
        seen = np.column_stack((-seen[:, 1], -seen[:, 2], seen[:, 0]))
    cloud = Cloud(0.1, np.vstack((seen, (0, 0, 0), (math.nan, 1, 1))), frame, np.arange(12) * 0.01)
    placed = register(cloud, poses, Navigation(frame=frame, mount=mount)).points
    assert placed == pytest.approx(np.tile(target, (10, 1)), abs=1e-9)


def read_ply(name):
    data = (DATA / "scans" / name).read_bytes().partition(b"end_header\n")[2]
    return np.frombuffer(data, "<f4").reshape(-1, 4)[:, :3]


@needs_real_files
@pytest.mark.parametrize("is_aligned", [True, False])
def test_two_real_scans_make_one_map(is_aligned):
    """The second is fed until it would have erased whatever it sees through."""
    settings = Navigation(field_of_view={"lowest": -30, "highest": 10})
    world, moved = Map(settings, 0.35), np.loadtxt(DATA / "scans" / "T_target_source.txt")

    def add(name, transform):
        poses = np.array([(t, *transform[:3, 3], *transform[:3, :3].ravel()) for t in (0, 1)])
        world.add(register(Cloud(0.5, read_ply(name), "livox_frame"), poses, settings))

    add("target.ply", np.eye(4))
    first = world.points
    for _ in range(5):
        add("source.ply", moved if is_aligned else np.eye(4))
    near = [points[np.linalg.norm(points, axis=1) < 7] for points in (first, world.points)]
    gaps = cKDTree(first).query(near[1])[0], cKDTree(world.points).query(near[0])[0]
    new, lost = ((gap > CELL).mean() for gap in gaps)
    print(f"within 7 m, {new:.1%} of the points are new, and {lost:.1%} of the first are lost")
    assert (new < 0.1 and lost < 0.05) == is_aligned


def finish(running):
    try:
        while True:
            next(running)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_a_way_where_a_flood_fill_does(seed):
    dice = np.random.default_rng(seed)
    posts = dice.uniform((2, -5), (10, 5), (40 + 6 * seed, 2))
    tree, start, goal = cKDTree(posts), np.array((0.0, 0, 2)), np.array((12.0, 0, 2))
    box = np.array(((-1, -4.1, 2), (13, 4.1, 2)))
    way = finish(search(start, goal, box, lambda p: tree.query(p[:, :2])[0], 0.5, 0.6))

    def is_connected(radius):
        x, y = np.meshgrid(np.arange(0, 12.01, 0.02), np.arange(-4, 4.01, 0.02), indexing="ij")
        labels, _ = ndimage.label(tree.query(np.dstack((x, y)))[0] > radius)
        return labels[0, 200] == labels[-1, 200]

    if way is None:
        assert not is_connected(0.5 + 0.15)
    else:
        line = np.linspace(way[:-1], way[1:], 20).reshape(-1, 3)
        assert tree.query(line[:, :2])[0].min() > 0.498 and math.dist(way[-1], goal) < 0.6


def test_the_search_goes_over_a_wall():
    wall = Solids([Solid(BOX, np.array((4.0, 0, 0)), np.eye(3), np.array((0.1, 9, 3)))])
    box = np.array(((-1, -1, 1), (9, 1, 6)))

    def clearance(places):
        return np.array([wall.distance(place) for place in places])

    assert finish(search(HERE, np.array((8.0, 0, 2)), box, clearance, 0.5, 0.6))[:, 2].max() > 3.5


@pytest.mark.parametrize("group", GROUPS)
def test_motions_start_as_given_end_at_rest_and_keep_the_limits(group):
    dice, limits, count = np.random.default_rng(0), GROUPS[group], 0
    start = np.array(((1, 2, 3), (0.6 * limits.horizontal.speed, 0.2, 0.1), (0.3, -0.4, 0)))
    ends = start[0] + dice.uniform((0, -3, -1), (14, 3, 1), (15, 3))
    for end, step in zip(
        *primitives.are_within(start, ends, primitives.planned(limits, 0.8)).nonzero()
    ):
        duration, count = primitives.DURATIONS[step], count + 1
        places = primitives.sample(start, ends[[end]], duration[None], np.linspace(0, 1, 2001))[0]
        rows, dt = np.pad(places, ((0, 0), (0, 1))), duration / 2000
        for order in (1, 2, 3):
            rows = np.diff(rows, axis=0) / dt
            assert limit_ratios(rows, order, limits).max() < 1.01
            if order < 3:
                assert rows[[0, -1], :3] == pytest.approx(
                    np.array((start[order], (0, 0, 0))), abs=0.05
                )
        assert places[-1] == pytest.approx(ends[end])
    assert count > 10


def message(kinds, rows, height=1, padding=0):
    """`kinds` is a NumPy layout, as drivers have them."""
    table = np.array(rows, dtype=np.dtype(kinds, align=True))
    codes = {"u1": 2, "u4": 6, "f4": 7, "f8": 8}
    fields = [
        SimpleNamespace(name=name, offset=offset, datatype=codes[kind.str[1:]])
        for name, (kind, offset) in table.dtype.fields.items()
    ]
    data = b"".join(row.tobytes() + bytes(padding) for row in table.reshape(height, -1))
    layout = {"point_step": table.itemsize, "row_step": len(data) // height, "data": data}
    sizes = {"height": height, "width": len(rows) // height, "is_bigendian": ">" in kinds[0][1]}
    return SimpleNamespace(header=SimpleNamespace(frame_id="f"), fields=fields, **layout, **sizes)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("timing", "times"),
    [
        (("time", "f4"), (0, 0.05)),
        (("t", "u4"), (0, 50_000_000)),
        (("timestamp", "f8"), (1.7e18, 1.7e18 + 5e7)),
        (("timestamp", "f8"), (1.7e9, 1.7e9 + 0.05)),
    ],
)
def test_clouds_of_the_usual_drivers_are_read(order, timing, times):
    kinds = [("z", "f8"), ("ring", "u1"), timing, ("x", "f4"), ("y", "f4")]
    rows = [(3, 9, times[0], 1, 2), (6, 9, times[1], 4, 5)]
    cloud = read_cloud(message([(n, order + k) for n, k in kinds], rows, 2, padding=6), 7.0)
    assert cloud.points.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert cloud.times == pytest.approx((0, 0.05), abs=1e-5)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"width": 3}, "do not hold all its points"),
        ({"width": 10**7}, "10,000,000 points"),
        ({"fields": []}, "no field x"),
    ],
)
def test_a_broken_cloud_names_its_problem(change, problem):
    broken = message([(axis, "<f4") for axis in "xyz"], [(1, 2, 3)] * 2)
    vars(broken).update(change)
    assert problem in read_cloud(broken, 0.0).problem
