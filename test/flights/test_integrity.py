"""What the stack does and says when a source lies. test/sweeps/lies.py has the wide sweeps."""

import numpy as np
import pytest
from rich.console import Console

from mrs_uav.cli.dashboard import Dashboard
from mrs_uav.core.frames import UTM, WORLD
from mrs_uav.core.records import PeerPrediction
from mrs_uav.estimation.kalman import KalmanEstimator
from mrs_uav.managers import plugins, topics
from mrs_uav.sim.sensors import FIELD_ALTITUDE
from sweeps.flight import Flight
from sweeps.lies import blamed

SLAM_FIRST = {"estimation/running": ["slam_3d", "gps_garmin"]}
ELLIPSOID = FIELD_ALTITUDE + 47.3


def latest(flight, topic):
    heard = []
    flight.stack.listen(topic, heard.append)
    flight.world.run(0.3)
    return heard[-1]


def verdicts(flight):
    return {s.name: s.verdict for s in latest(flight, topics.ESTIMATION_STATUS).sources}


def test_a_liar_is_named_everywhere_and_readmitted_once_it_recovers():
    flight = Flight("x500", 0, SLAM_FIRST).hover_at(4)
    dashboard, console = Dashboard({"uav1": flight.stack}), Console(width=80, record=True)
    flight.inject(ramp={"slam_3d": [0.6, 0.8, 0]}, duration=4)
    flight.world.run(4)
    console.print(dashboard.draw())
    assert blamed(flight) == {"slam_3d"} and verdicts(flight)["slam_3d"] == "drifting"
    assert "sources     slam_3d DRIFTING" in console.export_text()
    assert not flight.ask("estimation_manager/change_estimator", "slam_3d")

    flight.world.run(12)
    assert verdicts(flight)["slam_3d"] == "sound"
    assert flight.ask("estimation_manager/change_estimator", "slam_3d")
    flight.world.run(3)
    assert not flight.emergencies and np.linalg.norm(flight.position[:2]) < 2


def test_a_frozen_source_stays_out_however_still_the_vehicle_hovers():
    flight = Flight("f450", 1, SLAM_FIRST).hover_at(4)
    flight.inject(freeze=["slam_3d"])
    flight.send_to(3, 0, 4)
    flight.world.run(30)
    assert verdicts(flight)["slam_3d"] == "frozen" and not flight.emergencies


def test_what_is_left_of_a_lie_does_not_move_the_fence():
    flight = Flight("t650", 2, {"estimation/initial": "rtk"}).hover_at(4)
    flight.inject(ramp={"rtk": [1.5, 0, 0]}, duration=8)
    flight.world.run(20)
    assert blamed(flight) == {"rtk"} and verdicts(flight)["rtk"] == "sound"
    assert latest(flight, topics.ESTIMATE).poses[WORLD].x == pytest.approx(
        flight.position[0], abs=2
    )


@pytest.mark.parametrize("offset", [[1, 0, 0], [0, 0, 1]])
def test_jumps_have_a_budget(offset):
    flight = Flight("t650", 3, {"estimation/initial": "rtk"}).hover_at(4)
    start = flight.position
    for count in range(6):
        assert flight.stack.status().estimator == "rtk" or count > 4
        flight.inject(jump={"rtk": offset})
        flight.world.run(1.2)
    assert verdicts(flight)["rtk"] == "jumping"
    # Without RTK's height it can go on with the autopilot's.
    assert flight.stack.status().estimator == ("rtk" if offset[2] else "gps_garmin")
    assert np.linalg.norm(flight.position - start) < 0.5


def test_the_raw_receiver_stands_in_for_the_autopilots_filter():
    flight = Flight("t650", 4, {"estimation/running": ["gps_baro"]}).hover_at(5)
    flight.inject(diverge={"autopilot": [1, 0, 0.5]})
    flight.world.run(8)
    flight.send_to(0, 6, 7)
    flight.world.run(8)
    assert blamed(flight) == {"autopilot", "gnss"} and not flight.emergencies
    assert flight.position == pytest.approx((0, 6, 7), abs=3)


def test_a_biased_accelerometer_is_not_taken_for_a_lie_of_gnss():
    flight = Flight("x500", 5, {"estimation/running": ["gps_garmin"]}).hover_at(5)
    flight.inject(accelerometer=[1.2, -1.2, 0])
    flight.world.run(10)
    assert verdicts(flight)["imu"] == "biased" and "receiver" not in blamed(flight)
    assert not flight.emergencies and np.linalg.norm(flight.position[:2]) < 3


class WanderingEstimator(KalmanEstimator):
    """Its sources are sound, but from 20 s on it runs away east."""

    def update(self, motion, measurements):
        sound, elapsed = super().update(motion, measurements), max(motion.stamp - 20, 0)
        pose = sound.pose._replace(x=sound.pose.x + 0.4 * elapsed**2)
        return sound._replace(pose=pose, velocity=sound.velocity + 0.8 * elapsed)


def test_an_outside_estimator_is_judged_by_its_output(monkeypatch):
    find = plugins.plugin_class
    monkeypatch.setattr(
        plugins, "plugin_class", lambda k, name, _file: globals().get(name) or find(k, name)
    )
    settings = {"estimation/estimators/gps_garmin/plugin": "WanderingEstimator"}
    flight = Flight("t650", 6, settings).hover_at(3)
    assert flight.world.now < 20 and not blamed(flight)
    flight.world.run(14)
    assert verdicts(flight)["gps_garmin estimator"] != "sound" and blamed(flight) == {"gps_garmin"}
    assert flight.stack.status().estimator == "gps_baro" and not flight.emergencies
    assert np.linalg.norm(flight.position[:2]) < 3


