"""The controllers in a loop of the user's own, as docs/plugins.md shows them."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mrs_uav.controllers.mpc import MpcController
from mrs_uav.controllers.se3 import Se3Controller
from mrs_uav.plugin import ControllerContext, Reference, State
from support import configured


@pytest.mark.parametrize("kind", [Se3Controller, MpcController])
def test_a_payload_and_a_wind_are_learned(kind):
    config, dt, zero = configured({"airframe/response_time": 0.0}, "x500"), 0.02, np.zeros(3)
    context = ControllerContext(config)
    controller, mass = kind(context), 1.2 * config.airframe.uav_mass
    state = State(0.0, zero, zero, zero, np.eye(3), zero, 0.0)
    controller.activate(state, Reference(zero))
    for step in range(1000):
        command = controller.update(state, Reference(zero), dt)
        attitude = state.attitude @ Rotation.from_rotvec(command.body_rate * dt).as_matrix()
        thrust = config.airframe.motor_params.force(command.throttle) * attitude[:, 2]
        acceleration = thrust / mass + (1.0, 0, -9.81)
        velocity = state.velocity + acceleration * dt
        position = state.position + velocity * dt
        state = State(step * dt, position, velocity, acceleration, attitude, command.body_rate, 0.0)
    assert np.linalg.norm(state.position) < 0.02
    assert context.disturbances.mass == pytest.approx(mass, rel=0.02)
