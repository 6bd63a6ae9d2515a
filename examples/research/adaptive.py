"""A PD controller that adapts to an unknown force, after Slotine and Li. See docs/tutorial.md."""

import numpy as np

from mrs_uav.plugin import GRAVITY, AttitudeController, ControllerContext, Pose, Reference, State

#: λ, k and γ of the law below [1/s, 1/s, 1/s²].
SLOPE, GAIN, RATE = 1.2, 2.2, 1.5
UP = np.array((0.0, 0.0, 1.0))


class Adaptive(AttitudeController):
    """a = r̈_d + g·e₃ − λ·ė − k·s − d̂, with s = ė + λ·e and dd̂/dt = γ·s."""

    def __init__(self, context: ControllerContext) -> None:
        super().__init__(context)
        self.disturbance = np.zeros(3)  # d̂ [m/s²]

    def attitude_and_thrust(self, state: State, reference: Reference, dt: float) -> tuple:
        rate = state.velocity - reference.velocity
        surface = rate + SLOPE * (state.position - reference.position)
        self.disturbance = self.disturbance + RATE * surface * dt
        wanted = reference.acceleration + GRAVITY * UP - SLOPE * rate - GAIN * surface
        force = self.context.apparent_mass * (wanted - self.disturbance)

        up = force / np.linalg.norm(force)
        left = np.cross(up, (np.cos(reference.heading), np.sin(reference.heading), 0))
        left /= np.linalg.norm(left)
        return np.column_stack((np.cross(left, up), left, up)), force @ state.attitude[:, 2]

    def shift_frame(self, transform: Pose) -> None:
        self.disturbance = transform.rotate(self.disturbance)
