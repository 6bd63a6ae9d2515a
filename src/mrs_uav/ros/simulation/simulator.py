"""The built-in simulator as a ROS node: it owns /clock, and stands in for MAVROS and PX4."""

from __future__ import annotations

import time
from pathlib import Path

from mrs_uav.config.schema import Config
from mrs_uav.ros.node import Node
from mrs_uav.ros.simulation.port import Port
from mrs_uav.ros.simulation.world import World
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.physics import PERIOD

_COARSE = 5


def _port_for(node: Node, config: Config, aircraft: Aircraft, world: World) -> Port:
    device = node.setting(f"/{aircraft.name}/mavros/fcu_url")
    if not device:
        return Port(node, config, aircraft, world)
    from mrs_uav.ros.simulation.serial_port import SerialPort

    return SerialPort(node, config, aircraft, world, Path(device))


def simulate(node: Node, config: Config, names: list[str]) -> None:
    """Waits for each stack's answer to a step, so a busy computer only slows the flight.

    Without /use_sim_time it waits for nobody, as an aircraft would not, and stamps by the wall.
    """
    world = World(config, names, bool(node.is_simulated))
    ports = [_port_for(node, config, aircraft, world) for aircraft in world.simulator.aircraft]
    try:
        _run(node, config, world, ports)
    finally:
        for port in ports:
            port.close()


def _run(node: Node, config: Config, world: World, ports: list[Port]) -> None:
    simulator, lockstep = world.simulator, world.lockstep
    # The second is for nodes outside the control loop, whose time would go mostly to /clock.
    clocks = {
        every: node.publisher(name, "rosgraph_msgs/Clock")
        for name, every in (("/clock", 1), ("/coarse_clock", _COARSE))
        if lockstep
    }
    due, epoch = time.monotonic(), 0.0
    while node.is_running:
        with world.lock:
            world.faults.update()
            simulator.step()
            for every, clock in clocks.items():
                if simulator.tick % every == 0:
                    clock.publish({"clock": world.wall_time})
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
