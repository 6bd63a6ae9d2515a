"""The airframe file: what the stack must know of a vehicle, and what a simulator must."""

from __future__ import annotations

import math
from typing import Literal, Optional

from pydantic import Field, model_validator

from mrs_uav.config.fields import Count, Impossible, NonNegative, Number, Positive, Section
from mrs_uav.core.geometry import GRAVITY

#: The least hover throttle.
LOWEST_HOVER = 0.15


class ThrustCurve(Section):
    """throttle = a·√(F/n) + b, for a total force F [N] from n motors."""

    n_motors: Count = Field(ge=4, le=12, multiple_of=2)
    """Number of motors."""
    a: Positive
    """Slope of the thrust curve of one motor [1/√N]."""
    b: Number = Field(gt=-1, lt=1)
    """Offset of the thrust curve."""

    def throttle(self, force: float) -> float:
        return self.a * math.sqrt(max(force, 0.0) / self.n_motors) + self.b

    def force(self, throttle: float) -> float:
        return self.n_motors * (max(throttle - self.b, 0.0) / self.a) ** 2


class Voltage(Section):
    reference: Positive
    """The battery's voltage in flight at which the thrust curve holds [V]."""
    exponent: Number = Field(default=2.0, ge=0, le=4)
    """Thrust goes with this power of the voltage; 0 if the autopilot makes up for it."""


class Body(Section):
    arm_length: Positive
    """From the centre to a motor [m]."""
    body_height: Positive
    """Height of the solid cylinder that gives the inertia [m]."""
    propeller_radius: Positive
    """[m]"""
    motor_time_constant: Positive = 0.03
    """Lag of a rotor's speed [s]."""
    drag_coefficient: NonNegative = 0.3
    """Drag is this times π·arm_length²·airspeed²."""

    def inertia(self, mass: float) -> tuple[float, float, float]:
        roll = mass * (3 * self.arm_length**2 + self.body_height**2) / 12
        return roll, roll, mass * self.arm_length**2 / 2

    @property
    def radius(self) -> float:
        """To the propellers' tips [m]."""
        return self.arm_length + self.propeller_radius

    @property
    def yaw_moment(self) -> float:
        """Reaction torque [N·m] for each newton of a rotor's thrust."""
        return 0.21 * self.propeller_radius


class Airframe(Section):
    format_version: Literal[1] = 1
    """Version of this file's layout."""
    uav_mass: Positive = Field(le=500)
    """Take-off mass [kg]."""
    motor_params: ThrustCurve
    """The thrust curve: throttle = a·√(force / n_motors) + b."""
    ground_clearance: Positive = 0.15
    """Height of the autopilot and the rangefinder when the vehicle stands [m]."""
    response_time: NonNegative = Field(default=0.07, le=0.3)
    """Mean delay from a body-rate command to the rate itself [s]; the gains follow from it."""
    voltage: Optional[Voltage] = None
    """How the thrust depends on the battery. `mrs-uav calibrate` finds it in a long flight."""
    body: Optional[Body] = None
    """For simulators and the navigator. Without it, they scale a typical shape to the mass."""

    @model_validator(mode="after")
    def _can_hover(self) -> Airframe:
        if not LOWEST_HOVER <= self.hover_throttle < 0.8:
            lightest, heaviest = (self.motor_params.force(t) / GRAVITY for t in (LOWEST_HOVER, 0.8))
            raise Impossible(
                "uav_mass",
                f"this airframe cannot hover: {self.uav_mass:g} kg needs throttle "
                f"{self.hover_throttle:.2f}, outside {LOWEST_HOVER} to 0.8; these motor_params "
                f"carry {lightest:.2f} to {heaviest:.2f} kg",
                "motor_params",
            )
        return self

    @property
    def hover_throttle(self) -> float:
        return self.motor_params.throttle(self.uav_mass * GRAVITY)

    @property
    def feet(self) -> list[tuple[float, float, float]]:
        """Where the legs touch the ground, in the body frame."""
        reach = 0.6 * self.shape.arm_length
        return [(x, y, -self.ground_clearance) for x in (reach, -reach) for y in (reach, -reach)]

    @property
    def shape(self) -> Body:
        arm = 0.175 * math.sqrt(self.uav_mass)
        return self.body or Body(arm_length=arm, body_height=0.4 * arm, propeller_radius=0.5 * arm)
