"""What a controller plugin implements, and what it is given."""

from __future__ import annotations

from abc import ABC, abstractmethod

from mrs_uav.config.schema import Config
from mrs_uav.controllers.disturbances import Disturbances
from mrs_uav.controllers.drag import DragModel
from mrs_uav.controllers.indi import Indi
from mrs_uav.controllers.response import Response
from mrs_uav.controllers.ringing import Ringing
from mrs_uav.controllers.tuning import bandwidth_for, gains_of
from mrs_uav.controllers.voltage import VoltageSag
from mrs_uav.core.geometry import Pose, Vector3
from mrs_uav.core.records import Command, Reference, State

#: Thrust follows its command in this share of the response time, having no rate loop before it.
THRUST_LAG = 0.7


class ControllerContext:
    """Shared by all controllers, so that what one has learned serves the next."""

    def __init__(self, config: Config) -> None:
        self.config, airframe, control = config, config.airframe, config.control
        self.gains = gains_of(config, config.first_group("gains"))
        self.constraints = config.constraints[config.first_group("constraints")].record()
        self.disturbances = Disturbances(airframe.uav_mass)
        self.drag = DragModel()
        self.indi, self.ringing = Indi(), Ringing()
        self.response = Response(airframe.response_time)
        self.battery = VoltageSag(airframe.voltage if control.compensate_voltage else None)
        #: For the failsafe: g·tan(tilt) [m/s²] that held the place, in the IMU's world frame.
        self.wind_lean = 0j
        self._stated_bandwidth = bandwidth_for(airframe.response_time, control.delay_margin)
        self._sag = 1.0

    @property
    def bandwidth(self) -> float:
        """The share of their shipped speed at which the loops run now."""
        learned = bandwidth_for(self.response.time, self.config.control.delay_margin)
        return min(learned, self._stated_bandwidth) * self.ringing.softening

    @property
    def softening(self) -> float:
        """The part of that which `gains` do not already hold."""
        return self.bandwidth / self._stated_bandwidth

    def read_imu(
        self,
        state: State,
        specific_force: Vector3,
        reference: Reference,
        command: Command,
        dt: float,
        in_flight: bool = True,
    ) -> None:
        """Learns from the IMU what the last command did. Call it before each update.

        `specific_force` [m/s²] is the accelerometer's, in the body frame.
        """
        learned, control = self.disturbances, self.config.control
        is_free = in_flight and learned.learn_forces
        if is_free and control.learn_response:
            self.response.update(command.body_rate, state.body_rate, dt)
        force = state.attitude.dot(specific_force) - self.drag.acceleration(reference.velocity)
        # The voltage is fed forward, so it is kept from what is measured.
        sag, last_sag = self.battery.factor, self._sag
        thrust = self.config.airframe.motor_params.force(command.throttle) / sag
        lag, follows_wind = THRUST_LAG * self.response.time, is_free and control.indi
        factor, wind = self.indi.update(
            force, state.attitude, thrust, learned.mass / sag, lag, self.bandwidth, follows_wind, dt
        )
        self._sag = sag
        learned.scale_mass((factor if in_flight and control.indi else 1.0) * sag / last_sag)
        learned.add_wind(wind, self.gains)

    @property
    def apparent_mass(self) -> float:
        """[kg] that the thrust curve seems to move now."""
        return self.indi.mass.value * self._sag

    def start_afresh(self) -> None:
        """For a new flight. The drag and the response time are the aircraft's, and stay."""
        self.disturbances.reset()
        self.indi, self.ringing, self._sag = Indi(), Ringing(), 1.0

    def shift_frame(self, transform: Pose) -> None:
        for part in (self.disturbances, self.drag, self.indi.gusts):
            part.shift_frame(transform)


class Controller(ABC):
    """Turns the state and the reference into body rates and throttle."""

    def __init__(self, context: ControllerContext) -> None:
        self.context = context

    def activate(self, state: State, reference: Reference) -> None:  # noqa: B027
        """Take over in this situation."""

    @abstractmethod
    def update(self, state: State, reference: Reference, dt: float) -> Command:
        """The command for the next dt seconds."""

    def shift_frame(self, transform: Pose) -> None:  # noqa: B027
        """The control frame jumped: apply `transform` to all that is stored in it."""
