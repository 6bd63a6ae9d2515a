"""The MPC tracker's reference alone, with limits checked by differences of its positions."""

import daqp
import numpy as np
import pytest

from mrs_uav.mpc.qp import Daqp
from mrs_uav.plugin import Pose, Reference, Refusal, State, TrackerContext, Trajectory
from mrs_uav.trackers import axes, virtual
from mrs_uav.trackers.mpc import MpcTracker
from support import GROUPS, configured, worst_ratio

ZERO, DT = np.zeros(3), 0.01
ANY_STATE = State(0.0, ZERO, ZERO, ZERO, np.eye(3), ZERO, 0.0)
AGILE = GROUPS["agile"]


def make_tracker(solver="daqp"):
    tracker = MpcTracker(TrackerContext(configured({"control/solver": solver})))
    tracker.activate(Reference(ZERO))
    return tracker


def run(tracker, seconds, limits):
    return np.array(
        [tracker.update(ANY_STATE, limits, DT).pose for _ in range(round(seconds / DT))]
    )


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
@pytest.mark.parametrize("direction", [(1.0, 0.0), (-0.8, 0.6)])
@pytest.mark.parametrize(("distance", "deadline"), [(2, 2.4), (20, 4.6), (60, 9.2)])
def test_step(solver, direction, distance, deadline):
    tracker = make_tracker(solver)
    tracker.set_goal(Pose(*np.multiply(distance, direction)))
    poses = run(tracker, deadline + 2, AGILE)
    along, across = poses[:, :2] @ direction, poses[:, :2] @ (direction[1], -direction[0])
    assert np.abs(along[round(deadline / DT) - 1 :] - distance).max() <= 0.05
    assert along.max() <= distance + 0.05
    assert np.abs(across).max() < 0.01
    assert worst_ratio(poses, DT, AGILE) <= 1.02
    assert not tracker.status().have_goal


@pytest.mark.parametrize("group", GROUPS)
def test_any_goals_at_any_moments_keep_to_the_limits(group):
    dice, tracker, pieces = np.random.default_rng(1), make_tracker(), []
    for _ in range(30):
        scale = dice.choice([0.3, 5, 30, 1e4])
        tracker.set_goal(Pose(*dice.normal(size=4) * (scale, scale, 0.3 * scale, 2)))
        pieces.append(run(tracker, dice.choice([0.05, 0.3, 1, 3]), GROUPS[group]))
    assert worst_ratio(np.vstack(pieces), DT, GROUPS[group]) <= 1.02


@pytest.mark.parametrize("group", GROUPS)
def test_an_infeasible_trajectory_keeps_to_the_limits_and_ends_at_its_end(group):
    points = np.random.default_rng(2).normal(size=(40, 4)) * (5, 5, 2, 1)
    tracker = make_tracker()
    tracker.load_trajectory(Trajectory(points))
    tracker.start_trajectory()
    poses = run(tracker, 25, GROUPS[group])
    assert worst_ratio(poses, DT, GROUPS[group]) <= 1.02
    assert np.allclose(poses[-1, :3], points[-1, :3], atol=0.02)


@pytest.mark.parametrize("lowered_after", [1.0, 4.0])
@pytest.mark.parametrize("group", ["slow", "medium"])
def test_limits_lowered_at_speed_are_returned_to_smoothly(group, lowered_after):
    tracker = make_tracker()
    tracker.set_goal(Pose(160, 120, 0, 0))
    before, after = run(tracker, lowered_after, AGILE), run(tracker, 16, GROUPS[group])
    snap = np.linalg.norm(np.diff(np.vstack((before, after))[:, :2], 4, axis=0), axis=1) / DT**4
    assert snap.max() <= 1.02 * AGILE.horizontal.snap
    assert worst_ratio(after[-300:], DT, GROUPS[group]) <= 1.02


@pytest.mark.parametrize("seed", range(10))
def test_a_speed_limit_lowered_in_a_turn_leaves_no_orbit(seed):
    dice, tracker = np.random.default_rng(seed), make_tracker()
    tracker.set_goal(Pose(50, 0, 0, 0))
    run(tracker, dice.uniform(0.5, 1.5), AGILE)
    goal = 10 * np.exp(1j * dice.uniform(0, 2 * np.pi))
    tracker.set_goal(Pose(goal.real, goal.imag, 0, 0))
    run(tracker, dice.uniform(0.1, 1), AGILE)
    limits = AGILE.capped(dice.uniform(1.5, 4), np.inf)
    run(tracker, 6, limits)  # it may swing to and fro at first
    poses = run(tracker, 12, limits)
    left = np.abs(poses[:, :2] @ (1, 1j) - goal)
    assert (left - np.minimum.accumulate(left)).max() < 0.05 and left[-1] < 0.05
    assert worst_ratio(poses, DT, limits) <= 1.02


