"""Forests, traps and narrow ways, and a navigator that fails at speed. The truth judges them."""

import math
import multiprocessing
import os
import tempfile
import weakref
from pathlib import Path

import numpy as np

from mrs_uav.config.obstacles import obstacles_of
from mrs_uav.missions.vehicle import Emergency, Interrupted
from support import DATA
from sweeps.flight import AIRFRAMES, Flight, wind

WORLDS = DATA / "worlds"
NAVIGATING = {"navigation/enabled": True, "simulation/lidar_3d": True}
#: A depth camera that looks ahead.
CAMERA = {"width": 87, "lowest": -29, "highest": 29}


def fence(west, south, east, north, ceiling):
    corners = [west, south, east, south, east, north, west, north]
    return {
        "world/safety_area": {"horizontal": {"points": corners}, "vertical": {"max_z": ceiling}}
    }


def box(x, y, length, width, height=5.0, z=None):
    return (x, y, z or height / 2), f"<box><size>{length} {width} {height}</size></box>"


def pole(x, y, radius, height=5.0):
    size = f"<radius>{radius}</radius><length>{height}</length>"
    return (x, y, height / 2), f"<cylinder>{size}</cylinder>"


def world_text(*solids):
    models = "".join(
        f"<model name='m{k}'><pose>{x} {y} {z} 0 0 0</pose><link name='l'><collision name='c'>"
        f"<geometry>{shape}</geometry></collision></link></model>"
        for k, ((x, y, z), shape) in enumerate(solids)
    )
    return f"<sdf version='1.6'><world name='w'>{models}</world></sdf>"


def among(solids, airframe, seed, settings):
    folder = tempfile.TemporaryDirectory()
    (file := Path(folder.name) / "a.world").write_text(world_text(*solids))
    flight = Flight(airframe, seed, {**NAVIGATING, "simulation/obstacles": str(file), **settings})
    weakref.finalize(flight, folder.cleanup)
    return flight


def cross(flight, goal, timeout=200):
    """`made_good` is the straight distance over the time until it is within a metre."""
    if not flight.autopilot.armed:
        flight.vehicle.take_off()
    start, began, track, trouble = flight.position, flight.world.now, [], ""
    flight.world.after_step.append(lambda: track.append(flight.body.truth))
    try:
        flight.vehicle.navigate(*goal, timeout=timeout)
    except (Emergency, Interrupted, TimeoutError) as error:
        trouble = str(error)
    there = next(t.stamp for t in track if math.dist(t.position, flight.position) < 1.0)
    figures = {
        "made_good": math.dist(start, flight.position) / max(there - began, 0.1),
        "top_speed": max(float(np.linalg.norm(truth.velocity)) for truth in track),
        "clearance": flight.referee.clearance,
        "time": flight.world.now - began,
        "collisions": int(flight.body.collided),
        "trouble": trouble,
    }
    return not (trouble or flight.body.collided or flight.emergencies), figures


def seeded_forest(seed):
    """40 m through trunks that cover 5 to 20 %, in up to 3 m/s of wind."""
    dice = np.random.default_rng(seed)
    forest = {"cover": (0.1, 0.2, 0.05, 0.15)[seed % 4], "centre": [20, 0], "size": [32, 26]}
    settings = {**NAVIGATING, **fence(-5, -12, 45, 12, 4.0), "simulation/forest": forest}
    settings.update({**wind(dice.uniform(0, 3), dice.uniform(0, 7)), "control/constraints": "fast"})
    flight = Flight(AIRFRAMES[seed % len(AIRFRAMES)], seed, settings)
    passed, figures = cross(flight, (40, 0, 2))
    return passed, {**figures, "widest_way": widest_way(flight.world.config, 12)}


def widest_way(config, half_width):
    """The most clearance [m] that any way through has: the least that a chain of gaps bars it."""
    x, y, radius = np.array(
        [(*t.centre[:2], t.half_size[0]) for t in obstacles_of(config.simulation)]
    ).T
    gaps = np.pad(
        (np.hypot(x - x[:, None], y - y[:, None]) - radius - radius[:, None]) / 2,
        (0, 2),
        constant_values=99,
    )
    gaps[-2:, :-2] = half_width + np.outer((1, -1), y) - radius
    gaps[:-2, -2:] = gaps[-2:, :-2].T
    for k in range(len(gaps)):
        gaps = np.minimum(gaps, np.maximum(gaps[:, k, None], gaps[k]))
    return float(gaps[-1, -2] - config.vehicle_radius)


def _shared(name, seed, limits, area, goal):
    settings = {**NAVIGATING, **area, "simulation/obstacles": str(WORLDS / f"{name}.world")}
    return cross(Flight("f450", seed, {**settings, "control/constraints": limits}), goal)


def sando(seed):
    name = ("sando_easy", "sando_medium")[seed % 2]
    passed, figures = _shared(name, seed, "fast", fence(-5, -20, 110, 20, 5.0), (105, 0, 3))
    return passed and figures["made_good"] >= 3.5, figures


def sando_agile(seed):
    passed, figures = _shared(
        "sando_easy", seed, "agile", fence(-5, -20, 110, 20, 5.0), (105, 0, 3)
    )
    return passed and figures["top_speed"] > 8, figures


