"""The paper's experiments, and ours. Errors are the true position against the reference."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Callable, Iterator

import numpy as np

from mrs_uav.core.geometry import Pose
from mrs_uav.trials.trial import Figure, Trial, between, circle, peak_acceleration

Figures = Iterator[Figure]
AIRFRAMES = ("f450", "f550", "t650", "x500")
AGILE: dict[str, Any] = {
    "estimation/initial": "rtk",
    "control/controller": "Se3Controller",
    "control/constraints": "agile",
    "control/gains": "tight",
}
_CONTROLLERS = ("MpcController", "Se3Controller")
_PASSTHROUGH = {"estimation/running": ["passthrough"]}


def steps(out: Path) -> Figures:
    """Steps in one and three axes under `agile`, with SE(3)."""
    series = {
        "one_axis": [(2, 0, 5), (-3, 0, 5), (7, 0, 5), (-13, 0, 5), (27, 0, 5)],
        "three_axes": [(3, 3, 7), (-5, -5, 3), (10, 10, 10), (-10, -10, 4)],
    }
    for name, goals in series.items():
        trial = Trial(out / name, AGILE)
        start = trial.now
        for goal in goals:
            trial.vehicle.goto(*goal)
        record = trial.finish()
        error = record.error[between(record, start)]
        yield Figure(f"{name}: mean error", error.mean(), "m", 0.1, "plots only")
        yield Figure(f"{name}: max error", error.max(), "m", 0.3, "plots only")


def _laps(
    out: Path, settings: dict[str, Any], airframe: str, shape: tuple[float, float, bool], laps: int
) -> tuple[float, float]:
    """Mean error after the first three laps, and in the last."""
    trial = Trial(out, settings, airframe)
    points, dt = circle(*shape)
    trial.vehicle.track(points, dt, loop=True)
    start, lap = trial.now, dt * len(points)
    trial.vehicle.sleep(laps * lap)
    record = trial.finish()
    settled, last = (record.error[between(record, start + n * lap)].mean() for n in (3, laps - 1))
    return settled, last


def paper_circle(out: Path) -> Figures:
    """5 m at 7 m/s for 20 laps, with drag learning on and off."""
    headings = (("nose_in", True, 0.05, "0.1"), ("constant", False, 0.1, "0.5"))
    for name, nose_in, limit, paper in headings:
        settled, last = _laps(out / name, AGILE, "t650", (5.0, 7.0, nose_in), 20)
        yield Figure(f"heading {name}: laps 4 to 20", settled, "m", limit, paper)
        yield Figure(f"heading {name}: lap 20", last, "m", limit)
    plain = {**AGILE, "control/learn_drag": False}
    for name, nose_in, _, paper in headings:
        settled, _ = _laps(out / f"{name}_no_drag", plain, "t650", (5.0, 7.0, nose_in), 20)
        yield Figure(f"heading {name}, no drag learning: laps 4 to 20", settled, "m", paper=paper)


def other_circles(out: Path) -> Figures:
    """Other radii, speeds and airframes, with the same gains."""
    cases = [("t650", 2.0, 4.0), ("t650", 10.0, 8.0), ("f450", 5.0, 6.5)]
    for airframe, radius, speed in [*cases, ("f550", 5.0, 7.0), ("x500", 5.0, 7.0)]:
        for heading, nose_in, limit in (("nose_in", True, 0.05), ("constant", False, 0.1)):
            name = f"{airframe}_{radius:g}m_{speed:g}mps_{heading}"
            settled, _ = _laps(out / name, AGILE, airframe, (radius, speed, nose_in), 6)
            yield Figure(f"{name}: laps 4 to 6", settled, "m", limit)


def noise(out: Path) -> Figures:
    """White noise on an unfiltered position and velocity, for 20 s in hover."""
    for controller in _CONTROLLERS:
        for sigma in (0.0, 0.1, 1.0, 2.0):
            settings = {**_PASSTHROUGH, "control/controller": controller}
            trial = Trial(out / f"{controller}_{sigma:g}", settings, height=10.0)
            start = trial.now
            trial.inject(noise={"passthrough": sigma})
            trial.world.run(20.0)
            record, ours = trial.finish(), controller == "MpcController"
            tilt = math.degrees(record.columns["tilt"][between(record, start)].max())
            label, paper = f"{controller}, σ = {sigma:g}", "" if ours or sigma < 1 else "excessive"
            yield Figure(f"{label}: max tilt", tilt, "°", 20.0 if ours else math.inf, paper)
            yield Figure(f"{label}: emergencies", trial.emergencies, "", 0 if ours else math.inf)


def jump(out: Path) -> Figures:
    """A 5 m jump of the estimate, with jump handling and emergency thresholds off."""
    off = {"eland": 0, "failsafe": 0, "innovation": 0}
    settings = {
        **_PASSTHROUGH,
        "estimation/absorb_jumps": False,
        "safety/control_error": {"default": off, "MpcController": off},
        "safety/max_tilt_error": 3.0,
        "safety/max_tilt": 3.0,
    }
    for controller in _CONTROLLERS:
        trial = Trial(out / controller, {**settings, "control/controller": controller})
        start = trial.now
        trial.inject(jump={"passthrough": (4.0, 3.0, 0.0)})
        trial.world.run(12.0)
        record, ours = trial.finish(), controller == "MpcController"
        after = between(record, start)
        limit, paper = (2.1, "2") if ours else (math.inf, "unbounded")
        speed = np.linalg.norm(record.rows("vx", "vy", "vz")[after], axis=1).max()
        acceleration = peak_acceleration(record, after)
        yield Figure(f"{controller}: max speed", speed, "m/s", limit, paper)
        yield Figure(f"{controller}: max acceleration", acceleration, "m/s²", limit, paper)
        yield Figure(f"{controller}: error left", trial.vehicle.status.error, "m", 0.05)


def switching(out: Path) -> Figures:
    """Switches in hover and at 4 m/s. The frame of slam_3d is 100 m and 90° from the others."""
    settings = {
        "estimation/running": ["rtk", "gps_garmin", "gps_baro", "slam_2d", "slam_3d", "optflow"],
        "simulation/sensors/slam_3d/origin": [80.0, -60.0, 0.0, math.pi / 2],
        **{
            f"estimation/estimators/{n}/constraints/fallback": "medium"
            for n in ("slam_2d", "slam_3d")
        },
    }
    estimators = ("slam_3d", "gps_garmin", "gps_baro", "slam_2d", "optflow", "rtk")
    changes = [{"controller": name} for name in reversed(_CONTROLLERS)]
    changes += [{"estimator": name} for name in estimators]

    trial, moments = Trial(out / "hover", settings), []
    for change in [{"tracker": "SpeedTracker"}, {"tracker": "MpcTracker"}, *changes]:
        moments.append(trial.now)
        trial.vehicle.switch(**change)
        trial.vehicle.sleep(0.8 if "tracker" in change else 2.0)
    record = trial.finish()
    windows = [record.position[between(record, t, t + 2.0)] for t in moments]
    moved = max(np.linalg.norm(window - window[0], axis=1).max() for window in windows)
    yield Figure("hover: largest move within 2 s of a switch", moved, "m", 0.1, "imperceptible")

    trial, moments = Trial(out / "moving", settings), []
    trial.vehicle.track(*circle(20.0, 3.99, nose_in=False), loop=True)
    trial.vehicle.sleep(40.0)
    for change in changes:
        moments.append(trial.now)
        trial.vehicle.switch(**change)
        trial.vehicle.sleep(3.0)
    record = trial.finish()
    errors = [
        (record.position - record.reference)[between(record, t + 0.02, t + 2.0)] for t in moments
    ]
    added = max(np.linalg.norm(error - error[0], axis=1).max() for error in errors)
    yield Figure("4 m/s: most error added within 2 s of a switch", added, "m", 0.2)


def disturbances(out: Path) -> Figures:
    """Wind, added mass and fading thrust, in hover."""
    cases: dict[str, tuple[dict[str, Any], float]] = {
        "wind": ({"wind": (5.0, 0.0, 0.0)}, 30.0),
        "mass": ({"mass": 0.7}, 20.0),
        "fading": ({"thrust": 0.85, "duration": 300.0}, 300.0),
    }
    for controller in _CONTROLLERS:
        for name, (fault, duration) in cases.items():
            settings = {"estimation/running": ["rtk"], "control/controller": controller}
            trial = Trial(out / f"{controller}_{name}", settings)
            trial.inject(**fault)
            trial.vehicle.sleep(duration)
            record, body = trial.finish(), trial.stack.aircraft.body
            last = between(record, trial.now - 5.0)
            # To the controller, weaker motors and more mass are the same thing.
            miss = record.columns["mass"][last].mean() * body.rotors.efficiency / body.mass - 1
            yield Figure(f"{controller}, {name}: error", record.error[last].mean(), "m", 0.05)
            yield Figure(f"{controller}, {name}: apparent mass off by", abs(100 * miss), "%", 5.0)


def sensors(out: Path) -> Figures:
    """Sensor trouble from the field. A lurch is acceleration that the reference did not ask for."""

    def rtk_outage(trial: Trial) -> None:
        trial.inject(sensor_loss=["rtk"], duration=5.0, jump={"rtk": (1.5, 0.0, 0.0)})
        trial.vehicle.sleep(8.0)
        trial.vehicle.switch(estimator="rtk")

    def rtk_datum(trial: Trial) -> None:
        trial.vehicle.switch(estimator="rtk")
        trial.vehicle.sleep(2.0)
        trial.inject(jump={"rtk": (0.0, 0.0, -67.0)})
        trial.vehicle.sleep(2.0)
        trial.vehicle.switch(estimator="gps_baro")

    def risen_ground(trial: Trial) -> None:
        for goal in ((0, 0, 30), (20, 0, 30), (20, 0, 10)):
            trial.vehicle.goto(*goal)

    def terrain_step(trial: Trial) -> None:
        trial.vehicle.goto(40.0, 0.0, 5.0)

    def plateau(height: float) -> dict[str, Any]:
        return {"simulation/blocks": [{"centre": [20, 0], "size": [20, 20], "height": height}]}

    cases: list[tuple[Callable[[Trial], None], dict[str, Any]]] = [
        (rtk_outage, {"estimation/initial": "rtk"}),
        (rtk_datum, {"simulation/sensors/rtk/origin": [0, 0, 67, 0]}),
        (risen_ground, plateau(7.0)),
        (terrain_step, plateau(2.0)),
    ]
    for fly, settings in cases:
        trial = Trial(out / fly.__name__, settings)
        start = trial.now
        fly(trial)
        trial.world.run(3.0)
        record = trial.finish()
        unasked = record.rows("vx", "vy", "vz") - record.rows("ref_vx", "ref_vy", "ref_vz")
        lurch = np.linalg.norm(unasked[between(record, start)], axis=1).max()
        yield Figure(f"{fly.__name__}: speed beside the reference's", lurch, "m/s", 0.3)
        yield Figure(f"{fly.__name__}: emergencies", trial.emergencies, "", 0)


def gains(out: Path) -> Figures:
    """A 1 m step with 40 ms of delay: as a goal, then as a bare jump of the estimate."""
    for airframe in AIRFRAMES:
        for group in ("supersoft", "soft", "tight"):
            settings = {**AGILE, **_PASSTHROUGH, "estimation/initial": None, "control/gains": group}
            settings["simulation/command_delay"] = 0.04
            trial = Trial(out / f"{airframe}_{group}", settings, airframe, height=2.0)
            start = trial.now
            trial.stack.call("control_manager/goto_relative", Pose(x=1.0))
            trial.vehicle.sleep(5.0)
            trial.inject(jump={"passthrough": (1.0, 0.0, 0.0)})
            trial.vehicle.sleep(10.0)
            record = trial.finish()
            for name, first, last, shift in (("goal", 0.0, 5.0, 0.0), ("jump", 5.0, 15.0, -1.0)):
                goal = record.reference[between(record, start + 4.9)][0] + (shift, 0.0, 0.0)
                window = between(record, start + first, start + last)
                astray = np.linalg.norm(record.position[window] - goal, axis=1) > 0.05
                settled = record.columns["t"][window][astray][-1] - start - first
                label = f"{airframe}, {group}, {name}: within 5 cm after"
                yield Figure(label, settled, "s", 0.6 * (last - first))


EXPERIMENTS: dict[str, Callable[[Path], Figures]] = {
    "steps": steps,
    "circle": paper_circle,
    "circles": other_circles,
    "noise": noise,
    "jump": jump,
    "switching": switching,
    "disturbances": disturbances,
    "sensors": sensors,
    "gains": gains,
}
