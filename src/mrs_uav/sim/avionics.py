"""The sensors that a simulated aircraft carries, and how they are wired to its autopilot."""

from __future__ import annotations

import math
from typing import Any, Iterator

from mrs_uav.config.estimation import RECEIVER
from mrs_uav.config.schema import Config
from mrs_uav.config.simulation import SensorModel
from mrs_uav.core.geometry import Pose
from mrs_uav.core.sensors import Odometry
from mrs_uav.managers import topics
from mrs_uav.managers.topics import Topic
from mrs_uav.sim import sensors
from mrs_uav.sim.autopilot import FIX_TIME
from mrs_uav.sim.camera import Camera
from mrs_uav.sim.lidar_3d import Lidar3d
from mrs_uav.sim.navigation import Navigation
from mrs_uav.sim.sensors import Sensor, Surroundings

#: Of a common GNSS receiver [Hz].
_RECEIVER_RATE = 5.0
#: Without a fix for this long [s], the autopilot sends no global position.
_RECEIVER_TIMEOUT = 0.5
#: PX4 distrusts its barometer this near the ground [m].
_IN_THE_WASH = 0.5


class Avionics:
    """`streams` publish, and `sensors` take faults. They are the same but for `gnss` with
    `simulation/autopilot_filter`: faults then reach the receiver, and the filter publishes.
    """

    def __init__(self, config: Config, start: Pose, around: Surroundings) -> None:
        self._around, models = around, config.simulation.sensors
        equipment = list(_equipment(config))
        self.sensors = {name: kind(name, models[name], around) for name, kind, _ in equipment}
        self.streams = dict(self.sensors)
        self.topics = {name: topic for name, _, topic in equipment}
        self._navigation: Navigation | None = None
        self._received_at = -math.inf

        # The autopilot's frame is east, north, up from where it booted.
        odometry, to_enu = self.sensors["autopilot"], Pose(heading=-around.geodesy.convergence())
        ground = start.z - (config.simulation.start_height or 0.0)
        self.sensors["imu"].origin = to_enu
        odometry.origin = to_enu.apply(Pose(-start.x, -start.y, -ground))
        odometry.sees = lambda: around.ahrs.motion
        if config.simulation.autopilot_filter:
            on_barometer = config.simulation.autopilot.startswith("arducopter")
            navigation = Navigation(around.ahrs, start.position, on_barometer)
            self._insert_filter(navigation, models["gnss"], topics.source(config, RECEIVER))
        self.sensors["gnss"].silent_until = FIX_TIME if config.simulation.gnss else math.inf

    def _insert_filter(self, navigation: Navigation, gnss: SensorModel, topic: Topic[Any]) -> None:
        self._navigation, odometry = navigation, self.sensors["autopilot"]
        receiver = gnss.model_copy(update={"rate": _RECEIVER_RATE})
        self.sensors["gnss"] = sensors.OdometrySensor("gnss", receiver, self._around)
        model = odometry.model
        relay = SensorModel(rate=gnss.rate, delay=model.delay, stamp_lag=model.stamp_lag)
        self.streams["gnss"] = fix = sensors.FixSensor("autopilot", relay, self._around)
        odometry.sees = fix.sees = lambda: navigation.motion
        fix.deception = odometry.deception
        self.topics[RECEIVER] = topic

    @property
    def has_filter(self) -> bool:
        return self._navigation is not None

    def own_estimate(self) -> tuple[Odometry, bool]:
        """What the autopilot flies on, and whether it takes its position for valid."""
        assert self._navigation
        deception = self.sensors["autopilot"].deception
        seen = deception.distort(self._navigation.motion)
        attitude = self._around.ahrs.motion.attitude
        seen = seen._replace(position=seen.position + deception.offset, attitude=attitude)
        return seen, self._navigation.has_position

    def poll(self, now: float) -> Iterator[tuple[Topic[Any], Any]]:
        """The records that the sensors deliver now."""
        navigation = self._navigation
        self._around.ahrs.update()
        if navigation:
            navigation.predict(now)
            sample = self.sensors["gnss"].poll(now)
            if sample:
                navigation.fuse_gnss(sample)
                self._received_at = now
                # The autopilot knows only when a fix reached it, not when it was measured.
                yield (
                    self.topics[RECEIVER],
                    sensors.fix_at(now, sample.position, self._around.geodesy),
                )
            self.streams["gnss"].silent_until = 0.0 if navigation.has_position else math.inf
        for name, stream in self.streams.items():
            record = stream.poll(now)
            if record is None:
                continue
            if navigation and name == "barometer":
                body = self._around.body
                if body.rotors.pace < 0.1 or body.height > _IN_THE_WASH:
                    navigation.fuse_barometer(record.barometric)
                altitude = sensors.FIELD_ALTITUDE + self.own_estimate()[0].position.item(2)
                record = record._replace(above_sea=altitude)
            elif navigation and name == "gnss" and now - self._received_at > _RECEIVER_TIMEOUT:
                record = record._replace(has_fix=False)
            yield self.topics[name], record


def _equipment(config: Config) -> Iterator[tuple[str, type[Sensor], Topic[Any]]]:
    """The IMU comes last, because its sample starts the control step."""
    for name in dict.fromkeys(["autopilot", "gnss", *config.estimation.sources_in_use]):
        if name in config.simulation.sensors:
            topic = topics.source(config, name)
            yield name, sensors.BY_SOURCE_TYPE[topic.kind], topic
    if config.simulation.lidar:
        yield "lidar", sensors.Lidar, topics.scan(config)
    if config.simulation.lidar_3d:
        yield "lidar_3d", Lidar3d, topics.cloud(config)
    if any(block.marker for block in config.simulation.blocks):
        yield "camera", Camera, topics.LANDING_TARGET
    yield "barometer", sensors.Barometer, topics.ALTITUDE
    yield "imu", sensors.ImuSensor, topics.IMU
