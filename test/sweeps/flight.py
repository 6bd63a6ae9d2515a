"""A flight in `field` under the referee's eye."""

import numpy as np

from mrs_uav.config.faults import Fault
from mrs_uav.config.loading import shipped
from mrs_uav.core.errors import Refusal
from mrs_uav.core.geometry import Pose
from mrs_uav.managers import topics
from mrs_uav.missions.vehicle import Vehicle
from mrs_uav.sim.headless import Headless
from mrs_uav.trials.referee import Referee
from mrs_uav.trials.trial import circle
from support import configured

AIRFRAMES = list(shipped("airframe"))


def wind(speed, bearing, gusts=0.0):
    velocity = [speed * float(f(bearing)) for f in (np.cos, np.sin)]
    return {"simulation/wind": {"velocity": [*velocity, 0], "gusts": gusts}}


class Flight:
    def __init__(self, airframe, seed, settings=None):
        settings = {"simulation/realism": "field", "simulation/seed": seed, **(settings or {})}
        self.world = Headless(configured(settings, airframe))
        self.stack = self.world.stacks["uav1"]
        self.body, self.autopilot = self.stack.aircraft.body, self.stack.aircraft.autopilot
        self.vehicle, self.referee = Vehicle(self.stack), Referee(self.world)

    @property
    def position(self):
        return self.body.truth.position

    @property
    def phase(self):
        return self.stack.status().phase

    @property
    def emergencies(self):
        return [event.name for event in self.stack.events if event.emergency]

    def inject(self, **fault):
        self.world.faults.apply(Fault(**fault), self.stack.aircraft)

    def until(self, condition, timeout):
        """The time that it took; infinite if it never held."""
        began = self.world.now
        while not condition():
            if self.world.now - began > timeout:
                return np.inf
            self.world.run(0.05)
        return self.world.now - began

    def until_disarmed(self, timeout=90):
        return self.until(lambda: not self.autopilot.armed, timeout)

    def ask(self, service, *arguments):
        """False if it is refused, as after an emergency that came first."""
        try:
            self.stack.call(service, *arguments)
        except Refusal:
            return False
        return True

    def send_to(self, x, y, z, heading=0.0, frame="world_origin"):
        return self.ask("control_manager/reference", Pose(x, y, z, heading), frame)

    def hover_at(self, height, settle=3.0):
        self.vehicle.take_off()
        self.send_to(0, 0, height)
        self.world.run(0.5)
        self.until(lambda: not self.stack.status().have_goal, 60)
        self.world.run(settle)
        return self

    def circle_error(self, speed, nose_in):
        """The mean true error [m] in laps 4 and 5 of a 5 m circle."""
        points, dt = circle(5.0, speed, nose_in)
        self.vehicle.track(points, dt, loop=True)
        self.world.run(3 * len(points) * dt)
        errors = []
        self.stack.listen(
            topics.CONTROL_STEP, lambda step: errors.append(step.reference.position - self.position)
        )
        self.world.run(2 * len(points) * dt)
        return float(np.linalg.norm(errors, axis=1).mean())
