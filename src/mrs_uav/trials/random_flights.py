"""Seeded random scenarios: any airframe, a few commands, and one fault."""

from __future__ import annotations

from typing import Any

import numpy as np

from mrs_uav.config.loading import shipped
from mrs_uav.trials.dice import Dice
from mrs_uav.trials.scenario import Scenario

#: Of the safety area [m].
_HALF_WIDTH = 25.0
_CEILING = 15.0
_MASS_SHARES = (-0.25, 0.3)
_LIGHTEST = 1.7


def random_scenario(seed: int) -> Scenario:
    dice = Dice(seed)
    pick, uniform = dice.pick, dice.uniform

    def pose() -> list[float]:
        """Some are outside the area, to be refused."""
        reach = 1.15 * _HALF_WIDTH
        return [
            uniform(-reach, reach),
            uniform(-reach, reach),
            uniform(0, 1.15 * _CEILING),
            uniform(-3, 3),
        ]

    def command() -> dict[str, Any]:
        velocity = {"velocity": [uniform(-9, 9), uniform(-9, 9), uniform(-3, 3)]}
        strides = dice.generator.normal(size=(25, 4)) * (2, 2, 0.3, 0.3)
        zigzag = np.cumsum(strides, axis=0) + np.array([0, 0, 6, 0])
        call, arguments, repeat = pick(
            ("control_manager/goto", pose(), 0),
            ("control_manager/goto", pose(), 0),
            ("control_manager/velocity_reference", velocity, uniform(2, 8)),
            (
                "control_manager/trajectory_reference",
                {"points": zigzag.tolist(), "fly_now": True},
                0,
            ),
            (
                "trajectory_generation/path",
                {"points": [pose() for _ in range(3)], "fly_now": True},
                0,
            ),
            ("control_manager/hover", None, 0),
            ("control_manager/switch_controller", pick("Se3Controller", "MpcController"), 0),
            ("estimation_manager/change_estimator", pick("gps_garmin", "gps_baro", "rtk"), 0),
            ("constraint_manager/set_constraints", pick("slow", "medium", "fast", "agile"), 0),
        )
        step = {"call": call, "arguments": arguments, "repeat_for": repeat}
        return {"sleep": uniform(0.2, 4), "may_refuse": True, **step}

    sensor = pick("gnss", "rtk", "rangefinder", "autopilot", "barometer")
    fault = pick(
        {"sensor_loss": [sensor], "duration": uniform(0.3, 20)},
        {"sensor_loss": ["gnss", "rtk", "autopilot", "rangefinder"]},
        {"jump": {sensor: [uniform(-5, 5), uniform(-5, 5), uniform(-3, 3)]}},
        {"noise": {sensor: uniform(0.1, 1)}},
        {"delay": {sensor: uniform(0.05, 0.4)}},
        {"wind": [uniform(-5, 5), uniform(-5, 5), uniform(-1, 1)], "gusts": 1.0},
        {"mass": round(_LIGHTEST * uniform(*_MASS_SHARES), 2)},
        {"thrust": uniform(0.8, 0.95)},
        {"link_loss": True, "duration": uniform(0.05, 2)},
        {"battery": 0.05},
        {"kill": pick("estimation_manager", "hw_api", "constraint_manager", "control_manager")},
    )
    corners = [_HALF_WIDTH * sign for sign in (-1, -1, 1, -1, 1, 1, -1, 1)]
    area = {"horizontal": {"points": corners}, "vertical": {"max_z": _CEILING}}
    control = {
        "controller": pick("Se3Controller", "MpcController"),
        "constraints": pick("slow", "medium", "fast", "agile"),
    }
    estimation = {"initial": pick("gps_garmin", "gps_baro", "rtk")}
    return Scenario.model_validate(
        {
            "airframe": pick(*shipped("airframe")),
            "config": {
                "control": control,
                "estimation": estimation,
                "world": {"safety_area": area},
            },
            "steps": [
                *(command() for _ in range(3)),
                {"sleep": uniform(0, 3), "fault": fault},
                *(command() for _ in range(3)),
                {"sleep": 3, "call": "uav_manager/land", "may_refuse": True},
                {"expect": {"armed": False}, "timeout": 90},
            ],
            "always": {"emergency": True},
        }
    )
