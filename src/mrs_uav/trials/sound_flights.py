"""Flights in `field` with nothing wrong, which count the stack's false alarms."""

from __future__ import annotations

import functools
import math
from typing import Any

from mrs_uav.config.loading import load_config, shipped
from mrs_uav.estimation.arbiter import GROUND_TRUTH
from mrs_uav.trials.dice import Dice
from mrs_uav.trials.scenario import Scenario

_LEGS = 4
_STRONGEST_WIND = 3.0
_HIGHEST = 30.0
_STEEPEST = 10.0
_TALLEST = 15.0


@functools.lru_cache(maxsize=None)
def combinations() -> list[tuple[str, str, str]]:
    """Every airframe, estimator and allowed limit group, shuffled so that few seeds vary too."""
    config = load_config()
    every = [
        (airframe, estimator, group)
        for airframe in shipped("airframe")
        for estimator in config.estimation.estimators
        for group in config.rule("constraints", estimator).allowed or ()
    ]
    return [every[k] for k in Dice(0).generator.permutation(len(every))]


def _terrain(dice: Dice, reach: float, relief: float) -> tuple[dict[str, Any], float]:
    """Keys of `simulation`, and the height [m] of the highest ground above the start."""
    kind, height = dice.pick("level", "slope", "roof", "cliff"), dice.uniform(0.2 * relief, relief)
    if kind == "slope":
        angle = min(_STEEPEST, math.degrees(math.atan(height / reach)))
        return {"slope": dice.level(angle, angle)[:2]}, reach * math.tan(math.radians(angle))
    if kind == "level":
        return {}, 0.0
    side = round(0.7 * reach, 2)
    centre = [dice.signed(side, side), 0.0] if kind == "roof" else [0.0, 0.0]
    block = {"centre": centre, "size": [side, 4 * reach], "height": height}
    return {"blocks": [block]}, height * (kind == "roof")


def sound_scenario(seed: int) -> Scenario:
    airframe, estimator, group = combinations()[seed % len(combinations())]
    dice, config = Dice(seed, 1), load_config()
    controller = dice.pick("Se3Controller", "MpcController")
    top = min(_HIGHEST, 0.8 * config.estimation.estimators[estimator].ceiling)
    # About five seconds at full speed.
    reach = 4 + 2.5 * config.constraints[group].horizontal.speed
    top = min(top, reach)
    # Optical flow sees no further than its ceiling, so its ground varies by less.
    relief = min(_TALLEST, 0.4 * config.estimation.estimators[estimator].ceiling)
    terrain, floor = _terrain(dice, reach, relief)
    if estimator == GROUND_TRUTH and "blocks" in terrain:
        floor = terrain["blocks"][0]["height"]  # its z is from the foot of a cliff, not the start
    top = min(floor + top, 0.8 * config.estimation.estimators[estimator].ceiling)
    steps: list[dict[str, Any]] = []
    if floor:
        climb = {"arguments": floor + 2, "expect": {"have_goal": False}, "timeout": 60}
        steps.append({"call": "control_manager/goto_altitude", **climb})
    for _ in range(_LEGS):
        x, y, _z = dice.level(0.3 * reach, reach)
        goal = [x, y, dice.uniform(floor + 2, top), dice.uniform(-3, 3), "world_origin"]
        arrival = {"expect": {"have_goal": False}, "timeout": 60}
        steps += [
            {"call": "control_manager/reference", "arguments": goal, **arrival},
            {"sleep": dice.uniform(0, 2), "expect": {"flying_normally": True}},
        ]
    steps.append({"call": "uav_manager/land", "expect": {"armed": False}, "timeout": 60})
    out_of_range = terrain and top + relief > config.simulation.sensors["rangefinder"].reach
    wind = {"velocity": dice.level(0, _STRONGEST_WIND), "gusts": dice.uniform(0, 0.5)}
    return Scenario.model_validate(
        {
            "description": f"The {airframe} on {estimator} with {controller}, under {group}.",
            "airframe": airframe,
            "config": {
                "control": {"controller": controller, "constraints": group},
                "estimation": {"initial": estimator},
                "simulation": {"realism": "field", "wind": wind, **terrain},
            },
            "steps": steps,
            "always": {
                "switches": None if out_of_range else 0,
                "jumps": None if "blocks" in terrain else 0,  # an edge is a jump of the range
                "findings": 0,
                "sideways": 1.0,
                "outside_ever": 1.0,
            },
        }
    )
