"""A sliding-mode position controller. ForceController adds feed-forward and attitude control."""

import numpy as np

from mrs_uav.plugin import ControllerContext, ForceController, Reference, State

SLOPE, BOUNDARY = 1.5, 1.2


class SlidingController(ForceController):
    def __init__(self, context: ControllerContext) -> None:
        super().__init__(context)
        settings = context.config.control.plugin_settings.get("SlidingController", {})
        self.authority = float(settings.get("authority", 3.0))

    def feedback(self, state: State, reference: Reference, dt: float) -> tuple:
        """c = −k·tanh(s/φ) [m/s²] on the surface s = e_v + λ·e_p, and no jerk."""
        position_error = state.position - reference.position
        surface = state.velocity - reference.velocity + SLOPE * position_error
        return -self.authority * np.tanh(surface / BOUNDARY), np.zeros(3)
