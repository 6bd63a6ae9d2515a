"""Aircraft that the stack has never seen."""

import contextlib
import io
import math
import tempfile
from pathlib import Path

import numpy as np
import yaml

from mrs_uav.cli.main import main
from mrs_uav.config.loading import load_config
from mrs_uav.sim.noise import Draws
from support import ROOT, configured
from sweeps.flight import AIRFRAMES, Flight

#: The gain [1/s] of the stand-in's rate loop.
RATE_GAIN = 20.0


def airframe(mass, motors, hover, b):
    curve = {"n_motors": motors, "a": (hover - b) / math.sqrt(9.81 * mass / motors), "b": b}
    return {"uav_mass": mass, "motor_params": curve}


def identified(seed):
    """0.8 to 15 kg with 20 to 100 ms of delay, described with a thrust that is 20 % off."""
    dice = np.random.default_rng(seed)
    mass, motors = 0.8 * (15 / 0.8) ** dice.random(), int(dice.choice([4, 6]))
    hover, b, delay = dice.uniform(0.4, 0.55), dice.uniform(-0.2, 0), dice.integers(2, 11) / 100
    described = b + (hover - b) / math.sqrt(dice.choice([0.8, 1.2]))
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(io.StringIO()):
        true, told, config, found = (Path(name, f"{stem}.yaml") for stem in "abcd")
        true.write_text(yaml.safe_dump(airframe(mass, motors, hover, b)))
        told.write_text(yaml.safe_dump(airframe(mass, motors, described, b)))
        calm = {"realism": "field", "seed": seed, "airframe": str(true)}
        calm["command_delay"] = float(delay)
        wind = {"velocity": [dice.uniform(0, 3), 0, 0], "gusts": 0.3}
        config.write_text(yaml.safe_dump({"simulation": {**calm, "wind": wind}}))
        files = f"--airframe={told}", f"--config={config}", f"--out={name}/record"
        failed = main(["mission", str(ROOT / "examples" / "identification.py"), *files])
        if failed or main(["calibrate", f"{name}/record", f"--out={found}"]):
            return False, {"refused or had an emergency": 1}
        result = load_config(found).airframe
        hover_error = abs(result.hover_throttle / _hovers_at(told, seed, calm) - 1)
        error, speed, alarms = _fastest_circle(found, seed, calm)
        draws = Draws(configured({"simulation": calm}).simulation, "uav1")
    torque = (1 + draws.imperfections("inertia_error", 2)) * (
        1 + draws.imperfection("thrust_error")
    )
    late = abs(result.response_time - delay - float(np.mean(1 / (RATE_GAIN * torque))))
    figures = {"hover error [%]": 100 * hover_error, "response error [ms]": float(1e3 * late)}
    figures.update({"circle error [m]": error, "speed": [speed], "alarms": alarms})
    return hover_error < 0.02 and late < 0.015 and error < 0.1 and not alarms, figures


def _fastest_circle(airframe, seed, calm):
    """Of 5 m, at 7 m/s or as fast as four fifths of the full thrust allow in `field`'s air."""
    control = {"controller": "Se3Controller", "constraints": "agile", "gains": "tight"}
    flight = Flight(
        airframe, seed, {"simulation": calm, "estimation/initial": "rtk", "control": control}
    )
    known = flight.world.config.airframe
    most = 0.8 * known.motor_params.force(0.9) / known.uav_mass
    speeds = np.arange(7, 1, -0.25)
    speed = next(v for v in speeds if math.hypot(9.81, v * v / 5, 0.4 * v) < most * (1 - 0.03 * v))
    error = flight.hover_at(5, settle=0).circle_error(speed, nose_in=seed % 2 == 0)
    return error, float(speed), flight.emergencies


def delayed_step(seed):
    """A 6 m step under `agile` with 80 ms of delay, of which the airframe file knows nothing."""
    controller, gains = (
        *(("Se3Controller", group) for group in ("tight", "soft", "supersoft")),
        ("MpcController", "soft"),
        ("EmergencyController", "soft"),
    )[seed // 5 % 5]
    control = {"controller": controller, "constraints": "agile", "gains": gains}
    simulation = {"command_delay": 0.08, "realism": ("field", "ideal")[seed // 25 % 2]}
    settings = {"estimation/initial": "rtk", "control": control, "simulation": simulation}
    flight = Flight(AIRFRAMES[seed % 5], seed, settings).hover_at(5, settle=0)
    bearing = np.random.default_rng(seed).uniform(0, math.tau)
    goal = 6 * math.cos(bearing), 6 * math.sin(bearing), 5
    flight.send_to(*goal, 3.14 * (seed % 2))
    errors = [flight.world.run(0.1) or flight.stack.status().error for _ in range(60)]
    passed = not flight.emergencies and math.dist(flight.position, goal) < 0.5
    return passed, {"error [m]": max(errors), "alarms": flight.emergencies}


def field_circle(seed):
    """The paper's circle on RTK. Even seeds keep the nose to the centre."""
    control = {"controller": "Se3Controller", "constraints": "agile", "gains": "tight"}
    flight = Flight("t650", seed, {"estimation/initial": "rtk", "control": control})
    error = flight.hover_at(5, settle=0).circle_error(7.0, nose_in=seed % 2 == 0)
    return error < 0.04 and not flight.emergencies, {"error [m]": error}


def _hovers_at(told, seed, calm):
    flight = Flight(told, seed, {"simulation": calm}).hover_at(3, settle=1)
    throttles = [flight.world.run(0.1) or flight.stack.status().throttle for _ in range(50)]
    return float(np.mean(throttles))


FAMILIES = {identified: 20, delayed_step: 50, field_circle: 10}
