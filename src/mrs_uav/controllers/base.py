"""What a controller plugin implements, and what it is given."""

from __future__ import annotations

from abc import ABC, abstractmethod

from mrs_uav.config.schema import Config
from mrs_uav.controllers.observer import Observer
from mrs_uav.controllers.ringing import Ringing
from mrs_uav.controllers.scheduler import Scheduler
from mrs_uav.controllers.tuning import gains_of
from mrs_uav.core.geometry import Pose, Vector3
from mrs_uav.core.records import Command, Reference, State

#: Thrust follows its command in this share of the response time, having no rate loop before it.
THRUST_LAG = 0.7


class ControllerContext:
    """Shared by all controllers, so that what one has learned serves the next."""

    def __init__(self, config: Config) -> None:
        self.config = config  #: the whole configuration
        #: In force, named as in the gain groups.
        self.gains = gains_of(config, config.first_group("gains"))
        #: In force.
        self.constraints = config.constraints[config.first_group("constraints")].record()
        self.disturbances, self.scheduler = Observer(config), Scheduler(config)
        self.drag, self.battery = self.disturbances.drag, self.disturbances.battery
        self.response = self.scheduler.response
        #: For the failsafe: g·tan(tilt) [m/s²] that held the place, in the IMU's world frame.
        self.wind_lean = 0j

    @property
    def bandwidth(self) -> float:
        """The share of their shipped speed at which the loops run now."""
        return self.scheduler.bandwidth

    @property
    def softening(self) -> float:
        """The part of that which `gains` do not already hold."""
        return self.scheduler.softening

    @property
    def ringing(self) -> Ringing:
        """The detector of oscillation that lowers the bandwidth."""
        return self.scheduler.ringing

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
        observer, scheduler = self.disturbances, self.scheduler
        if in_flight and observer.learn_forces:
            scheduler.read_gyro(command.body_rate, state.body_rate, dt)
        force = state.attitude.dot(specific_force) - self.drag.acceleration(reference.velocity)
        thrust = self.config.airframe.motor_params.force(command.throttle)
        lag = THRUST_LAG * self.response.time
        observer.read_imu(state, force, thrust, lag, scheduler.bandwidth, self.gains, in_flight, dt)

    @property
    def apparent_mass(self) -> float:
        """[kg] that the thrust curve seems to move now."""
        return self.disturbances.apparent_mass

    def start_afresh(self) -> None:
        """For a new flight. The drag and the response time are the aircraft's, and stay."""
        self.disturbances.reset()
        self.scheduler.reset()

    def shift_frame(self, transform: Pose) -> None:
        """The stack calls it when the control frame jumps."""
        self.disturbances.shift_frame(transform)


class Controller(ABC):
    """Turns the state and the reference into body rates and throttle."""

    def __init__(self, context: ControllerContext) -> None:
        self.context = context  #: a `ControllerContext`

    def activate(self, state: State, reference: Reference) -> None:  # noqa: B027
        """Take over in this situation."""

    @abstractmethod
    def update(self, state: State, reference: Reference, dt: float) -> Command:
        """The command for the next dt seconds."""

    def shift_frame(self, transform: Pose) -> None:  # noqa: B027
        """The control frame jumped: apply `transform` to all that is stored in it."""
