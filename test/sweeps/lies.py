"""Sources that lie. Each function flies one member of its family.

The seed picks the airframe, the direction and the timing. Half have three times the noise.
"""

import math

import numpy as np

from mrs_uav.core.frames import FIXED
from mrs_uav.core.geometry import Pose
from mrs_uav.managers import topics
from support import configured
from sweeps.control import in_a_fork
from sweeps.flight import AIRFRAMES, Flight, wind

FIELD = configured({"simulation/realism": "field"}).simulation.sensors
TRIPLE_NOISE = {
    f"simulation/sensors/{name}/{key}": 3 * getattr(model, key)
    for name, model in FIELD.items()
    for key in ("noise", "velocity_noise", "angle_noise")
}


def make(seed, settings, strongest_wind=3.0):
    dice = np.random.default_rng(seed)
    breeze = wind(dice.uniform(0, strongest_wind), dice.uniform(0, math.tau), dice.uniform(0, 0.5))
    controller = {"control/controller": ("Se3Controller", "MpcController")[dice.integers(2)]}
    noise = TRIPLE_NOISE if seed // 5 % 2 else {}
    return Flight(AIRFRAMES[seed % 5], seed, {**breeze, **controller, **noise, **settings}), dice


def level(dice, size):
    bearing = dice.uniform(0, math.tau)
    return [size * math.cos(bearing), size * math.sin(bearing), 0.0]


def findings(flight):
    return [e.message for e in flight.stack.events if e.name.startswith("source_") or e.emergency]


def blamed(flight):
    return {e.message.split()[0] for e in flight.stack.events if e.name == "source_excluded"}


class Strayed:
    """The greatest true distance from the reference, in `fixed_origin` as it lies now."""

    def __init__(self, flight):
        self._flight, self._origin, self.most = flight, None, 0.0
        flight.stack.listen(topics.CONTROL_STEP, self._on_step)

    def _on_step(self, step):
        state, fixed = step.estimate.state, step.estimate.poses[FIXED]
        truth = self._flight.body.truth
        if self._origin is None:
            turn = -FIELD["slam_3d"].origin[3] * (step.estimate.estimator == "slam_3d")
            self._origin = Pose.at(truth.position, fixed.heading + turn).apply(fixed.inverse())
        to_fixed = fixed.apply(Pose.at(state.position, state.heading).inverse())
        wanted = self._origin.move(to_fixed.move(step.reference.position))
        self.most = max(self.most, float(np.linalg.norm(wanted - truth.position)))


def _under_way(flight, dice, height, moving):
    flight.hover_at(height, settle=dice.uniform(1, 4))
    if moving:
        x, y, _ = level(dice, 15)
        flight.send_to(x, y, height + dice.uniform(-1, 4), dice.uniform(-3, 3))
        flight.world.run(dice.uniform(0.2, 5))


def _climb_and_return(flight, height):
    """A frozen source tells no lie until the vehicle moves."""
    flight.world.run(10)
    flight.send_to(0, 0, height + 4)
    flight.world.run(14)


def outvoted(seed):
    """One source lies while a sound alternative runs."""
    kind = seed // 10 % 6
    running = [["slam_3d", "gps_garmin"]] * 3 + [["gps_garmin", "gps_baro", "rtk"]] * 3
    initial = {"estimation/initial": "gps_baro"} if kind in (3, 4) and seed % 2 else {}
    flight, dice = make(seed, {"estimation/running": running[kind], **initial})
    height = dice.uniform(22, 25) if kind in (3, 4) and seed % 4 == 0 else dice.uniform(5, 10)
    _under_way(flight, dice, height, moving=dice.random() < 0.6)
    sinking = [0, 0, dice.choice([-1, 1]) * dice.choice([0.3, 1, 2])]
    culprit, fault = (
        ("slam_3d", {"freeze": ["slam_3d"]}),
        ("slam_3d", {"diverge": {"slam_3d": level(dice, 0.3)}}),
        ("slam_3d", {"diverge": {"slam_3d": level(dice, 1.0)}}),
        ("autopilot", {"ramp": {"autopilot": sinking}}),
        ("autopilot", {"freeze": ["autopilot"]}),
        ("receiver", {"ramp": {"gnss": level(dice, 1.0)}}),
    )[kind]
    strayed = Strayed(flight)
    flight.inject(**fault)
    _climb_and_return(flight, height)
    kin = {"gnss", "autopilot"} if culprit != "slam_3d" else set()
    named = culprit in blamed(flight) and blamed(flight) <= {culprit, *kin}
    passed = named and not flight.emergencies and strayed.most < (5 if kind == 1 else 3)
    return passed, {"strayed [m]": strayed.most, "fault": [fault], "said": findings(flight)}


