"""Prints, as JSON, how long each fault takes to draw an event. It also runs on the last release."""

import json
import math
import multiprocessing

from mrs_uav.config.faults import Fault
from mrs_uav.config.loading import Layer, load_config
from mrs_uav.missions.vehicle import Vehicle
from mrs_uav.sim.headless import Headless

FAULTS = {
    "no position": {"sensor_loss": ["gnss", "rtk", "autopilot", "rangefinder"]},
    "the source in use falls silent": {"sensor_loss": ["rtk"]},
    "the estimation manager dies": {"kill": "estimation_manager"},
    "a motor stops": {"motor": [0, 0.0]},
    "the thrust halves": {"thrust": 0.5},
    "the thrust falls to 40 %": {"thrust": 0.4},
    "an obstacle": {"obstacle": [0, 0.5]},
    "the RC switch": {"rc": {7: 1}},
    "the pilot takes over": {"pilot": "POSCTL"},
    "a low battery": {"battery": 0.08},
}
#: A fault begins at each of these steps [s] of the slowest rate group's cycle.
STEP, STEPS = 0.01, 20
PATIENCE = 10.0


def hovering():
    world = Headless(
        load_config(overrides=[Layer("reactions", {"estimation": {"initial": "rtk"}})])
    )
    vehicle = Vehicle(world.stacks["uav1"])
    vehicle.take_off()
    vehicle.goto(0, 0, 10)
    world.run(math.ceil(world.now) + 3 - world.now)
    return world


def reaction(fault, steps):
    """The first event, and the time [s] until it."""
    stack = WORLD.stacks["uav1"]
    WORLD.run(steps * STEP)
    began = WORLD.now
    stack.events.clear()
    WORLD.faults.apply(Fault(**fault), stack.aircraft)
    while WORLD.now < began + PATIENCE:
        WORLD.run(STEP)
        for event in stack.events:
            if event.name != "fault_injected":
                return event.name, WORLD.now - began
    return "nothing", PATIENCE


WORLD = hovering()
# Each fault begins in a fresh copy of the same hover.
with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
    found = {
        name: pool.starmap(reaction, [(fault, steps) for steps in range(STEPS)], chunksize=1)
        for name, fault in FAULTS.items()
    }
print(json.dumps(found))