def faster(seed):
    area = fence(-3, -3, 53, 53, 3.0)
    passed, figures = _shared(f"faster_{seed % 3}", seed, "fast", area, (50, 50, 2))
    return passed and figures["made_good"] >= 2.5, figures


def bug_trap(seed):
    return _shared("faster_bugtrap", seed, "fast", fence(-10, -30, 55, 30, 2.8), (50, 0, 2))


def door(seed):
    """1.5 m wide and 2.5 m high, in a wall across the whole area."""
    y = np.random.default_rng(seed).uniform(-3, 3)
    walls = [box(6, y + side * 10.75, 0.2, 20) for side in (-1, 1)] + [box(6, y, 0.2, 2, 2.5, 3.75)]
    return cross(among(walls, "f450", seed, fence(-4, -8, 16, 8, 4.0)), (12, 0, 1.5))


def thin_pole(seed):
    """5 cm thick, on the straight way, and met at full speed."""
    poles = [pole(np.random.default_rng(seed).uniform(22, 28), 0, 0.025)]
    settings = {"control/constraints": "fast", "estimation/initial": "rtk"}
    return cross(among(poles, AIRFRAMES[seed % len(AIRFRAMES)], seed, settings), (40, 0, 2))


def aisle(seed):
    """2.2 m wide and 16 m long, with the bumper on. Within it, SLAM closes a loop by up to 1 m."""
    dice = np.random.default_rng(seed)
    racks = [box(12, side * 4.1, 16, 6) for side in (-1, 1)]
    settings = {"estimation/running": ["slam_3d"], "simulation/gnss": False}
    settings.update({"simulation/lidar": True, "control/constraints": "medium"})
    flight = among(racks, "f450", seed, {**settings, **fence(-4, -6, 28, 6, 4.0)})
    place, jump = dice.uniform(8, 14), (*dice.choice((-1, 1), 2) * dice.uniform(0.4, 0.7, 2), 0.1)
    closures = [jump]

    def close_loop():
        if closures and flight.position[0] > place:
            flight.inject(jump={"slam_3d": closures.pop()})

    flight.world.after_step.append(close_loop)
    passed, figures = cross(flight, (24, 0, 1.5))
    bumps = sum(event.name == "bumper" for event in flight.stack.events)
    return passed and not (bumps or closures), {**figures, "bumps": bumps}


def narrow_sensor(seed):
    """It starts facing away from the forest."""
    settings = {**NAVIGATING, **fence(-5, -12, 45, 12, 4.0), "simulation/forest": {}}
    settings["navigation"] = {"field_of_view": CAMERA, "range": [0.3, 8]}
    settings["simulation/sensors/lidar_3d"] = {"view": CAMERA, "reach": 9, "least_range": 0.3}
    return cross(Flight("x500", seed, {**settings, "simulation/starts": [[0, 0, 3]]}), (40, 0, 2))


FAILURES = {
    "killed": {"kill": "navigator"},
    "hung": {"hang": "navigator", "duration": 2.0},
    "silenced": {"sensor_loss": ["lidar_3d"]},
}


def after_failure(flight, kind):
    """The least clearance [m] until it stands, or flies on for 2 s after the hang."""
    flight.inject(**FAILURES[kind])
    flight.referee.clearance = math.inf
    flight.world.run(4.0 if kind == "hung" else 1.0)
    if kind != "hung":
        assert flight.until(lambda: np.linalg.norm(flight.body.truth.velocity) < 0.2, 12) < math.inf
        flight.world.run(0.5)
    return -math.inf if flight.body.collided or flight.emergencies else flight.referee.clearance


def failing_navigator(seed, every=0.1, leg=4.0):
    """At each instant of a leg into a dense forest, a copy of the flight suffers each failure."""
    settings = {**NAVIGATING, **fence(-5, -12, 65, 12, 4.0), "control/constraints": "fast"}
    settings["simulation/forest"] = {"cover": 0.15, "centre": [38, 0], "size": [40, 26]}
    flight = Flight("f450", seed, settings)
    flight.vehicle.take_off()
    flight.vehicle.navigate(60, 0, 2, wait=False)
    flight.until(lambda: flight.position[0] > 8, 20)
    clearances, speeds = [], []
    for _ in range(round(leg / every)):
        speeds.append(float(np.linalg.norm(flight.body.truth.velocity)))
        clearances += [_in_copy(after_failure, flight, kind) for kind in FAILURES]
        flight.world.run(every)
    figures = {"clearance": min(clearances), "top_speed": max(speeds), "failures": len(clearances)}
    return min(clearances) > 0, figures


def _in_copy(function, *arguments):
    receiver, sender = multiprocessing.Pipe(duplex=False)
    if not (child := os.fork()):
        try:
            sender.send(function(*arguments))
        finally:
            os._exit(0)
    sender.close()
    os.waitpid(child, 0)
    return receiver.recv()


FAMILIES = {
    seeded_forest: 50,
    sando: 4,
    sando_agile: 2,
    faster: 6,
    bug_trap: 2,
    door: 5,
    thin_pole: 5,
    aisle: 5,
    narrow_sensor: 3,
    failing_navigator: 1,
}
