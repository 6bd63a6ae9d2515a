"""What each mechanism of the controllers is worth: the same flights with each taken out in turn."""

import contextlib
import math
import multiprocessing
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

from mrs_uav.controllers.response import Response
from mrs_uav.controllers.ringing import Ringing
from mrs_uav.core.errors import Refusal
from mrs_uav.missions.vehicle import Emergency, Interrupted
from mrs_uav.trials.experiments import AGILE
from mrs_uav.trials.trial import Trial, between, circle

SEEDS = (0, 1, 2)
TASKS = ("circle", "gusts", "load", "battery")
#: The x500, as its file describes it; and with more mass and delay than that says.
AIRFRAMES = {
    "well described": {},
    "badly described": {"simulation/extra_mass": 0.3, "simulation/command_delay": 0.12},
    "gains too stiff": {"gains/tight/kqrp": 19.0, "simulation/command_delay": 0.05},
}
NO_INTEGRATORS = {f"gains/tight/{key}": 0.0 for key in ("kiwxy", "kibxy", "km")}
#: Settings, or a class that is to learn nothing.
WITHOUT = {
    "nothing": {},
    "accelerometer": {"control/indi": False},
    "integrators": NO_INTEGRATORS,
    "drag": {"control/learn_drag": False},
    "voltage": {"control/compensate_voltage": False},
    "learned response": Response,
    "ringing detector": Ringing,
}


def tasks(trial):
    """Flies each of `TASKS`, and yields how many of its last seconds count."""
    vehicle, (points, dt) = trial.vehicle, circle(5.0, 5.0, nose_in=False)
    vehicle.track(points, dt, loop=True)
    vehicle.sleep(2 * len(points) * dt)
    yield len(points) * dt
    vehicle.hover()
    vehicle.sleep(2.0)
    trial.inject(wind=[4, 0, 0], gusts=2.0)
    vehicle.sleep(6.0)
    yield 6.0
    trial.inject(wind=[0, 0, 0], gusts=0.0, mass=0.3)
    vehicle.sleep(3.0)
    yield 3.0
    for charge in np.linspace(0.9, 0.5, 30):
        trial.inject(battery=charge)
        vehicle.sleep(0.2)
    yield 3.0


def fly(airframe, without, seed):
    """The mean true error [m] in each task. It is infinite from an emergency on."""
    change, spans = WITHOUT[without], []
    settings = {**AGILE, **AIRFRAMES[airframe], **(change if isinstance(change, dict) else {})}
    settings["airframe/voltage"] = {"reference": 16.0, "exponent": 2}
    settings.update({"simulation/realism": "field", "simulation/seed": seed})
    with contextlib.ExitStack() as stack:
        if not isinstance(change, dict):
            stack.enter_context(mock.patch.object(change, "update", lambda *_: False))
        stack.enter_context(contextlib.suppress(Emergency, Interrupted, Refusal))
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        trial = Trial(Path(folder), settings, "x500", height=5.0)
        with contextlib.suppress(Emergency, Interrupted, Refusal):
            spans.extend((trial.now - seconds, trial.now) for seconds in tasks(trial))
        record = trial.finish()
    errors = [record.error[between(record, *span)].mean() for span in spans]
    return errors + [math.inf] * (len(TASKS) - len(errors))


def measure(mechanisms=tuple(WITHOUT)):
    print(f"{'mean error [m], without':35}", *(f"{task:>7}" for task in TASKS))
    with multiprocessing.Pool() as pool:
        cases = [(airframe, without) for airframe in AIRFRAMES for without in mechanisms]
        flights = [[pool.apply_async(fly, (*case, seed)) for seed in SEEDS] for case in cases]
        for (airframe, without), seeds in zip(cases, flights):
            errors = np.mean([flight.get() for flight in seeds], axis=0)
            print(f"{airframe:17} {without:17}", *(f"{e:7.3f}" for e in errors), flush=True)
