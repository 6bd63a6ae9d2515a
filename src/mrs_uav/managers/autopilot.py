"""All that the stack knows of each make of autopilot, but for its parameters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Collection, NamedTuple

from mrs_uav.config.airframe import ThrustCurve
from mrs_uav.config.estimation import BAROMETER, GNSS
from mrs_uav.core import mavlink
from mrs_uav.core.sensors import OFFBOARD, AutopilotStatus

#: That is asked of the autopilot [Hz].
IMU_RATE = 100.0
#: ArduCopter spins up only for a thrust above zero.
_LEAST_THRUST = 0.001


class Request(NamedTuple):
    """A call to MAVROS. The answer is a MAVLink result."""

    service: str
    arguments: tuple[Any, ...]


class Autopilot(ABC):
    name: str
    modes: Collection[str]
    known_versions: tuple[tuple[int, int], tuple[int, int]]  #: the oldest and the newest
    external_mode: str  #: in which it follows our setpoints
    #: It stops following after this long [s] without a setpoint.
    setpoint_timeout = mavlink.OFFBOARD_TIMEOUT
    #: It may be armed this long [s] after its first global position. Arming PX4 before its
    #: estimator is ready can latch flight termination until a reboot.
    ready_after_fix = 3.0
    #: Without one, this long [s] after connecting.
    ready_without_fix = 10.0
    #: It gives no thrust until it has followed our idle throttle for this long [s].
    spin_up = 0.0
    #: The group of sources that its filter's height follows, by default.
    height_reference = GNSS
    #: Rates [Hz] that it must be asked for, by MAVLink id.
    streams: dict[int, float] = {
        mavlink.ATTITUDE: IMU_RATE,
        mavlink.LOCAL_POSITION: 50,
        mavlink.GLOBAL_POSITION: 25,
        mavlink.RANGE: 25,
        mavlink.HEALTH: 5,
        mavlink.MOTORS: 5,
    }

    @abstractmethod
    def enter_external_mode(self) -> Request: ...

    def read(self, heartbeat: AutopilotStatus) -> AutopilotStatus:
        """With `offboard` filled in."""
        follows = heartbeat.connected and heartbeat.mode == self.external_mode
        return heartbeat._replace(offboard=follows)

    def thrust(self, throttle: float, curve: ThrustCurve) -> float:
        """What a setpoint must hold for this throttle."""
        return throttle

    def leave_for_arming(self, mode: str) -> Request | None:
        """The way out of a mode in which it cannot be armed."""
        return None

    def land_by_itself(self) -> Request | None:
        """For one that has no failsafe for lost setpoints."""
        return None

    def arm(self, on: bool) -> Request:
        """It refuses to disarm unless it has itself detected the landing."""
        return Request("mavros/cmd/arming", (on,))

    def force_disarm(self) -> Request:
        """Stops the motors wherever the vehicle is."""
        return _command(mavlink.ARM_DISARM, 0.0, mavlink.FORCE)

    def stream_requests(self) -> list[Request]:
        rates = self.streams.items()
        return [_command(mavlink.SET_MESSAGE_INTERVAL, k, 1e6 / rate) for k, rate in rates]


class Px4(Autopilot):
    name, modes, external_mode = "PX4", mavlink.PX4_MODES, OFFBOARD
    known_versions = (1, 11), (1, 18)
    # imu/data takes its acceleration from a stream of its own.
    streams = {**Autopilot.streams, mavlink.RAW_IMU: IMU_RATE, mavlink.ALTITUDE: 10}

    def enter_external_mode(self) -> Request:
        """Unlike set_mode, this command is answered truthfully."""
        return _set_mode(mavlink.PX4_MODES[OFFBOARD][0])


class ArduCopter(Autopilot):
    """Unlike GUIDED, GUIDED_NOGPS needs no position, so the flight outlives a loss of GNSS."""

    name, modes, external_mode = "ArduCopter", mavlink.ARDUCOPTER_MODES, "GUIDED_NOGPS"
    known_versions = (4, 5), (4, 7)
    spin_up = 3.0
    height_reference = BAROMETER
    # It sends nothing unasked.
    streams = {
        **Autopilot.streams,
        **dict.fromkeys((mavlink.RAW_FIX, mavlink.SECOND_FIX, mavlink.PRESSURE, mavlink.RC), 10),
        mavlink.SCALED_IMU: IMU_RATE,
        mavlink.LANDED_STATE: 5,
        mavlink.BATTERY: 1,
    }

    def enter_external_mode(self) -> Request:
        return _set_mode(mavlink.ARDUCOPTER_MODES[self.external_mode])

    def thrust(self, throttle: float, curve: ThrustCurve) -> float:
        """It straightens the thrust curve itself, and so takes a share of the full thrust."""
        least = curve.force(0.0)
        share = (curve.force(throttle) - least) / (curve.force(1.0) - least)
        return max(share, _LEAST_THRUST) if throttle else 0.0

    def leave_for_arming(self, mode: str) -> Request | None:
        name = mavlink.UNNAMED_MODES.get(mode, mode)
        is_left_over = name in ("LAND", "RTL", "SMART_RTL", "AUTO_RTL", "BRAKE")
        return _set_mode(mavlink.ARDUCOPTER_MODES["ALT_HOLD"]) if is_left_over else None

    def land_by_itself(self) -> Request:
        """Without setpoints it only levels, and drifts at its height until the battery is flat."""
        return _set_mode(mavlink.ARDUCOPTER_MODES["LAND"])


PX4 = Px4()
ARDUCOPTER = ArduCopter()


def recognise(mode: str) -> Autopilot | None:
    """By the mode in its heartbeat. None if both makes have one of that name, or neither."""
    mode = mavlink.UNNAMED_MODES.get(mode, mode)
    makes = [make for make in (PX4, ARDUCOPTER) if mode in make.modes]
    return makes[0] if len(makes) == 1 else None


def _set_mode(number: int) -> Request:
    return _command(mavlink.SET_MODE, mavlink.CUSTOM_MODE, float(number))


def _command(number: int, first: float, second: float) -> Request:
    return Request("mavros/cmd/command", (number, first, second))
