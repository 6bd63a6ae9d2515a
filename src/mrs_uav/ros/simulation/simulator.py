"""The built-in simulator as a ROS node: it owns /clock, and stands in for MAVROS and PX4."""

from __future__ import annotations

import time
from pathlib import Path

import rospy
from rosgraph_msgs.msg import Clock

from mrs_uav.config.schema import Config
from mrs_uav.ros.simulation.port import Port
from mrs_uav.ros.simulation.world import World
from mrs_uav.ros.wire import parts
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.physics import PERIOD

_COARSE = 5


def _port_for(config: Config, aircraft: Aircraft, world: World) -> Port:
    device = rospy.get_param(f"/{aircraft.name}/mavros/fcu_url", None)
    if not device:
        return Port(config, aircraft, world)
    from mrs_uav.ros.simulation.serial_port import SerialPort

    return SerialPort(config, aircraft, world, Path(device))


def run(config: Config, names: list[str]) -> None:
    """Waits for each stack's answer to a step, so a busy computer only slows the flight.

    Without /use_sim_time it waits for nobody, as an aircraft would not, and stamps by the wall.
    """
    world = World(config, names)
    simulator, lockstep = world.simulator, world.lockstep
    clock = rospy.Publisher("/clock", Clock, queue_size=50, tcp_nodelay=True)
    # For the nodes outside the control loop, which would spend most of their time on /clock.
    coarse_clock = rospy.Publisher("/coarse_clock", Clock, queue_size=10, tcp_nodelay=True)
    ports = [_port_for(config, aircraft, world) for aircraft in simulator.aircraft]
    due, epoch = time.monotonic(), 0.0
    while not rospy.is_shutdown():
        with world.lock:
            world.faults.update()
            simulator.step()
            clock.publish(Clock(parts.ros_time(world.wall_time)))
            if simulator.tick % _COARSE == 0:
                coarse_clock.publish(Clock(parts.ros_time(world.wall_time)))
            # In flight the stamps keep to the physics: time lost in a stall moved no aircraft.
            if not (lockstep or any(port.aircraft.autopilot.armed for port in ports)):
                epoch = time.time() - (time.monotonic() - due) - simulator.now
            for port in ports:
                port.expected, port.epoch = False, epoch
                port.aircraft.emit(simulator.tick, port.publish)
        for port in ports:
            if lockstep:
                port.await_answer()
        # Lost time is made up only briefly: a sprint would starve the nodes outside the lockstep.
        due = max(due + PERIOD / config.simulation.speed, time.monotonic() - 0.05)
        time.sleep(max(due - time.monotonic(), 0.0))
