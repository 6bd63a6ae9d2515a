"""Lies that come when the stack has little left to check them against."""

import numpy as np

from sweeps.lies import blamed, findings, level, make

EVERY_POSITION = ["gnss", "rtk", "rangefinder"]


def _descend_blind(flight, dice, height, fault):
    flight.hover_at(height)
    flight.inject(sensor_loss=EVERY_POSITION)
    flight.world.run(dice.uniform(0, 8))
    flight.inject(**fault)
    landed, worst = flight.until_disarmed(120) < np.inf, flight.referee.worst
    figures = {
        "away [m]": worst["from_fault"],
        "impact [m/s]": worst["impact"],
        "disarmed at [m]": worst["disarm_height"],
        "fault": [fault],
    }
    return landed and worst["disarm_height"] < 0.3 and worst["impact"] < 4, figures


def blind_and_biased(seed):
    """All localisation is lost at 10 to 35 m. Then the accelerometer steps by 0.5 to 2 m/s²."""
    flight, dice = make(seed, {"control/constraints": "fast"}, 5.0)
    size = dice.uniform(0.5, 2)
    step = level(dice, size) if seed % 3 else [0, 0, size * dice.choice([-1, 1])]
    return _descend_blind(flight, dice, dice.uniform(10, 35), {"accelerometer": step})


def blind_and_turned(seed):
    """All localisation is lost in 3 to 5 m/s of wind. Then the compass steps by 30° to 180°."""
    flight, dice = make(seed, {"control/constraints": "fast"})
    flight.inject(wind=level(dice, dice.uniform(3, 5)))
    flight.hover_at(15).inject(sensor_loss=EVERY_POSITION)
    flight.until(lambda: flight.phase == "failsafe", 10)
    flight.world.run(dice.uniform(0, 5))
    flight.inject(compass=dice.uniform(30, 180) * float(dice.choice([-1, 1])))
    landed, worst = flight.until_disarmed() < np.inf, flight.referee.worst
    return landed and worst["sideways"] < 2.5, {"sideways [m/s]": worst["sideways"]}


def noisy_then_blind(seed):
    """GNSS grows noisy in a dash and is then lost, as near a jammer. The failsafe must stop it."""
    settings = {"estimation/running": ["gps_baro"], "control/constraints": "agile"}
    flight, dice = make(seed, settings)
    flight.hover_at(12, settle=0).inject(noise={"gnss": dice.uniform(0.4, 1)})
    flight.world.run(1)
    flight.send_to(*level(dice, 20)[:2], 12)
    flight.world.run(dice.uniform(2, 5))
    flight.inject(sensor_loss=["gnss", "rangefinder"])
    flight.until(lambda: flight.phase == "failsafe", 10)
    flight.world.run(3)
    speeds = (flight.world.run(0.1) or np.hypot(*flight.body.truth.velocity[:2]) for _ in range(50))
    speed = max(speeds)
    return speed < 2.5, {"speed after braking [m/s]": float(speed)}


def biased_then_blind(seed):
    """The accelerometer steps sideways in a low hover on RTK, 2 to 3 s before the blackout."""
    flight, dice = make(seed, {"estimation/initial": "rtk"})
    flight.hover_at(2, settle=0)
    flight.inject(accelerometer=level(dice, dice.uniform(1.4, 2)))
    flight.world.run(dice.uniform(2, 3))
    flight.inject(sensor_loss=EVERY_POSITION)
    landed, impact = flight.until_disarmed() < np.inf, flight.referee.worst["impact"]
    return landed and impact < 3, {"impact [m/s]": impact}


def blind_without_barometer(seed):
    """All localisation is lost at 15 to 40 m. Then the barometer falls silent, or freezes."""
    flight, dice = make(seed, {"control/constraints": "fast"}, 5.0)
    fault = {("sensor_loss", "freeze")[seed % 2]: ["barometer"]}
    return _descend_blind(flight, dice, dice.uniform(15, 40), fault)


def open_loop_fall(seed):
    """Blind, with no barometer, and misled upwards by the accelerometer, it must not disarm."""
    flight, dice = make(seed, {})
    flight.hover_at(5, settle=0)
    flight.inject(sensor_loss=[*EVERY_POSITION, "barometer"])
    flight.until(lambda: flight.phase == "failsafe", 10)
    flight.inject(accelerometer=[0, 0, -dice.uniform(0.3, 0.6)])
    landed, height = flight.until_disarmed(150) < np.inf, flight.referee.worst["disarm_height"]
    return landed and height < 0.3, {"disarmed at [m]": height}


def diverging_gnss(seed):
    """GNSS diverges at 0.3 to 0.8 m/s² for 7 s, soon after lift-off.

    In height, the rangefinder and the barometer contradict it. Sideways, only SLAM does.
    """
    sideways = seed // 10 % 2
    running = ["gps_baro", "gps_garmin"] + ["slam_3d"] * sideways
    flight, dice = make(seed, {"estimation/running": running})
    flight.vehicle.take_off(wait=False)
    flight.until(lambda: flight.body.height > 0.05, 10)
    flight.world.run(dice.uniform(0, 3))
    size = dice.uniform(0.3, 0.8)
    fault = {"diverge": {"gnss": level(dice, size) if sideways else [0, 0, -size]}}
    flight.inject(**fault, duration=7)
    highest = max(flight.world.run(0.1) or flight.position[2] for _ in range(200))
    moved = max(highest - 1.5, flight.referee.worst["from_fault"])
    passed = "receiver" in blamed(flight) and moved < 10 and not flight.emergencies
    return passed, {"moved [m]": float(moved), "fault": [fault], "said": findings(flight)}


