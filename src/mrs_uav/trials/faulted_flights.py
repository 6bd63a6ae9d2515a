"""Flights in `field` with two faults each, judged by what sound sensors they have left."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from mrs_uav.config.airframe import Airframe
from mrs_uav.config.loading import load_config, shipped
from mrs_uav.config.schema import Config
from mrs_uav.core.geometry import GRAVITY
from mrs_uav.core.limits import braking_distance
from mrs_uav.core.records import AxisLimits
from mrs_uav.sim.navigation import COASTING
from mrs_uav.trials.dice import Dice
from mrs_uav.trials.mishaps import GNSS, Mishap, Mishaps, Step
from mrs_uav.trials.scenario import Scenario

#: Of the safety area [m].
_HALF_WIDTH = 30.0
_CEILING = 42.0
#: Times from the boot [s]. Without GNSS, the pre-flight checks take over ten.
_ARMING = 10.0
_TAKEOFF = 13.0
_FIRST_GOAL = 19.0
_SEQUEL = 5.0
#: Distances [m]: GNSS's own wander, a blind descent's drift, and a pilot's or autopilot's braking.
_WANDER = 3.0
_BLIND_DRIFT = 20.0
_HANDOVER = 15.0
_SLOWEST_DESCENT = 0.6
_WINDS = (7.0, 5.0, 3.0, 1.0, 0.0)


class _Mission(NamedTuple):
    steps: list[tuple[float, Step]]  #: each with its time
    last_goal: list[float]
    landing_at: float
    highest: float


def faulted_scenario(seed: int) -> Scenario:
    dice = Dice(seed, 2)
    airframe = dice.pick(*shipped("airframe"))
    config = load_config(airframe)
    extras = [name for name in ("rtk", "slam_3d") if dice.pick(True, False)]
    running = ["gps_garmin", "gps_baro", *extras]
    initial = dice.pick(*running, *extras)
    group = dice.pick(*config.rule("constraints", initial).allowed or ())
    mission = _mission(dice, config, group)
    sensors = [GNSS, "autopilot", "rangefinder", "barometer", *extras]
    standby = [name for name in extras if name != initial]
    standby = standby or ["barometer" if initial == "gps_garmin" else "rangefinder"]
    kinds = Mishaps(dice, config.airframe, sensors, standby)
    mishaps, strongest = _survivable_pair(kinds, config.airframe)
    timed = sorted(((_moment(dice, m, mission), m) for m in mishaps), key=lambda pair: pair[0])

    limits = config.constraints[group].record().horizontal
    bounds, must_arrive = _bounds(timed, {GNSS, *extras}, mission, limits)
    wind = {"velocity": dice.level(0, strongest), "gusts": dice.uniform(0, 0.15 * strongest)}
    corners = [_HALF_WIDTH * sign for sign in (-1, -1, 1, -1, 1, 1, -1, 1)]
    area = {"horizontal": {"points": corners}, "vertical": {"max_z": _CEILING}}
    story = ", then ".join(f"{mishap.name} at {time:g} s" for time, mishap in timed)
    controller = dice.pick("Se3Controller", "MpcController")
    return Scenario.model_validate(
        {
            "description": f"The {airframe} on {initial} of {', '.join(running)}: {story}.",
            "airframe": airframe,
            "start": "boot",
            "config": {
                "control": {"controller": controller, "constraints": group},
                "estimation": {"running": running, "initial": initial},
                "simulation": {"realism": "field", "wind": wind},
                "world": {"safety_area": area},
            },
            "steps": _steps(mission, timed, must_arrive),
            "always": bounds,
        }
    )


def _mission(dice: Dice, config: Config, group: str) -> _Mission:
    """Two goals and a landing. The second goal may come before the first is reached."""
    limits = config.constraints[group].record()
    speed, climb = limits.horizontal.speed, limits.ascending.speed
    reach = min(_HALF_WIDTH - 1, 10 * speed)
    highest = dice.pick(dice.uniform(3, 8), dice.uniform(8, 20), dice.uniform(20, 40))
    first = [*dice.level(0, reach)[:2], highest]
    second = [*dice.level(0, reach)[:2], round(highest * dice.uniform(0.7, 1), 2)]
    first_leg = max(math.hypot(*first[:2]) / speed, highest / climb) + 3
    second_at = round(_FIRST_GOAL + first_leg * dice.uniform(0.7, 1.1), 2)
    farthest = max(math.dist(first[:2], second[:2]), math.hypot(*second[:2]))
    landing_at = round(second_at + max(farthest / speed, 0.3 * highest / climb) + 10, 2)

    def order(call: str, arguments: Any = None, repeat_for: float = 0.0) -> Step:
        return {"call": call, "arguments": arguments, "repeat_for": repeat_for, "may_refuse": True}

    def fly_to(goal: list[float]) -> Step:
        return order("control_manager/reference", [*goal, dice.uniform(-3, 3), "world_origin"])

    steps = [
        (_ARMING, order("hw_api/arming", True, repeat_for=2)),
        (_TAKEOFF - 0.8, order("hw_api/offboard", repeat_for=0.3)),
        (_TAKEOFF - 0.3, order("uav_manager/takeoff", repeat_for=0.2)),
        (_FIRST_GOAL, fly_to(first)),
        (second_at, fly_to(second)),
        (landing_at, order("uav_manager/land")),
        # For a vehicle that was armed, and then refused its take-off.
        (landing_at, order("hw_api/arming", False)),
    ]
    return _Mission(steps, second, landing_at, highest)


def _survivable_pair(mishaps: Mishaps, airframe: Airframe) -> tuple[list[Mishap], float]:
    """Two mishaps that some stack could survive, and the strongest wind [m/s] in which it could."""
    while True:
        pair = [mishaps.draw(), mishaps.draw()]
        thrust = pair[0].thrust * pair[1].thrust
        wind = next((wind for wind in _WINDS if _can_descend(airframe, thrust, wind)), None)
        lying_autopilot = any(GNSS in mishap.spoils or mishap.lie for mishap in pair)
        in_its_hands = any(mishap.hands_over and mishap.name != "pilot" for mishap in pair)
        differ = pair[0].name != pair[1].name
        if wind is not None and differ and not (lying_autopilot and in_its_hands):
            return pair, wind


def _can_descend(airframe: Airframe, share: float, wind: float) -> bool:
    """Whether the weakest aircraft of config/field.yaml has a tenth of its thrust to spare."""
    airspeed = 1.3 * wind + 1.5
    curve_and_sag, in_this_air = 0.9 * 0.88, 1 - 0.032 * airspeed
    available = airframe.motor_params.force(0.9) * share * curve_and_sag * in_this_air
    drag = 0.5 * airspeed + 0.03 * airspeed**2
    return available > 1.1 * airframe.uav_mass * math.hypot(GRAVITY, drag)


def _moment(dice: Dice, mishap: Mishap, mission: _Mission) -> float:
    takeoff, flight = (_TAKEOFF, _TAKEOFF + 4), (_TAKEOFF + 4, mission.landing_at)
    landing = (mission.landing_at, mission.landing_at + mission.last_goal[2] / 1.5 + 3)
    in_flight = [takeoff, flight, flight, flight, landing]
    spans = [(0.0, 0.0)] * mishap.at_boot + in_flight * mishap.in_flight
    return dice.uniform(*dice.pick(*spans))


def _bounds(
    timed: list[tuple[float, Mishap]], witnesses: set[str], mission: _Mission, limits: AxisLimits
) -> tuple[dict[str, Any], bool]:
    """What must hold, and whether the vehicle must also fly on to its last goal."""
    (began, first), (_, second) = timed
    spoiled, lie = first.spoils | second.spoils, first.lie + second.lie
    sound = set() if first.blinds or second.blinds else witnesses - spoiled
    # Against one other witness, nobody can tell which drifts. RTK's word counts for two.
    outvoted = len(sound) + ("rtk" in sound) >= 2 or not (lie and spoiled & witnesses)
    flies_on = bool(sound) and outvoted and first.must_fly_on and second.must_fly_on
    landed_by = mission.landing_at + mission.highest / _SLOWEST_DESCENT + 25
    # The referee counts from the first fault, and from the boot if both mishaps are commands.
    counted_from = began if any("fault" in mishap.step for _, mishap in timed) else 0.0
    bounds = {
        "emergency": not flies_on,
        "impact": 2.0,
        "sideways": 1.5,
        "outside": _WANDER + lie * (not outvoted or not spoiled),
        "time_to_land": round(landed_by - counted_from, 2),
    }
    if first.hands_over or second.hands_over:
        bounds["outside"] += _HANDOVER
    if not sound:
        bounds["outside"] += _BLIND_DRIFT + lie
        bounds.update(impact=4.0 if "barometer" in spoiled else 3.0, sideways=2.5)
    if first.name == "blackout":
        unnoticed = braking_distance(limits.speed, limits.acceleration, COASTING)
        bounds["from_fault"] = _BLIND_DRIFT + unnoticed + _HANDOVER * second.hands_over
    # With a fault at the boot, refusing to take off is safe too.
    return {**bounds, "outside_ever": bounds["outside"]}, flies_on and began > 0


def _steps(mission: _Mission, timed: list[tuple[float, Mishap]], must_arrive: bool) -> list[Step]:
    steps: list[tuple[float, Step]] = []
    if timed[0][0] > 0:
        steps.append((_TAKEOFF - 0.05, {"expect": {"phase": "takeoff"}}))
    if must_arrive:
        # A jump that is absorbed leaves the vehicle where it was, but moves its later goals.
        jumps = sum(mishap.lie for _, mishap in timed if not mishap.spoils)
        there = {"position": mission.last_goal, "within": 2 * _WANDER + jumps}
        steps.append((mission.landing_at, {"expect": there}))
    steps += mission.steps
    for time, mishap in timed:
        steps.append((time, mishap.step))
        if mishap.sequel:
            steps.append((time + _SEQUEL, mishap.sequel))
    ordered = [{"at": round(time, 2), **step} for time, step in sorted(steps, key=lambda s: s[0])]
    timeout = mission.highest / _SLOWEST_DESCENT + 25
    return [*ordered, {"expect": {"armed": False}, "timeout": round(timeout)}, {"sleep": 0.5}]
