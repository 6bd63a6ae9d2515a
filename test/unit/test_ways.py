"""The way round zones, the pace along a line, and a target's motion: all without a vehicle."""

import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st

from mrs_uav.core.errors import Refusal
from mrs_uav.core.mission import Geofence
from mrs_uav.core.records import Path, Trajectory
from mrs_uav.estimation.target import TargetFilter
from mrs_uav.planning.generator import generate
from mrs_uav.planning.way import find_way
from mrs_uav.trackers.pace import plan_pace
from mrs_uav.trackers.samples import Samples
from support import GROUPS

PLACES = st.tuples(st.integers(-45, 45), st.integers(-45, 45)).map(lambda p: np.array(p, float))


def corners(shape):
    return shapely.get_coordinates(shape.exterior)


@given(PLACES, PLACES, st.lists(st.tuples(PLACES, st.integers(2, 15)), max_size=4))
def test_a_way_stays_inside_and_is_found_where_there_is_room(start, goal, discs):
    fence = shapely.box(-50, -50, 50, 50) - shapely.box(-5, -20, 5, 50)
    zones = [shapely.Point(centre).buffer(radius) for centre, radius in discs]
    allowed, ends = fence - shapely.union_all(zones), shapely.multipoints([start, goal])
    assume(any(part.covers(ends) for part in shapely.get_parts(allowed.buffer(-1.2))))
    way = find_way(start, goal, Geofence((corners(fence),), tuple(map(corners, zones))))
    line = shapely.LineString([start, *way, goal])
    assert allowed.buffer(0.01).covers(line if line.length else ends)
    assert (start != goal).any() or not len(way)


def test_the_way_round_a_wall_is_the_shorter_one_and_none_is_invented():
    start, goal, wall = np.array([-10.0, 0]), np.array([10.0, 0]), shapely.box(-1, -30, 1, 8)
    way = find_way(start, goal, Geofence((), (corners(wall),)))
    assert 2 * np.hypot(9, 8) + 2 < shapely.LineString([start, *way, goal]).length < 32
    with pytest.raises(Refusal, match="no way"):
        find_way(start, goal, Geofence((corners(shapely.box(-20, -5, 20, 5)),), (corners(wall),)))


@pytest.mark.parametrize(("group", "is_slowed"), [("slow", True), ("fast", False)])
def test_the_pace_keeps_a_line_within_the_limits_and_no_slower(group, is_slowed):
    path = Path(np.array([(0, 0, 0, 0), (20, 0, 0, 0), (22, 8, 3, 0), (0, 9, 3, 0.0)]))
    samples, limits = (
        Samples(Trajectory(generate(path, GROUPS["fast"], 0.2, 1.0).points)),
        GROUPS[group],
    )
    places, rate = [0.0], 1.0
    while not samples.is_over(places[-1]):
        pace = plan_pace(samples, places[-1], rate, limits, 5.0, adapts=True, stops=False)
        place, rate = (each.item() for each in pace.at(np.array([0.2])))
        places.append(place)
    level = samples.at(np.array(places))[:, :2]
    speeds, pushes = (np.hypot(*np.diff(level, n, axis=0).T) / 0.2**n for n in (1, 2))
    assert 0.9 < speeds.max() / limits.horizontal.speed < 1.1
    assert pushes.max() < 1.3 * limits.horizontal.acceleration
    assert (len(places) > samples.length + 1) == is_slowed


def test_a_late_noisy_target_is_predicted_through_outliers():
    target, noise = TargetFilter(), np.random.default_rng(0)
    for k, t in enumerate(np.arange(0, 4, 0.04)):
        place = np.array([3 * t, -2 * t, 1]) + noise.normal(0, 0.03, 3) + 8 * (k % 17 == 16)
        target.update(t, place, place + np.array([0, 0, 3]))
    position, velocity = target.at(4.2)
    assert position == pytest.approx((12.6, -8.4, 1), abs=0.06)
    assert velocity == pytest.approx((3, -2, 0), abs=0.1)