def biased_filter(seed):
    """The autopilot's filter follows a vertical step of the accelerometer, in a dash at 4 m."""
    flight, dice = make(seed, {"estimation/initial": "gps_baro", "control/constraints": "agile"})
    flight.hover_at(4, settle=1)
    flight.send_to(*level(dice, 25)[:2], 4)
    flight.world.run(dice.uniform(0, 4))
    flight.inject(accelerometer=[0, 0, dice.uniform(1, 2)])
    lowest = min(flight.world.run(0.1) or flight.position[2] for _ in range(120))
    return lowest > 1 and not flight.emergencies, {"sank [m]": float(4 - lowest)}


def frozen_together(seed):
    """Both receivers freeze, as under one jammer, around the lift-off."""
    initial = ("gps_baro", "rtk")[seed // 2 % 2]
    running = {"estimation/running": ["gps_garmin", "gps_baro", "rtk"]}
    flight, dice = make(seed, {**running, "estimation/initial": initial})
    flight.world.run(10)
    flight.vehicle.take_off(wait=False)
    flight.until(lambda: flight.phase == "takeoff", 10)
    flight.world.run(dice.uniform(0, 1.5))
    flight.inject(freeze=["rtk"])
    flight.world.run(dice.uniform(0, 0.4))
    flight.inject(freeze=["gnss"])
    highest = max(flight.world.run(0.1) or flight.position[2] for _ in range(150))
    named = {"rtk", "receiver"} <= set(blamed(flight)) and "rangefinder" not in blamed(flight)
    return named and highest < 6, {"rose to [m]": float(highest), "said": findings(flight)}


def biased_hover(seed):
    """The accelerometer steps sideways before any manoeuvre has shown the heading."""
    initial = ("rtk", "slam_3d", "gps_garmin")[seed % 3]
    flight, dice = make(seed, {"estimation/running": [initial], "estimation/initial": initial})
    flight.hover_at(2, settle=0)
    flight.inject(accelerometer=level(dice, dice.uniform(1, 2)))
    flight.world.run(12)
    moved, said = flight.referee.worst["from_fault"], findings(flight)
    is_sound = not flight.emergencies and not any("turned" in finding for finding in said)
    return is_sound and moved < 4, {"moved [m]": moved, "said": said}


def frozen_imu_without_range(seed):
    """The IMU freezes in a take-off, a landing, an emergency landing or the failsafe."""
    settings = {"estimation/running": ["gps_baro"], "control/constraints": "fast"}
    flight, dice = make(seed, {**settings, "takeoff/height": 6})
    flight.inject(sensor_loss=["rangefinder"])
    ending = ("uav_manager/land", "control_manager/eland", "control_manager/failsafe", "")[seed % 4]
    if ending:
        flight.hover_at(dice.uniform(6, 12), settle=0)
        flight.send_to(*level(dice, 15)[:2], 8)
        flight.world.run(dice.uniform(0, 3))
        flight.ask(ending)
        flight.world.run(dice.uniform(0, 5))
    else:
        flight.vehicle.take_off(wait=False)
        flight.until(lambda: flight.position[2] > 2, 60)
    flight.inject(freeze=["imu"])
    flight.until(lambda: not flight.autopilot.armed or flight.referee.worst["tilt"] > 90, 60)
    tilt, impact = (flight.referee.worst[figure] for figure in ("tilt", "impact"))
    figures = {"tilt [°]": tilt, "impact [m/s]": impact, "said": findings(flight)}
    return not flight.autopilot.armed and tilt < 60 and impact < 2, figures


def lie_outlives_its_witness(seed):
    """RTK on standby diverges. Once it is excluded, GNSS is lost. RTK must never be flown on."""
    settings = {"estimation/running": ["gps_baro", "rtk"], "estimation/initial": "gps_baro"}
    flight, dice = make(seed, settings)
    flight.hover_at(8).inject(diverge={"rtk": level(dice, dice.uniform(0.05, 0.3))})
    flight.until(lambda: "rtk" in blamed(flight) or flight.emergencies, 30)
    flight.inject(sensor_loss=["gnss"])
    flight.until_disarmed()
    is_flown = any("switched to rtk" in event.message for event in flight.stack.events)
    figures = {"impact [m/s]": flight.referee.worst["impact"], "named": "rtk" in blamed(flight)}
    return not is_flown and not flight.autopilot.armed, figures


FAMILIES = {
    frozen_imu_without_range: 24,
    lie_outlives_its_witness: 10,
    blind_and_biased: 20,
    blind_and_turned: 10,
    noisy_then_blind: 34,
    biased_then_blind: 10,
    blind_without_barometer: 20,
    open_loop_fall: 10,
    diverging_gnss: 20,
    biased_filter: 20,
    biased_hover: 30,
    frozen_together: 20,
}
