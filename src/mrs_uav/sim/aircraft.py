"""One simulated aircraft, as the stack sees it: MAVROS's topics and services, and the sensors."""

from __future__ import annotations

import math
from typing import Any, Callable, Iterator

from mrs_uav.config.estimation import RECEIVER
from mrs_uav.config.schema import Config
from mrs_uav.core import mavlink
from mrs_uav.core.geometry import Pose, norm
from mrs_uav.core.sensors import (
    AutopilotStatus,
    Battery,
    MotorOutputs,
    Obstacles,
    RadioHealth,
    RcChannels,
    Setpoint,
    StatusText,
)
from mrs_uav.managers import topics
from mrs_uav.managers.autopilot import ARDUCOPTER, PX4
from mrs_uav.managers.base import Handler
from mrs_uav.managers.messages import Event
from mrs_uav.managers.topics import Topic
from mrs_uav.sim.ahrs import Ahrs
from mrs_uav.sim.avionics import Avionics
from mrs_uav.sim.battery import resting_voltage
from mrs_uav.sim.body import Body
from mrs_uav.sim.firmware import FIRMWARE
from mrs_uav.sim.link import Link
from mrs_uav.sim.noise import Draws
from mrs_uav.sim.physics import PERIOD, Physics
from mrs_uav.sim.sensors import Surroundings

#: Sensors by the id of the MAVLink stream that carries them.
_STREAMS = {
    mavlink.ATTITUDE: "imu",
    mavlink.LOCAL_POSITION: "autopilot",
    mavlink.GLOBAL_POSITION: "gnss",
    mavlink.RANGE: "rangefinder",
    mavlink.ALTITUDE: "barometer",
}
_FIXED_STREAMS = {*PX4.streams, *ARDUCOPTER.streams}
#: Until it has synchronised its clock, MAVROS stamps by arrival. Then the stamps step.
_SYNC_TIME = 50.0
_ON_ARRIVAL = (topics.HEARTBEAT, topics.BATTERY, topics.STATUS_TEXT, topics.RADIO)
#: Of the autopilot [s].
_BOOT_TIME = 4.0
_CRITICAL = 2


