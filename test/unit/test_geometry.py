import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from mrs_uav.controllers import so3
from mrs_uav.controllers.drag import DragModel
from mrs_uav.core import geometry as g
from mrs_uav.core.clock import StepClock
from mrs_uav.core.geodesy import Geodesy


def triples(bound):
    return st.tuples(*[st.floats(-bound, bound)] * 3).map(np.array)


angles = st.floats(-math.pi, math.pi)
poses = st.builds(g.Pose.at, triples(100), angles)
forces = triples(10).map(lambda v: v + 20 * g.UP)


@given(triples(3))
def test_quaternions_agree_with_scipy(turn):
    rotation = Rotation.from_rotvec(turn)
    assert np.allclose(g.rotation_from_quaternion(*-2 * rotation.as_quat()), rotation.as_matrix())
    back = Rotation.from_quat(g.quaternion_from_rotation(rotation.as_matrix()))
    assert np.allclose(back.as_matrix(), rotation.as_matrix())


@given(triples(0.7), angles, triples(3))
def test_heading_rate_is_the_derivative_of_the_heading(lean, heading, rates):
    attitude = g.rotation_z(heading) @ Rotation.from_rotvec(lean).as_matrix()
    later = attitude @ Rotation.from_rotvec(1e-7 * rates).as_matrix()
    numeric = g.wrap(g.heading_of(later) - g.heading_of(attitude)) / 1e-7
    assert g.heading_rate(attitude, rates) == pytest.approx(numeric, abs=1e-4)


@given(poses, poses)
def test_poses_compose_like_matrices(outer, inner):
    both = outer.apply(inner)
    assert np.allclose(both.position, g.rotation_z(outer.heading) @ inner.position + outer.position)
    assert np.allclose(outer.inverse().apply(both).position, inner.position)
    assert np.allclose(outer.apply_rows(np.array([inner]))[0, :3], both.position)


@given(forces, angles, st.booleans())
def test_desired_attitude_points_the_thrust(force, heading, keep_heading):
    attitude = so3.desired_attitude(force, heading, keep_heading)
    assert np.allclose(attitude.T @ attitude, np.eye(3)) and np.linalg.det(attitude) > 0
    assert np.allclose(attitude[:, 2], force / np.linalg.norm(force))
    if keep_heading:
        assert g.wrap(g.heading_of(attitude) - heading) == pytest.approx(0, abs=1e-9)
    else:
        assert attitude[:, 1] @ g.rotation_z(heading)[:, 0] == pytest.approx(0, abs=1e-9)


@given(forces, triples(30), angles, st.floats(-3, 3))
def test_feedforward_is_the_rate_of_the_desired_attitude(force, change, heading, turning):
    now = so3.desired_attitude(force, heading)
    soon = so3.desired_attitude(force + 1e-7 * change, heading + 1e-7 * turning)
    numeric = Rotation.from_matrix(now.T @ soon).as_rotvec() / 1e-7
    rates = so3.body_rate(*so3.feedforward_rates(force, change, heading, turning, True))
    assert np.allclose(rates, numeric, atol=1e-4)


@given(forces, angles, triples(0.3))
def test_tilt_feedback_closes_the_error_and_leaves_the_heading_alone(force, heading, error):
    desired = so3.desired_attitude(force, heading)
    attitude = desired @ Rotation.from_rotvec(error).as_matrix()
    rates = so3.body_rate(*so3.feedback_rates(attitude.T, desired.T, 5.0, 0.0, True))
    assert rates[:2] @ error[:2] <= 1e-12
    assert g.heading_rate(attitude, rates) == pytest.approx(0, abs=1e-9)


def test_utm_of_the_default_origin():
    assert Geodesy.around(47.397743, 8.545594) == pytest.approx(
        (32, 465710.759, 5249465.431), abs=0.05
    )


@given(st.floats(-75, 80), st.floats(-179, 179))
def test_convergence_is_the_grid_bearing_of_true_east(latitude, longitude):
    geodesy = Geodesy.around(latitude, longitude)
    x, y = geodesy.to_metres(latitude, longitude + 1e-5)
    assert geodesy.convergence() == pytest.approx(math.atan2(y, x), abs=1e-5)
    assert geodesy.to_degrees(0.0, 0.0) == pytest.approx((latitude, longitude), abs=1e-9)


@pytest.mark.parametrize("jump", [-30.0, -0.2, 0.2, 1e9])
def test_a_step_in_the_stamps_is_no_time_step(jump):
    clock = StepClock()
    steps = [clock.step(0.01 * k + jump * (k > 2), 0.01 * k) for k in range(6)]
    assert steps == pytest.approx([0.01] * 6, abs=1e-6)


def test_a_stall_that_the_hosts_clock_reports_late_loses_no_time():
    clock, stamps, host = StepClock(), (0, 0.01, 0.11, 0.12), (0, 0.01, 0.02, 0.12)
    assert list(map(clock.step, stamps, host))[1:] == pytest.approx([0.01, 0.1, 0.01])


@given(triples(10).filter(lambda v: g.norm(v) > 0.1), triples(10))
def test_the_drags_jerk_is_the_derivative_of_its_acceleration(velocity, acceleration):
    drag = DragModel()
    drag.linear, drag.quadratic = 0.2, 0.05
    after, before = (drag.acceleration(velocity + dt * acceleration) for dt in (1e-6, -1e-6))
    assert drag.jerk(velocity, acceleration) == pytest.approx((after - before) / 2e-6, abs=1e-5)
