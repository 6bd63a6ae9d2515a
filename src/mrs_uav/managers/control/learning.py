"""Decides what the controllers may learn in each phase: the ground's friction is no wind."""

from __future__ import annotations

from mrs_uav.controllers.apparent_mass import ApparentMass
from mrs_uav.controllers.base import ControllerContext
from mrs_uav.controllers.disturbances import MASS_IN_FLIGHT
from mrs_uav.core.geometry import ZERO, Vector3
from mrs_uav.core.records import Reference, State
from mrs_uav.core.sensors import Imu
from mrs_uav.safety.phases import DESCENDING, Phase
from mrs_uav.safety.takeoff import Takeoff

#: Shares of the nominal mass between which its estimate stays.
_MASS_ON_GROUND = (0.9, 2.5)
_NEAR_GROUND = 1.0
#: Without a range, the ground may be this much higher [m] than at the start.
_GROUND_MARGIN = 3.0


class Learning:
    """One instance serves one flight."""

    def __init__(self, context: ControllerContext) -> None:
        self._learned, self._drag = context.disturbances, context.drag
        self._airframe = context.config.airframe
        self._apparent_mass = ApparentMass(self._airframe.response_time)
        self._learned.reset()

    def stop_pulling(self) -> None:
        """For a take-off that is called off on the ground."""
        self._learned.mass, self._learned.world = 0.5 * self._learned.nominal_mass, 0j
        self._apparent_mass = ApparentMass(self._airframe.response_time)

    def permit(
        self, phase: Phase, state: State, rise: float, takeoff: Takeoff | None, dt: float
    ) -> None:
        """`rise` [m] is above the start."""
        learned = self._learned
        learned.mass_range = _MASS_ON_GROUND if takeoff and not takeoff.lifted else MASS_IN_FLIGHT
        height = state.height if state.height >= 0 else rise - _GROUND_MARGIN
        near_ground = phase in DESCENDING and not height > _NEAR_GROUND
        learned.learn_forces = phase is not Phase.FAILSAFE and not near_ground
        if takeoff and takeoff.wind is not None:
            learned.mass = takeoff.mass(learned.mass, self._apparent_mass.value, state, dt)
            learned.world, learned.learn_forces = learned.mass * takeoff.wind, False

    def drag(self, phase: Phase, reference: Reference) -> Vector3:
        """[m/s²] that the planned motion causes."""
        return ZERO if phase is Phase.FAILSAFE else self._drag.acceleration(reference.velocity)

    def feel_thrust(
        self, throttle: float, state: State, imu: Imu, drag: Vector3, follow: bool, dt: float
    ) -> None:
        """With `follow`, the mass estimate goes along with the apparent mass."""
        thrust = self._airframe.motor_params.force(throttle)
        felt = imu.specific_force.item(2) - float(drag.dot(state.attitude[:, 2]))
        change = self._apparent_mass.update(self._learned.mass, thrust, felt, dt)
        if follow:
            self._learned.scale_mass(change)