@pytest.mark.parametrize(("meaning", "zero"), [("start", 0.0), ("gnss", ELLIPSOID)])
def test_the_height_of_a_goal_in_utm(meaning, zero):
    flight = Flight("t650", 0, {"simulation/realism": "ideal", "estimation/utm_altitude": meaning})
    x, y, *_ = latest(flight.hover_at(2, settle=0), topics.ESTIMATE).poses[UTM]
    assert flight.send_to(x, y, zero + 5, frame=UTM)
    flight.world.run(6)
    assert flight.position[2] == pytest.approx(5, abs=0.3)
    sent = latest(flight, topics.PREDICTION).points[0, 2]
    assert sent == pytest.approx(ELLIPSOID + 5, abs=0.3)


@pytest.mark.parametrize(
    ("z", "gives_way"), [(ELLIPSOID + 9.5, True), (ELLIPSOID + 13, False), (5.0, True)]
)
def test_a_peers_altitude_is_given_a_margin_and_may_be_a_height(z, gives_way):
    settings = {"simulation/realism": "ideal", "avoidance/robot_names": ["uav0"]}
    flight = Flight("t650", 0, settings).hover_at(5, settle=0)
    x, y, *_ = latest(flight, topics.ESTIMATE).poses[UTM]
    flight.send_to(20, 0, 5)
    swerve = 0.0
    for _ in range(50):
        peer = PeerPrediction(flight.world.now, "uav0", 0, False, np.array([[x + 10, y, z]]))
        flight.stack.publish(topics.prediction_of("uav0"), peer)
        flight.world.run(0.2)
        swerve = max(swerve, np.linalg.norm(flight.position[1:] - (0, 5)))
    assert (swerve > 0.8) == gives_way


@pytest.mark.parametrize(
    ("airframe", "estimator", "bias"),
    [("x500", "rtk", -2.5), ("f550", "gps_garmin", 2.0), ("iris", "gps_baro", -2.0)],
)
def test_vibration_that_biases_the_accelerometer_does_not_spoil_the_take_off(
    airframe, estimator, bias
):
    flight = Flight(airframe, 0, {"simulation/realism": "ideal", "estimation/initial": estimator})
    flight.inject(accelerometer=[0, 0, bias])
    flight.vehicle.take_off(wait=False)
    assert flight.until(lambda: flight.position[2] > 2, 8) == np.inf
    assert flight.position[2] > 1 and not flight.emergencies


def test_height_that_was_lost_under_the_ranges_least_does_not_hold_the_next_take_off_down():
    settings = {"simulation/realism": "ideal", "estimation/running": ["gps_garmin"]}
    flight = Flight("x500", 0, {**settings, "simulation/sensors/rangefinder/least_range": 0.3})
    flight.hover_at(2).vehicle.land()
    sinking = [0, 0, -0.2]
    flight.inject(ramp={"autopilot": sinking, "barometer": sinking, "gnss": sinking}, duration=6)
    flight.world.run(7)
    flight.vehicle.take_off()
    assert flight.body.height > 1.3


@pytest.mark.parametrize(("airframe", "bias"), [("f450", -2.0), ("x500", 1.5)])
def test_a_step_of_the_vertical_bias_in_flight_blames_only_the_filter_that_it_misleads(
    airframe, bias
):
    flight = Flight(airframe, 0, {"estimation/running": ["gps_garmin", "gps_baro"]}).hover_at(2, 1)
    start = flight.position[2]
    flight.inject(accelerometer=[0, 0, bias])
    assert flight.until(lambda: abs(flight.position[2] - start) > 2.5, 9) == np.inf
    excluded = [event.message for event in flight.stack.events if event.name == "source_excluded"]
    assert all(message.startswith("autopilot") for message in excluded) and not flight.emergencies


@pytest.mark.parametrize("jolt", [8.0, -8.0])
def test_a_jolt_is_never_learned_as_a_runaway_bias(jolt):
    flight = Flight("t650", 1, {}).hover_at(2, 1)
    flight.ask("uav_manager/land")
    flight.until(lambda: flight.body.on_ground, 20)
    for bias in (jolt, 0.0, jolt, 0.0):
        flight.inject(accelerometer=[0, 0, bias])
        flight.world.run(0.3)
    flight.until_disarmed(10)
    flight.world.run(3)
    assert abs(flight.stack.status().pose[2]) < 1


@pytest.mark.parametrize("seed", [3, 8])
def test_a_range_that_is_blind_on_the_ground_leaves_the_height_true(seed):
    flight = Flight("t650", seed, {"simulation/sensors/rangefinder/least_range": 0.3})
    flight.vehicle.take_off()
    assert flight.position[2] == pytest.approx(1.65, abs=0.2)
    assert flight.referee.worst["jumps"] == 0


def test_the_truth_alone_ties_the_world_and_is_not_frozen_on_the_ground():
    settings = {"estimation/running": ["ground_truth"], "simulation/starts": [[3, -2, 1.5]]}
    flight = Flight("t650", 0, settings)
    flight.hover_at(2, settle=1)
    assert latest(flight, topics.ESTIMATE).poses[WORLD].position == pytest.approx(
        flight.position, abs=0.1
    )
    flight.vehicle.land()
    assert not blamed(flight)
