"""The built-in simulator as a ROS node: it owns /clock, and stands in for MAVROS and PX4."""

from __future__ import annotations

import functools
import math
import threading
import time
from typing import Any

import rospy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64

from mrs_uav.config.schema import Config
from mrs_uav.core.frames import BODY, WORLD
from mrs_uav.core.geometry import heading_of
from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.managers import topics
from mrs_uav.managers.preflight import THRUST_SCALING
from mrs_uav.managers.topics import Topic
from mrs_uav.ros import parts
from mrs_uav.ros.calling import serve
from mrs_uav.ros.channels import CHANNELS
from mrs_uav.ros.outlet import Outlet, Owner, View, plain_view
from mrs_uav.ros.services import FOREIGN
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.sensors import PERIOD
from mrs_uav.sim.simulator import Simulator

#: The longest wait [s of wall time] for a stack that has been answering every IMU sample.
_LONGEST_WAIT = 3.0
_COARSE = 5


def _truth(r: Any, owner: Owner) -> Any:
    return parts.odometry(parts.header(r.stamp, owner.frame(WORLD)), owner.frame(BODY), *r[1:])


def _extra_views(config: Config) -> list[View]:
    """The truth, and the MAVROS topics that users read but the stack does not."""
    local = topics.source(config, "autopilot")
    return [
        View(topics.GROUND_TRUTH, topics.GROUND_TRUTH.name, Odometry, _truth, every=2),
        plain_view(topics.IMU)._replace(name="mavros/imu/data_raw", type=Imu),
        View(
            topics.IMU,
            "mavros/global_position/compass_hdg",
            Float64,
            lambda r, _: Float64((90 - math.degrees(heading_of(r.attitude))) % 360),
        ),
        View(
            local,
            "mavros/local_position/velocity_local",
            TwistStamped,
            lambda r, _: TwistStamped(
                parts.header(r.stamp, "base_link"),
                Twist(parts.vector3(r.velocity), parts.vector3(r.attitude @ r.body_rate)),
            ),
        ),
    ]


class Port:
    """One aircraft's topics and services."""

    def __init__(self, config: Config, aircraft: Aircraft, lock: threading.Lock) -> None:
        self.aircraft, self._lock = aircraft, lock
        self.answered = threading.Event()
        self.expected = False
        self.epoch = 0.0  #: added to every stamp
        owner = Owner(config, aircraft.name)
        self._outlets: dict[str, list[Outlet]] = {}
        for view in [*map(plain_view, aircraft.topics), *_extra_views(config)]:
            self._outlets.setdefault(view.source.name, []).append(Outlet(view, owner))
        self.publish(topics.HEARTBEAT, AutopilotStatus())

        scaling = f"/{aircraft.name}/{THRUST_SCALING}"
        aircraft.autopilot.thrust_scaling = rospy.get_param(scaling, None)
        channel = CHANNELS[topics.SETPOINT.kind]
        name = f"/{aircraft.name}/{topics.SETPOINT.name}"
        rospy.Subscriber(name, channel.type, self.on_setpoint, tcp_nodelay=True)
        for service, handler in aircraft.services().items():
            serve(owner, service, FOREIGN[service], functools.partial(self._locked, handler))

    def _locked(self, handler: Any, *arguments: Any) -> Any:
        with self._lock:
            return handler(*arguments)

    def on_setpoint(self, message: Any) -> None:
        self._locked(self.aircraft.receive, CHANNELS[topics.SETPOINT.kind].decode(message))
        self.answered.set()

    def publish(self, topic: Topic[Any], record: Any) -> None:
        if topic is topics.IMU:
            self.expected = self.answered.is_set()
            self.answered.clear()
        if self.epoch and topic is not topics.LANDED:
            record = record._replace(stamp=record.stamp + self.epoch)
        for outlet in self._outlets[topic.name]:
            outlet.offer(record)


def run(config: Config, names: list[str]) -> None:
    """Waits for each stack's answer to a step, so a busy computer only slows the flight.

    Without /use_sim_time it waits for nobody, as an aircraft would not, and stamps by the wall.
    """
    simulator, lock = Simulator(config, names), threading.Lock()
    clock = rospy.Publisher("/clock", Clock, queue_size=50, tcp_nodelay=True)
    # For the nodes outside the control loop, which would spend most of their time on /clock.
    coarse_clock = rospy.Publisher("/coarse_clock", Clock, queue_size=10, tcp_nodelay=True)
    ports = [Port(config, aircraft, lock) for aircraft in simulator.aircraft]
    lockstep, due = rospy.get_param("/use_sim_time", False), time.monotonic()
    epoch = 0.0
    while not rospy.is_shutdown():
        with lock:
            simulator.step()
            clock.publish(Clock(parts.ros_time(simulator.now)))
            if simulator.tick % _COARSE == 0:
                coarse_clock.publish(Clock(parts.ros_time(simulator.now)))
            # In flight the stamps keep to the physics: time lost in a stall moved no aircraft.
            if not (lockstep or any(port.aircraft.autopilot.armed for port in ports)):
                epoch = time.time() - (time.monotonic() - due) - simulator.now
            for port in ports:
                port.expected, port.epoch = False, epoch
                port.aircraft.emit(simulator.tick, port.publish)
        for port in ports:
            if lockstep and port.expected:
                port.answered.wait(_LONGEST_WAIT)
        # Lost time is made up only briefly: a sprint would starve the nodes outside the lockstep.
        due = max(due + PERIOD / config.simulation.speed, time.monotonic() - 0.05)
        time.sleep(max(due - time.monotonic(), 0.0))