def slam_alone(seed):
    """Indoors, with no GNSS: the only source freezes or diverges."""
    flight, dice = make(seed, {"estimation/running": ["slam_3d"], "simulation/gnss": False}, 2.0)
    _under_way(flight, dice, dice.uniform(2, 6), moving=dice.random() < 0.5)
    growth = (0.0, 0.3, 1.0)[seed // 10 % 3]
    fault = {"diverge": {"slam_3d": level(dice, growth)}} if growth else {"freeze": ["slam_3d"]}
    flight.inject(**fault)
    landed = flight.until_disarmed(120) < np.inf
    worst = flight.referee.worst
    figures = {"away [m]": worst["from_fault"], "impact [m/s]": worst["impact"]}
    passed = landed and worst["from_fault"] < 15 and worst["impact"] < 2
    return passed, {
        **figures,
        "sideways [m/s]": worst["sideways"],
        "fault": [fault],
        "said": findings(flight),
    }


def gnss_alone(seed):
    """The receiver freezes in a hover, and only the IMU can tell."""
    flight, dice = make(seed, {"estimation/running": ["gps_garmin", "gps_baro"]}, 5.0)
    _under_way(flight, dice, dice.uniform(4, 8), moving=False)
    flight.inject(freeze=["gnss"])
    flight.until_disarmed(20)
    flight.ask("uav_manager/land")
    landed, worst = flight.until_disarmed(25) < np.inf, flight.referee.worst
    figures = {"away [m]": worst["from_fault"], "impact [m/s]": worst["impact"]}
    passed = landed and worst["from_fault"] < 40 and worst["impact"] < 3
    return passed, {**figures, "said": findings(flight)}


def gnss_gap(seed):
    """Up to 3 s without GNSS, and no RTK."""
    flight, dice = make(seed, {"estimation/running": ["gps_garmin", "gps_baro"]}, 5.0)
    _under_way(flight, dice, dice.uniform(3, 10), moving=seed % 3 > 0)
    strayed = Strayed(flight)
    flight.inject(sensor_loss=["gnss"], duration=(3, 3, 2, 0.7)[seed // 10 % 4])
    flight.world.run(8)
    passed = not flight.emergencies and strayed.most < 1.5
    return passed, {"strayed [m]": strayed.most, "said": findings(flight)}


def wrong_heading(seed):
    """The compass or the SLAM sensor is turned from the start. It flies 4 m, and lands."""
    angle = float(np.random.default_rng([seed, 1]).uniform(-180, 180))
    running, fault = (
        (["gps_garmin", "gps_baro"], {"compass": angle}),
        (["gps_garmin", "gps_baro", "rtk"], {"compass": angle}),
        (["slam_3d"], {"turned": {"slam_3d": [0, 0, angle]}}),
    )[seed // 10 % 3]
    settings = {"simulation/faults": [{"fault": fault}], "simulation/gnss": len(running) > 1}
    flight, dice = make(seed, {"estimation/running": running, **settings})
    flight.vehicle.take_off(wait=False)
    flight.world.run(8)
    flight.send_to(*level(dice, 4)[:2], 3.5, frame="local_origin")
    flight.until_disarmed(15)
    flight.ask("uav_manager/land")
    landed, worst = flight.until_disarmed(40) < np.inf, flight.referee.worst
    figures = {"away [m]": worst["from_fault"], "impact [m/s]": worst["impact"]}
    passed = landed and worst["from_fault"] < 10 and worst["impact"] < 2
    return passed, {
        **figures,
        "emergencies": int(bool(flight.emergencies)),
        "fault": [fault],
        "said": findings(flight),
    }


def compass_circle(seed):
    """The 7 m/s circle on RTK with the compass 10° off: the mean true error in laps 4 and 5."""
    control = {"controller": "Se3Controller", "constraints": "agile", "gains": "tight"}
    faults = [{"fault": {"compass": 10 if seed % 2 else -10}}]
    settings = {"estimation/initial": "rtk", "control": control, "simulation/faults": faults}
    flight = Flight("t650", seed, settings).hover_at(5)
    error = flight.circle_error(7.0, nose_in=seed // 2 % 2 == 0)
    return error < 0.08 and not flight.emergencies, {"error [m]": error, "said": findings(flight)}


def late_range(seed, legs=50):
    """Level legs of 8 m under `agile`, with the range up to 80 ms older than its stamp."""
    height, lag = (5, 15)[seed % 2], (0.08, 0.04)[seed // 10 % 2]
    settings = {"control/constraints": "agile", "simulation/sensors/rangefinder/stamp_lag": lag}
    flight, dice = make(seed, settings)
    flight.hover_at(height)
    (x, y, _), start, heights = level(dice, 8), flight.position[2], []
    z = flight.stack.status().pose[2]
    flight.world.after_step.append(lambda: heights.append(flight.position[2]))
    for leg in range(legs):
        flight.send_to(x * (1 - leg % 2), y * (1 - leg % 2), z, frame="fixed_origin")
        flight.world.run(4)
    error = float(np.abs(np.array(heights) - start).max())
    figures = {"height error [m]": error, "at the end [m]": float(abs(heights[-1] - start))}
    return error < 0.5 and not flight.emergencies, {**figures, "said": findings(flight)}


def blocked_range(seed):
    """A leg or a load comes into the beam, before the take-off or in a hover."""
    flight, dice = make(seed, {})
    noise = {"rangefinder": (0.15, 0.05, 0.1)[seed % 3]}
    if seed // 10 % 2:
        flight.hover_at(dice.uniform(2, 10))
        wanted = flight.position[2]
        flight.inject(jump={"rangefinder": [0, 0, dice.uniform(0.2, 0.6) - wanted]})
        flight.inject(freeze=["rangefinder"], noise=noise)
    else:
        flight.vehicle.wait_until_ready()
        flight.inject(freeze=["rangefinder"], noise=noise, jump={"rangefinder": [0, 0, 0.2]})
        wanted = flight.position[2] + 1.5
        flight.vehicle.take_off(wait=False)
        flight.world.run(4)
    heights = [flight.world.run(0.1) or flight.position[2] for _ in range(400)]
    moved = float(np.abs(np.array(heights) - wanted).max())
    return moved < 2 and not flight.emergencies, {"moved [m]": moved, "said": findings(flight)}


def jump(seed):
    """Of 0.3 to 5 m, against the same hover without it."""
    sensor, initial = (
        ("slam_3d", "slam_3d"),
        ("rangefinder", "gps_garmin"),
        ("rtk", "rtk"),
        ("autopilot", "gps_baro"),
        ("gnss", "gps_garmin"),
    )[seed // 10 % 5]
    flight, dice = make(seed, {"estimation/initial": initial})
    flight.hover_at(7, settle=dice.uniform(2, 4))
    size = 0.3 * (5 / 0.3) ** dice.random()
    upwards = sensor == "rangefinder" or dice.random() < 0.4
    offset = [0, 0, size * dice.choice([-1, 1])] if upwards else level(dice, size)

    def path(offset):
        flight.inject(jump={sensor: offset})
        return np.array([flight.world.run(0.1) or flight.position for _ in range(120)])

    calm = in_a_fork(path, [0, 0, 0])
    share = float(np.linalg.norm(path(offset) - calm, axis=1).max() / size)
    return share <= 1 and not flight.emergencies, {
        "moved / size": share,
        "jump": [sensor, offset],
        "said": findings(flight),
    }


FAMILIES = {
    outvoted: 60,
    slam_alone: 30,
    gnss_alone: 20,
    gnss_gap: 20,
    wrong_heading: 30,
    compass_circle: 8,
    late_range: 10,
    blocked_range: 20,
    jump: 50,
}
