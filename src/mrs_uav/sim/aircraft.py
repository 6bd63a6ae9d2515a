"""One simulated aircraft, as the stack sees it: MAVROS's topics and services, and the sensors."""

from __future__ import annotations

import math
from typing import Any, Callable

from mrs_uav.config.schema import Config
from mrs_uav.core import mavlink
from mrs_uav.core.geometry import Pose
from mrs_uav.core.sensors import OFFBOARD, AutopilotStatus, Battery, RcChannels, Setpoint
from mrs_uav.managers import topics
from mrs_uav.managers.base import Handler
from mrs_uav.managers.topics import Topic
from mrs_uav.sim import sensors
from mrs_uav.sim.autopilot import FIX_TIME, MODES, Autopilot
from mrs_uav.sim.body import Body
from mrs_uav.sim.noise import Noise
from mrs_uav.sim.physics import Physics

#: Sensors by the id of the MAVLink stream that carries them.
_STREAMS = {
    mavlink.ATTITUDE: "imu",
    mavlink.LOCAL_POSITION: "autopilot",
    mavlink.GLOBAL_POSITION: "gnss",
    mavlink.RANGE: "rangefinder",
    mavlink.ALTITUDE: "barometer",
}
#: Until it has synchronised its clock, MAVROS stamps by arrival. Then the stamps step.
_SYNC_TIME = 50.0
_ENDURANCE = 2 * 3600.0


class Aircraft:
    def __init__(self, config: Config, name: str, start: Pose, physics: Physics) -> None:
        self.name, self._config = name, config
        self.body = Body(config)
        self.autopilot = Autopilot(config, self.body)
        self.charge = 1.0
        self.rc_channels: tuple[float, ...] | None = None
        self.link_down_until = 0.0
        self._now = 0.0

        geodesy = config.world.world_origin.geodesy()
        around = sensors.Surroundings(self.body, physics, geodesy)
        self.sensors: dict[str, sensors.Sensor] = {}
        self._outputs: list[tuple[sensors.Sensor, Topic[Any], bool]] = []
        for sensor_name, kind, topic in self._equipment():
            noise = Noise(config.simulation.seed, f"{name}/{sensor_name}")
            sensor = kind(config.simulation.sensors[sensor_name], noise, around)
            self.sensors[sensor_name] = sensor
            self._outputs.append((sensor, topic, topic.name.startswith("mavros/")))

        # The autopilot's frame is east, north, up from where it booted.
        to_enu = Pose(heading=-geodesy.convergence())
        self.sensors["imu"].origin = to_enu
        ground = start.z - (config.simulation.start_height or 0.0)
        self.sensors["autopilot"].origin = to_enu.apply(Pose(-start.x, -start.y, -ground))
        self.sensors["gnss"].silent_until = FIX_TIME if config.simulation.gnss else math.inf

    def _equipment(self) -> list[tuple[str, type[sensors.Sensor], Topic[Any]]]:
        """The IMU comes last, because its sample starts the control step."""
        config = self._config
        wanted = dict.fromkeys(["autopilot", "gnss", *config.estimation.sources_in_use])
        sources = [(n, topics.source(config, n)) for n in wanted if n in config.simulation.sensors]
        equipment = [(n, sensors.BY_SOURCE_TYPE[topic.kind], topic) for n, topic in sources]
        if config.simulation.lidar:
            equipment.append(("lidar", sensors.Lidar, topics.scan(config)))
        equipment.append(("barometer", sensors.Barometer, topics.ALTITUDE))
        return [*equipment, ("imu", sensors.ImuSensor, topics.IMU)]

    @property
    def topics(self) -> list[Topic[Any]]:
        """All that `emit` publishes, but for the truth."""
        slow: list[Topic[Any]] = [topics.HEARTBEAT, topics.LANDED, topics.BATTERY, topics.RC]
        return slow + [topic for _, topic, _ in self._outputs]

    @property
    def linked(self) -> bool:
        return self._now >= self.link_down_until

    def receive(self, setpoint: Setpoint) -> None:
        if self.linked:
            self.autopilot.receive(setpoint)

    def emit(self, tick: int, publish: Callable[[Topic[Any], Any], None]) -> None:
        self._now = now = tick * sensors.PERIOD
        autopilot, linked = self.autopilot, self.linked
        self.charge -= autopilot.armed * sensors.PERIOD / _ENDURANCE
        publish(topics.GROUND_TRUTH, self.body.truth)
        if linked and tick % 5 == 0:
            if tick % 100 == 10:
                publish(
                    topics.HEARTBEAT, AutopilotStatus(now, True, autopilot.armed, autopilot.mode)
                )
            if tick % 20 == 0:
                publish(topics.LANDED, autopilot.landed)
            if tick % 200 == 50:
                publish(topics.BATTERY, Battery(now, max(self.charge, 0), 14 + 2.8 * self.charge))
            if self.rc_channels:
                publish(topics.RC, RcChannels(now, self.rc_channels))
        for sensor, topic, through_mavros in self._outputs:
            record = sensor.poll(now)
            if record is None or (through_mavros and not linked):
                continue
            if through_mavros and now < _SYNC_TIME:
                record = type(record)(now, *record[1:])
            publish(topic, record)

    def services(self) -> dict[str, Handler]:
        return {
            "mavros/cmd/arming": lambda on: self._command(mavlink.ARM_DISARM, float(on)),
            "mavros/cmd/command": self._command,
            "mavros/set_mode": self._set_mode,
            "mavros/set_message_interval": self._set_rate,
        }

    def _command(self, command: int, first: float = 0.0, second: float = 0.0) -> int:
        if not self.linked:
            return mavlink.FAILED
        if command == mavlink.ARM_DISARM:
            return self.autopilot.arm(first == 1, force=second == mavlink.FORCE)
        if command == mavlink.SET_MODE and second == mavlink.OFFBOARD_MODE:
            return self.autopilot.set_mode(OFFBOARD)
        if command == mavlink.SET_MESSAGE_INTERVAL and first in (*_STREAMS, mavlink.RAW_IMU):
            self._set_rate(int(first), 1e6 / second if second else 0.0)
            return mavlink.ACCEPTED
        return mavlink.FAILED

    def _set_mode(self, mode: str) -> bool:
        """As with MAVROS, the answer says only that the name is known."""
        if self.linked:
            self.autopilot.set_mode(mode.upper())
        return mode.upper() in MODES

    def _set_rate(self, message: int, rate: float) -> bool:
        """Zero restores the default; a negative rate stops the stream. It always succeeds."""
        if message in _STREAMS and math.isfinite(rate):
            name = _STREAMS[message]
            rate = rate or self._config.simulation.sensors[name].rate
            self.sensors[name].adjust(rate=min(max(rate, 0.0), 100.0))
        return True
