"""A tracker that glides to its goal like a damped spring."""

import math

import numpy as np

from mrs_uav.plugin import Constraints, Pose, Reference, State, Tracker, TrackerStatus


def shortened(vector: np.ndarray, length: float) -> np.ndarray:
    return vector * min(1.0, length / (np.linalg.norm(vector) + 1e-9))


class GlideTracker(Tracker):
    reference = Reference(np.zeros(3))
    goal = Pose()

    def activate(self, previous: Reference) -> None:
        self.reference, self.goal = previous, previous.pose

    def set_goal(self, goal: Pose) -> None:
        self.goal = goal

    def update(self, state: State, constraints: Constraints, dt: float) -> Reference:
        now, limits = self.reference, constraints.horizontal
        wanted = shortened(0.6 * (self.goal.position - now.position), limits.speed)
        acceleration = shortened(2.4 * (wanted - now.velocity), limits.acceleration)
        velocity = now.velocity + acceleration * dt
        turn_rate = 0.3 * math.remainder(self.goal.heading - now.heading, math.tau)
        self.reference = Reference(
            now.position + velocity * dt,
            velocity,
            acceleration,
            heading=now.heading + turn_rate * dt,
            heading_rate=turn_rate,
        )
        return self.reference

    def shift_frame(self, transform: Pose) -> None:
        self.reference, self.goal = self.reference.moved(transform), transform.apply(self.goal)

    def status(self) -> TrackerStatus:
        distance = np.linalg.norm(self.goal.position - self.reference.position)
        return TrackerStatus(have_goal=bool(distance > 0.05))
