import numpy as np
import pytest
import shapely

from mrs_uav.core.errors import Refusal
from mrs_uav.core.loops import loop_span
from mrs_uav.core.records import AxisLimits, Path, Reference
from mrs_uav.planning.generator import generate
from support import GROUPS, worst_ratio

DT, MEDIUM = 0.01, GROUPS["medium"]
SQUARE = np.array([(0, 0, 0, 0), (10, 0, 0, 1), (10, 10, 2, 2), (0, 10, 0, 3)], dtype=float)


def plan(points, limits=MEDIUM, deviation=0.05, start=None, **options):
    return generate(Path(np.array(points, dtype=float), **options), limits, DT, deviation, start)


def speeds(samples):
    return np.linalg.norm(np.diff(samples[:, :3], axis=0), axis=1) / DT


def distance_to_lines(samples, points):
    a, along = points[:-1, :3], np.diff(points[:, :3], axis=0)
    offset = samples[:, None, :3] - a
    share = np.clip((offset * along).sum(2) / np.maximum((along**2).sum(1), 1e-12), 0, 1)
    return np.linalg.norm(offset - share[..., None] * along, axis=2).min(axis=1)


def check(points, limits=MEDIUM, deviation=0.05):
    points = np.array(points, dtype=float)
    samples, _, indices, _ = plan(points, limits, deviation)
    at_rest = np.pad(samples, ((5, 5), (0, 0)), mode="edge")
    assert worst_ratio(at_rest, DT, limits) <= 1.02
    assert distance_to_lines(samples, points).max() <= deviation
    assert indices == sorted(indices)
    for point, index in zip(points, indices):
        nearby = np.pad(samples, ((1, 1), (0, 0)), mode="edge")[index : index + 3]
        assert distance_to_lines(point[None], nearby)[0] < 0.01
        assert abs(np.sin((samples[index, 3] - point[3]) / 2)) < 0.015
    return samples


@pytest.mark.parametrize("seed", range(40))
def test_random_paths(seed):
    dice = np.random.default_rng(seed)
    scales = dice.choice([0.0, 0.01, 0.5, 3, 15], (12, 1))
    steps = dice.normal(size=(12, 4)) * np.column_stack((scales, scales, 0.2 * scales, scales > 1))
    check(
        np.cumsum(steps, axis=0), list(GROUPS.values())[seed % 4], dice.choice([0.02, 0.05, 0.3, 1])
    )


@pytest.mark.parametrize(
    "points",
    [
        [(0, 0, 0, 0), (5, 0, 0, 0), (5, 0, 0, 0), (5, 5, 0, 0)],
        [(0, 0, 0, 0), (0.01, 0, 0, 0), (0.01, 0.01, 0, 0), (5, 0, 0, 0), (5.01, 0, 0, 0)],
        [(0, 0, 0, 0), (10, 0, 0, 0), (0, 0, 0, 0), (10, 0, 0, 0)],
        [(1, 1, 1, 1), (1, 1, 1, 1)],
    ],
    ids=["repeated", "1 cm apart", "reversing", "going nowhere"],
)
def test_awkward_paths(points):
    check(points)


@pytest.mark.parametrize("count", [2, 51])
def test_a_long_line_cruises_at_the_limit(count):
    samples = check(np.outer(np.linspace(0, 100, count), (1, 0, 0, 0)))
    assert len(samples) * DT <= 29.5
    assert np.median(speeds(samples)) == pytest.approx(4.0, rel=0.005)


def test_a_turn_in_place_goes_the_short_way():
    assert np.ptp(check([(0, 0, 2, 3), (0, 0, 2, -3)])[:, 3]) == pytest.approx(2 * np.pi - 6)


def test_stops_speeds_and_lowered_limits():
    samples, _, indices, _ = plan(SQUARE, stop_at_waypoints=True)
    assert speeds(samples)[indices[1:-1]].max() < 1e-3
    samples, _, indices, _ = plan(SQUARE, speeds=[np.nan, 1, np.nan, 2])
    tops = [speeds(samples)[a:b].max() for a, b in zip(indices, indices[1:])]
    assert tops[0] <= 1.02 and tops[1] > 3 and tops[2] <= 2.04
    slow = AxisLimits(1.5, 0.5, 10, np.inf)
    assert speeds(plan(SQUARE, horizontal=slow).points).max() == pytest.approx(1.5, rel=0.03)


def test_arrival_times_are_kept_or_refused():
    samples = plan(SQUARE, times=[0, 10, np.nan, 30]).points
    assert np.allclose(samples[[1000, 3000], :3], SQUARE[[1, 3], :3], atol=0.06)
    with pytest.raises(Refusal, match="waypoint 1 cannot be reached at 2 s"):
        plan(SQUARE, times=[0, 2, np.nan, np.nan])


def test_a_moving_start_continues_the_motion():
    start = Reference(np.array([-10.0, 0, 0]), np.array([3.0, 1, 0]))
    samples = plan(SQUARE, start=start).points
    assert np.allclose(samples[0, :3], start.position, atol=0.03)
    assert np.allclose((samples[1] - samples[0])[:3] / DT, start.velocity, atol=0.15)
    assert worst_ratio(samples, DT, MEDIUM) <= 1.02


def test_a_loop_closes_at_speed():
    samples = plan(SQUARE, loop=True).points
    first, end = loop_span(samples)
    assert shapely.Polygon(samples[first:end, :2]).area == pytest.approx(100, rel=0.02)
    assert np.allclose(
        samples[first + 1, :3] - samples[first, :3],
        samples[end, :3] - samples[end - 1, :3],
        atol=1e-3,
    )


def test_facing_forward_keeps_to_the_heading_limits():
    samples = plan(3 * SQUARE, face_forward=True).points
    assert worst_ratio(samples, DT, MEDIUM) <= 1.02
    assert samples[[300, len(samples) // 2, -100], 3] == pytest.approx(
        [0, np.pi / 2, np.pi], abs=0.1
    )


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        (np.zeros((0, 4)), "1 to 5,000"),
        (np.zeros((5001, 4)), "1 to 5,000"),
        (SQUARE * 1e5, "takes at least"),
    ],
)
def test_size_limits(points, expected):
    with pytest.raises(Refusal, match=expected):
        plan(points)
