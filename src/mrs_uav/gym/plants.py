"""A vehicle that hovers at the start of an episode, and the state that a controller would get."""

from __future__ import annotations

import math

from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import GRAVITY, UP, ZERO, heading_of
from mrs_uav.core.records import Command, Estimate, State
from mrs_uav.core.sensors import Setpoint
from mrs_uav.managers import topics
from mrs_uav.managers.autopilot import recognise
from mrs_uav.missions.vehicle import Vehicle
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.headless import Headless
from mrs_uav.sim.physics import PERIOD
from mrs_uav.sim.simulator import Simulator

#: Above the ground [m].
START_HEIGHT = 5.0
#: The managers that go on: they estimate, and keep the autopilot's streams up.
_SENSING = ("estimation_manager", "hw_api")


class Plant:
    """With the true state. It has no sensors to simulate, and so is quick."""

    def __init__(self, config: Config) -> None:
        settings = config.simulation.model_copy(update={"start_height": START_HEIGHT})
        self._simulator = Simulator(config.model_copy(update={"simulation": settings}), ["uav1"])
        self._take_over(config, self._simulator.aircraft[0])
        body, autopilot = self.aircraft.body, self.aircraft.autopilot
        count = len(body.rotors.speeds)
        body.rotors.speeds[:] = [math.sqrt(body.mass * GRAVITY / count)] * count
        hover = self._make.thrust(config.airframe.hover_throttle, self._curve)
        autopilot.receive(Setpoint(0.0, ZERO, hover), 0.0)
        autopilot.set_mode(autopilot.external_mode)

    def _take_over(self, config: Config, aircraft: Aircraft) -> None:
        self.aircraft, self._curve = aircraft, config.airframe.motor_params
        make = recognise(aircraft.autopilot.external_mode)
        assert make
        self._make = make

    @property
    def state(self) -> State:
        body = self.aircraft.body
        stamp, position, velocity, attitude, rates = body.truth
        acceleration = attitude.dot(body.specific_force) - GRAVITY * UP
        return State(stamp, position, velocity, acceleration, attitude, rates, heading_of(attitude))

    def step(self, command: Command) -> None:
        thrust = self._make.thrust(command.throttle, self._curve)
        self.aircraft.receive(Setpoint(0.0, command.body_rate, thrust))
        self._advance()

    def _advance(self) -> None:
        self._simulator.step()
        self.aircraft.keep_time(self._simulator.tick)
        self.aircraft.link.advance(self._simulator.now)


class EstimatedPlant(Plant):
    """The whole stack takes off. Then the policy takes the control manager's place."""

    def __init__(self, config: Config) -> None:
        self._world = Headless(config)
        stack = self._world.stacks["uav1"]
        stack.listen(topics.ESTIMATE, self._on_estimate)
        vehicle = Vehicle(stack)
        vehicle.take_off()
        vehicle.goto(*vehicle.pose[:2], START_HEIGHT)
        for name in set(stack.managers) - set(_SENSING):
            stack.kill(name)
        self._take_over(config, stack.aircraft)

    def _on_estimate(self, estimate: Estimate) -> None:
        self._state = estimate.state

    @property
    def state(self) -> State:
        return self._state

    def _advance(self) -> None:
        self._world.run(PERIOD)