@pytest.mark.parametrize("dt", [0.01, 0.2, 0.7])
def test_a_loop_is_followed_lap_after_lap_at_any_dt(dt):
    count = round(14 / dt)
    angles, rate = np.arange(count) * 2 * np.pi / count, 2 * np.pi / (count * dt)
    tracker = make_tracker()
    points = np.column_stack((5 * np.sin(angles), 5 - 5 * np.cos(angles), 0 * angles, angles))
    tracker.load_trajectory(Trajectory(points, dt, loop=True))
    tracker.start_trajectory()
    poses, angles = run(tracker, 35, AGILE)[1000:], rate * DT * np.arange(1001, 3501)
    assert np.abs(poses[:, 0] - 5 * np.sin(angles)).max() < 0.02
    assert np.abs(np.sin((poses[:, 3] - angles) / 2)).max() < 0.01


def swerve(tracker, after_step=lambda: None, further=()):
    poses = []
    for goal in (Pose(30, 0, 0, 0), Pose(0, 30, 0, 0), *further):
        tracker.set_goal(goal)
        for _ in range(150):
            poses.append(tracker.update(ANY_STATE, AGILE, DT).pose)
            after_step()
    return np.array(poses)


def test_a_warm_start_between_plans_leaves_the_reference_as_it_was(monkeypatch):
    monkeypatch.setattr(virtual, "_ITERATIONS_PER_STEP", np.inf)
    warmed, skipped = swerve(make_tracker()), []
    monkeypatch.setattr(Daqp, "approach", lambda *arguments: skipped.append(arguments))
    assert np.abs(swerve(make_tracker()) - warmed).max() < 1e-3 and len(skipped) > 50


def test_a_hard_plan_is_spread_over_a_few_control_steps(monkeypatch):
    class Counted(daqp.Model):
        def solve(self):
            answer = super().solve()
            is_joint = len(answer[3]["lam"]) > 1000
            steps[-1] += answer[3]["iterations"] * is_joint
            return answer

    def fly():
        steps[:] = [0]
        return swerve(make_tracker(), lambda: steps.append(0), [Pose(-20, -25, 0, 0)]), max(steps)

    steps = []
    monkeypatch.setattr(daqp, "Model", Counted)
    spread, most_if_spread = fly()
    monkeypatch.setattr(virtual, "_ITERATIONS_PER_STEP", np.inf)
    at_once, most_at_once = fly()
    assert most_if_spread <= 101 and most_at_once > 200
    assert worst_ratio(spread, DT, AGILE) <= 1.02
    # As far as 9 m/s goes in 50 ms, at each of two turns.
    assert np.linalg.norm(spread - at_once, axis=1).max() < 0.9


def test_a_plan_that_makes_no_headway_is_finished_after_a_tenth_of_a_second(monkeypatch):
    monkeypatch.setattr(virtual, "_ITERATIONS_PER_STEP", 1)
    tracker, ages = make_tracker(), []
    for goal in (Pose(30, 0, 0, 0), Pose(0, 30, 0, 0)):
        tracker.set_goal(goal)
        for step in range(len(ages), len(ages) + 150):
            state = ANY_STATE._replace(stamp=step * DT)
            ages.append(state.stamp - tracker.update(state, AGILE, DT).prediction.stamp)
    assert 0.1 < max(ages) < virtual.REPLAN_PERIOD + 0.1 + 2 * DT


def test_ends_far_apart_cannot_loop():
    line = np.outer(np.arange(20), (0.5, 0, 0, 0))
    with pytest.raises(Refusal, match=r"ends are 9\.5 m"):
        make_tracker().load_trajectory(Trajectory(line, loop=True))


def test_a_failing_solver_is_bridged_by_the_last_plan_and_then_reported(monkeypatch):
    tracker = make_tracker()
    tracker.set_goal(Pose(20, 0, 0, 0))
    before = run(tracker, 1.0, AGILE)
    monkeypatch.setattr(Daqp, "solve", lambda *_: None)
    assert worst_ratio(np.vstack((before, run(tracker, 0.8, AGILE))), DT, AGILE) <= 1.02
    with pytest.raises(RuntimeError, match="solver has failed"):
        run(tracker, 0.5, AGILE)


@pytest.mark.parametrize("group", GROUPS)
def test_skipping_the_qp_when_no_limit_binds_leaves_the_reference_as_it_was(monkeypatch, group):
    def wander():
        dice, tracker, pieces = np.random.default_rng(3), make_tracker(), []
        for scale in (0.001, 0.01, 0.1, 1.0) * 3:
            tracker.set_goal(Pose(*dice.normal(scale=scale, size=4)))
            pieces.append(run(tracker, 1.5, GROUPS[group]))
        return np.vstack(pieces)

    def every_axis(*given):
        verdicts.extend(beyond_limits(*given))
        return [True] * 4

    verdicts, beyond_limits = [], axes._beyond_limits
    with_shortcut = wander()
    monkeypatch.setattr(axes, "_beyond_limits", every_axis)
    assert np.abs(wander() - with_shortcut).max() < 1e-5
    assert min(verdicts.count(True), verdicts.count(False)) > 50