class Aircraft:
    def __init__(self, config: Config, name: str, start: Pose, physics: Physics) -> None:
        self.name, self._config, draws = name, config, Draws(config.simulation, name)
        self.body = Body(config, draws, physics)
        self.ahrs = Ahrs(self.body, draws)
        self.autopilot = FIRMWARE[config.simulation.autopilot](config, self.body, draws)
        self.link = Link(config.simulation, draws)
        geodesy = config.world.world_origin.geodesy()
        markers = [block for block in config.simulation.blocks if block.marker]
        around = Surroundings(self.body, self.ahrs, physics, geodesy, draws, markers)
        self.avionics = Avionics(config, start, around)
        if self.avionics.has_filter:
            self.autopilot.own_control.navigation = self.avionics.own_estimate
        self.rc_channels: tuple[float, ...] | None = None
        self.obstacles: Obstacles | None = None
        self.muted_until: dict[str, float] = {}  #: by topic name
        self.clock_offset = 0.0  #: the computer's wall clock, less the simulator's time [s]
        self.booted_at = self._now = 0.0
        self._events: list[Event] = []

    @property
    def topics(self) -> list[Topic[Any]]:
        """All that `emit` publishes, but for the truth."""
        slow: list[Topic[Any]] = [topics.HEARTBEAT, topics.LANDED, topics.BATTERY]
        slow += [topics.RC, topics.RADIO, topics.MOTORS, topics.EVENTS]
        return [*slow, topics.STATUS_TEXT, topics.SECTORS, *self.avionics.topics.values()]

    def receive(self, setpoint: Setpoint) -> None:
        delay = None if self._is_muted(topics.SETPOINT) else self.link.to_autopilot()
        if delay is not None:
            self.autopilot.receive(setpoint, delay)

    def keep_time(self, tick: int) -> None:
        self._now = tick * PERIOD
        self.body.pack.drain(self.body.rotors.pace, self.autopilot.armed, PERIOD)

    def emit(self, tick: int, publish: Callable[[Topic[Any], Any], None]) -> None:
        self.keep_time(tick)
        for topic, record in self._arrivals(tick, self._now):
            if self.muted_until and self._is_muted(topic):
                continue
            if self.clock_offset and topic is not topics.LANDED:
                record = record._replace(stamp=record.stamp + self.clock_offset)
            if self.autopilot.fix_epoch and topic is self.avionics.topics.get(RECEIVER):
                record = record._replace(stamp=record.stamp + self.autopilot.fix_epoch)
            publish(topic, record)

    def strike(self) -> None:
        """It has hit an obstacle. The stack cannot know that, so the simulator says it, once."""
        if not self.body.collided:
            (x, y, z), speed = self.body.truth.position, norm(self.body.truth.velocity)
            message = f"it hit an obstacle at ({x:.1f}, {y:.1f}, {z:.1f}), at {speed:.1f} m/s"
            self._events.append(Event(self._now, "collision", message, True))
        self.body.collided = True

    def announce(self, fault: str) -> None:
        """For the record's timeline. No manager heeds it."""
        self._events.append(
            Event(self._now, "fault_injected", f"the simulator injects {fault}", False)
        )

    def slow_streams(self, rate: float) -> None:
        for message in (mavlink.LOCAL_POSITION, mavlink.GLOBAL_POSITION, mavlink.RANGE):
            self._set_rate(message, rate)

    def reboot(self) -> None:
        self.booted_at, self.link.down_until = self._now, self._now + _BOOT_TIME
        self.autopilot.reboot(_BOOT_TIME)
        for message in _STREAMS:
            self._set_rate(message, 0.0)

    def _is_muted(self, topic: Topic[Any]) -> bool:
        return self._now < self.muted_until.get(topic.name, 0.0)

    def _arrivals(self, tick: int, now: float) -> Iterator[tuple[Topic[Any], Any]]:
        yield topics.GROUND_TRUTH, self.body.truth
        while self._events:
            yield topics.EVENTS, self._events.pop(0)
        if self.obstacles:
            yield topics.SECTORS, self.obstacles._replace(stamp=now)
        for topic, record in self.link.advance(now):
            yield topic, _stamped_by_mavros(topic, record, now)
        if tick % 20 == 0 and self.link.up:  # only recorded, so its losses are not drawn
            yield topics.MOTORS, MotorOutputs(now, self.autopilot.outputs)
        for topic, record in (*self._status(tick, now), *self.avionics.poll(now)):
            if not topic.name.startswith("mavros/"):
                yield topic, record
            elif self.link.to_computer(topic, record):
                yield topic, _stamped_by_mavros(topic, record, now)

    def _status(self, tick: int, now: float) -> Iterator[tuple[Topic[Any], Any]]:
        autopilot, pack = self.autopilot, self.body.pack
        if tick % 100 == 10:
            yield topics.HEARTBEAT, AutopilotStatus(now, True, autopilot.armed, autopilot.mode)
        while autopilot.warnings:
            yield topics.STATUS_TEXT, StatusText(now, _CRITICAL, autopilot.warnings.pop(0))
        if tick % 20 == 0:
            yield topics.LANDED, autopilot.landed
        if tick % 200 == 50:
            yield topics.BATTERY, Battery(now, pack.charge, pack.voltage, "id0")
            second = self._config.simulation.second_battery
            if second is not None:
                voltage = resting_voltage(second) if second >= 0 else 0.0
                yield topics.BATTERY, Battery(now, second, voltage, "id1")
        if self.rc_channels and tick % 20 == 0:
            yield topics.RADIO, RadioHealth(now, not autopilot.says_radio_is_lost)
        if self.rc_channels and tick % 5 == 0:
            yield topics.RC, RcChannels(now, self.rc_channels)

    def services(self) -> dict[str, Handler]:
        return {
            "mavros/cmd/arming": lambda on: self._command(mavlink.ARM_DISARM, float(on)),
            "mavros/cmd/command": self._command,
            "mavros/set_mode": self._set_mode,
            "mavros/set_message_interval": self._set_rate,
            "mavros/param/get": self.autopilot.parameters.get,
            "mavros/param/set": self._set_parameter,
            "mavros/vehicle_info_get": lambda: mavlink.packed_version(self.autopilot.version),
        }

    def _set_parameter(self, name: str, value: float) -> bool:
        known = self.autopilot.parameters
        if name in known:
            known[name] = type(known[name])(value)
        return name in known

    def _command(self, command: int, first: float = 0, second: float = 0, third: float = 0) -> int:
        if not self.link.up:
            return mavlink.FAILED
        if command == mavlink.ARM_DISARM:
            return self.autopilot.arm(first == 1, force=second == mavlink.FORCE)
        if command == mavlink.SET_MODE:
            return self.autopilot.set_mode(self.autopilot.mode_of(round(second), round(third)))
        if command == mavlink.SET_MESSAGE_INTERVAL and first in (*_STREAMS, *_FIXED_STREAMS):
            self._set_rate(int(first), 1e6 / second if second else 0.0)
            return mavlink.ACCEPTED
        return mavlink.FAILED

    def _set_mode(self, mode: str) -> bool:
        """As with MAVROS, the answer says only that the name is known."""
        if self.link.up:
            self.autopilot.set_mode(mode.upper())
        return mode.upper() in self.autopilot.modes

    def _set_rate(self, message: int, rate: float) -> bool:
        """Zero restores the default; a negative rate stops the stream. It always succeeds."""
        if message in _STREAMS and math.isfinite(rate):
            name = _STREAMS[message]
            rate = rate or self._config.simulation.sensors[name].rate
            self.avionics.streams[name].adjust(rate=min(max(rate, 0.0), 100.0))
        return True


def _stamped_by_mavros(topic: Topic[Any], record: Any, now: float) -> Any:
    if topic is not topics.LANDED and (now < _SYNC_TIME or topic in _ON_ARRIVAL):
        return type(record)(now, *record[1:])
    return record
