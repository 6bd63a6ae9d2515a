"""Interrupted surveys, returns on battery, and landings on a target."""

import math

import numpy as np

from mrs_uav.mission_files.mission_file import read_mission
from support import DATA
from sweeps.flight import AIRFRAMES, Flight, wind

SURVEY = DATA / "qgroundcontrol_sample_with_survey.plan"


def square(half):
    points = [-half, -half, half, -half, half, half, -half, half]
    return {"world/safety_area/horizontal/points": points}


def pause(flight, dice):
    flight.vehicle.pause()
    flight.vehicle.sleep(dice.uniform(0.2, 4))
    flight.vehicle.resume()


def detour(flight, dice):
    if dice.random() < 0.5:
        flight.vehicle.pause()
    flight.vehicle.goto(*flight.position + dice.uniform((-15, -15, 0), (15, 15, 3)), wait=False)
    flight.vehicle.sleep(dice.uniform(1, 6))
    flight.vehicle.resume()


def other_limits(flight, dice):
    flight.vehicle.switch(constraints="slow")
    flight.vehicle.sleep(dice.uniform(2, 8))
    flight.vehicle.switch(constraints=dice.choice(["medium", "fast"]))


def reflex(flight, dice):
    flight.inject(obstacle=(int(dice.integers(8)), 0.8))
    flight.vehicle.sleep(dice.uniform(0.5, 2))
    flight.stack.aircraft.obstacles = None
    flight.until(lambda: not flight.stack.status().reflex, 10)


def emergency_hover(flight, dice):
    flight.stack.call("control_manager/ehover")
    flight.world.run(dice.uniform(2, 4))
    flight.stack.call("control_manager/enable_callbacks", True)
    flight.vehicle.resume()


def interrupted(file, seed):
    """Every few seconds, something else interrupts the mission. All is judged by the truth."""
    dice, content = np.random.default_rng(seed), read_mission(file)
    world = {f"world/{key}": value for key, value in content.home_world().items()}
    settings = {**world, **square(500), **wind(3, dice.uniform(0, 7)), "estimation/initial": "rtk"}
    settings["estimation/estimators/rtk/ceiling"] = 100
    flight = Flight(AIRFRAMES[seed % len(AIRFRAMES)], seed, settings)
    mission, waypoints = content.planned(flight.world.config)
    vehicle, fired, track, count = flight.vehicle, [], [], 0
    vehicle.on_payload_item(lambda item: fired.append((item, flight.position)))
    flight.world.after_step.append(lambda: track.append(flight.position))
    vehicle.take_off()
    vehicle.fly_mission(mission, wait=False)
    while flight.until(lambda: not vehicle.status.have_goal, dice.uniform(5, 20)) == math.inf:
        if vehicle.status.time_left > 8 and flight.world.now < 400:
            dice.choice([pause, detour, other_limits, reflex, emergency_hover])(flight, dice)
            count += 1
        elif flight.world.now > 900:
            break
    vehicle.sleep(1)
    miss = max(np.linalg.norm(track - waypoint, axis=1).min() for waypoint in waypoints)
    places = mission.trajectory.points[:, :3]
    off = max((np.linalg.norm(place - places[item.sample]) for item, place in fired), default=0)
    once = [item.label for item, _ in fired] == [item.label for item in mission.payload]
    figures = {"waypoint": float(miss), "item": float(off), "interruptions": count}
    return once and miss < 0.5 and off < 1, {**figures, "items": len(fired)}


def interrupted_survey(seed):
    return interrupted(SURVEY, seed)


def battery_return(seed):
    """It flies straight out, towards 1 km, on a pack that is partly used."""
    dice = np.random.default_rng(seed)
    speed, course = (7.0 if seed % 2 else dice.uniform(0, 7)), dice.uniform(0, math.tau)
    settings = {**wind(speed, course + seed * 2.4, speed / 10), **square(1100)}
    settings["safety/return_on_battery"] = True
    flight = Flight("t650", seed, settings)
    pack, events = flight.body.pack, flight.stack.events
    pack.charge = dice.uniform(0.25, 0.9)
    flight.hover_at(15, settle=0)
    flight.send_to(1000 * math.cos(course), 1000 * math.sin(course), 15)
    flight.until(lambda: events[-1].name == "returning_home" or flight.phase != "flying", 1500)
    turned, distance = pack.charge, math.hypot(*flight.position[:2])
    why = events[-1].message
    flight.until_disarmed(1500)
    miss, least = math.hypot(*flight.position[:2]), flight.world.config.safety.min_battery
    ratio = (turned - least) / max(turned - pack.charge, 1e-3)
    figures = {"distance": distance, "miss": miss, "ratio": ratio, "shortfall": least - pack.charge}
    is_home = miss < 3 and not flight.emergencies and not flight.autopilot.armed
    return is_home and 1 < ratio <= 2, {**figures, "emergencies": flight.emergencies, "why": why}


def over_a_deck(seed, speed, settings=None):
    """The vehicle waits at 8 m. The deck, 1.5 m wide and 1 m high, comes by within 3 m."""
    dice = np.random.default_rng(seed)
    way = np.exp(1j * dice.uniform(0, math.tau))
    centre = way * complex(-speed * 20 or 2.5, dice.uniform(1.6, 3) * dice.choice((-1, 1)))
    velocity = speed * way
    deck = {"centre": [centre.real, centre.imag], "size": [1.5, 1.5], "height": 1.0}
    deck.update(velocity=[velocity.real, velocity.imag], marker=True)
    chosen = {**wind(3, dice.uniform(0, math.tau), 0.3), **square(400), "simulation/blocks": [deck]}
    chosen.update({"control/constraints": "fast", **(settings or {})})
    flight = Flight(AIRFRAMES[seed % len(AIRFRAMES)], seed, chosen).hover_at(8, settle=0)

    def miss():
        return abs(complex(*flight.position[:2]) - centre - velocity * flight.world.now)

    return flight, miss


def on_target(seed, speed, within):
    flight, miss = over_a_deck(seed, speed)
    flight.stack.call("uav_manager/land_on_target")
    took, worst = flight.until_disarmed(90), flight.referee.worst
    is_on_deck = flight.body.on_ground and flight.position[2] > 1 and not flight.emergencies
    rounds = sum(event.name == "go_around" for event in flight.stack.events)
    figures = {"miss": miss(), "time": took, "go-arounds": rounds, "impact": worst["impact"]}
    figures.update(cut_height=worst["disarm_height"], emergencies=flight.emergencies)
    return is_on_deck and took < 90 and miss() < within and worst["disarm_height"] < 0.1, figures


def still_target(seed):
    return on_target(seed, 0.0, 0.1)


def moving_target(seed):
    return on_target(seed, 4.0, 0.3)


FAMILIES = {interrupted_survey: 10, battery_return: 20, still_target: 20, moving_target: 20}
