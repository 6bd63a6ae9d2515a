"""What can be done to a simulated flight."""

from __future__ import annotations

import math
from collections import deque
from typing import Callable, Dict, List, Optional, Tuple

import numpy as np

from mrs_uav.config.fields import Count, NonNegative, Number, Positive, Section, Share, Triple
from mrs_uav.core.errors import InputError, unknown
from mrs_uav.core.records import PeerPrediction
from mrs_uav.core.sensors import Obstacles
from mrs_uav.managers import topics
from mrs_uav.sim.autopilot import MODES
from mrs_uav.sim.headless import Headless, Stack
from mrs_uav.sim.noise import Noise
from mrs_uav.sim.sensors import PERIOD

_CHANNELS = (0.5,) * 4 + (0.0,) * 4


class Fault(Section):
    """Any number of these at once."""

    duration: Optional[Positive] = None
    """Of a sensor loss, link loss or obstacle, or of the thrust's fading [s]; else for good."""
    sensor_loss: List[str] = []
    """Sensors that fall silent."""
    freeze: List[str] = []
    """Sensors that go on reporting what they see now."""
    jump: Dict[str, Triple] = {}
    """Added to each named sensor's position [m]."""
    noise: Dict[str, NonNegative] = {}
    """Each named sensor's noise on position [m] and on velocity [m/s]."""
    delay: Dict[str, NonNegative] = {}
    """Each named sensor's delay [s]."""
    wind: Optional[Triple] = None
    """Mean wind [m/s]."""
    gusts: Optional[NonNegative] = None
    """Their standard deviation [m/s]."""
    mass: Optional[Number] = None
    """Added to the true mass [kg]."""
    thrust: Optional[Share] = None
    """Share of the nominal thrust that the motors give."""
    snag: Optional[bool] = None
    """Ties one leg to where it is, or frees it."""
    link_loss: bool = False
    """Cuts the link between MAVROS and the autopilot."""
    battery: Optional[Share] = None
    """Sets the charge."""
    pilot: Optional[str] = None
    """A PX4 mode that the pilot selects."""
    rc: Optional[Dict[Count, Share]] = None
    """RC channels from 0 to 1. The other sticks are centred and the other switches off."""
    obstacle: Optional[Tuple[Count, Positive]] = None
    """One of 8 sectors of `bumper/obstacle_sectors`, and a distance that it keeps reporting."""
    kill: Optional[str] = None
    """A manager that dies."""
    restart: Optional[str] = None
    """A dead manager that starts again."""
    predictions: Optional[Tuple[Share, NonNegative]] = None
    """Share of all vehicles' predictions that are lost, and the delay of the rest [s]."""

    def check(self, stack: Stack) -> None:
        sensors, managers = stack.aircraft.sensors, stack.managers
        for kind, names, choices in (
            (
                "sensor",
                [*self.sensor_loss, *self.freeze, *self.jump, *self.noise, *self.delay],
                sensors,
            ),
            ("mode", [self.pilot], MODES),
            ("manager", [self.kill, self.restart], managers),
        ):
            for name in names:
                if name is not None and name not in choices:
                    raise InputError(unknown(kind, name, choices))
        if self.mass is not None and stack.aircraft.body.mass + self.mass <= 0:
            raise InputError(f"mass: {self.mass:g} leaves the vehicle without any")

    def apply(self, world: Headless, stack: Stack) -> None:
        end = world.now + (self.duration or math.inf)
        self._disturb_sensors(stack, end)
        self._disturb_body(world, stack)
        aircraft = stack.aircraft
        if self.link_loss:
            aircraft.link_down_until = end
        if self.battery is not None:
            aircraft.charge = self.battery
        if self.pilot:
            aircraft.autopilot.has_radio = True
            aircraft.autopilot.set_mode(self.pilot)
        if self.rc is not None:
            aircraft.rc_channels = tuple(self.rc.get(k, rest) for k, rest in enumerate(_CHANNELS))
            aircraft.autopilot.has_radio = True
        if self.obstacle:
            sectors = np.where(np.arange(8) == self.obstacle[0], self.obstacle[1], math.inf)
            seen = Obstacles(world.now, sectors, math.inf, math.inf)
            _repeat(world, end, lambda: stack.publish(topics.SECTORS, seen))
        if self.kill:
            stack.kill(self.kill)
        if self.restart:
            stack.start(self.restart)
        if self.predictions:
            _degrade_network(world, *self.predictions)

    def _disturb_sensors(self, stack: Stack, end: float) -> None:
        sensors = stack.aircraft.sensors
        for name in self.sensor_loss:
            sensors[name].silent_until = end
        for name in self.freeze:
            sensors[name].frozen = stack.aircraft.body.truth
        for name, offset in self.jump.items():
            sensors[name].offset = sensors[name].offset + offset
        for name, noise in self.noise.items():
            sensors[name].adjust(noise=noise, velocity_noise=noise)
        for name, delay in self.delay.items():
            sensors[name].adjust(delay=delay)

    def _disturb_body(self, world: Headless, stack: Stack) -> None:
        simulator, body = world.simulator, stack.aircraft.body
        for key, value in (("velocity", self.wind), ("gusts", self.gusts)):
            if value is not None:
                simulator.wind = simulator.wind.model_copy(update={key: value})
        if self.mass is not None:
            body.mass += self.mass
            simulator.physics.set_mass(simulator.aircraft.index(stack.aircraft), body.mass)
        if self.snag is not None:
            body.snag(self.snag)
        if self.thrust is not None:
            times = (world.now, world.now + (self.duration or PERIOD))
            shares = (body.rotors.efficiency, self.thrust)

            def fade() -> None:
                body.rotors.efficiency = float(np.interp(world.now, times, shares))

            _repeat(world, times[1] + PERIOD, fade)


def _repeat(world: Headless, end: float, action: Callable[[], None]) -> None:
    world.after_step.append(lambda: action() if world.now <= end else None)


def _degrade_network(world: Headless, loss: float, delay: float) -> None:
    chance = Noise(world.config.simulation.seed, "network").generator
    in_transit: deque[tuple[float, Callable[[PeerPrediction], None], PeerPrediction]] = deque()

    def lossy(deliver: Callable[[PeerPrediction], None]) -> Callable[[PeerPrediction], None]:
        def send(prediction: PeerPrediction) -> None:
            if chance.random() >= loss:
                in_transit.append((world.now + delay, deliver, prediction))

        return send

    def deliver_due() -> None:
        while in_transit and in_transit[0][0] <= world.now:
            _, deliver, prediction = in_transit.popleft()
            deliver(prediction)

    for name in world.stacks:
        route = world.listeners.setdefault(topics.prediction_of(name).name, [])
        route[:] = map(lossy, route)
    world.after_step.append(deliver_due)
