"""What the controllers make of the accelerometer, the battery and a loop that rings."""

import numpy as np

from sweeps.control import in_a_fork
from sweeps.flight import Flight

RTK_SE3 = {"estimation/initial": "rtk", "control/controller": "Se3Controller"}


def strays(flight, seconds):
    start = flight.position
    places = [flight.world.run(0.05) or flight.position for _ in range(20 * seconds)]
    return np.linalg.norm(places - start, axis=1).max()


def test_the_accelerometer_halves_what_a_squall_and_a_load_cost():
    def disturbed(flight, fault):
        flight.inject(**fault)
        return strays(flight, 3)

    flights = [
        Flight("x500", 0, {**RTK_SE3, "control/indi": on}).hover_at(3, settle=1)
        for on in (True, False)
    ]
    for fault in ({"wind": [7, 0, 0]}, {"mass": 0.8}):
        on, off = (in_a_fork(disturbed, flight, fault) for flight in flights)
        assert on < 0.5 * off


def test_the_voltage_is_made_up_for():
    def sinks(compensate):
        voltage = {"reference": 16.0, "exponent": 2}
        control = {"indi": False, "compensate_voltage": compensate}
        flight = Flight("x500", 0, {**RTK_SE3, "control": control, "airframe/voltage": voltage})
        start = flight.hover_at(3, settle=2).position[2]
        heights = []
        for charge in np.linspace(1, 0.2, 100):
            flight.inject(battery=charge)
            flight.world.run(0.15)
            heights.append(flight.position[2])
        return start - np.mean(heights[60:])

    assert abs(sinks(True)) < 0.5 * sinks(False)


def test_gains_that_ring_are_softened_and_reported():
    stiff = {"gains/soft/kqrp": 19.0, "simulation/command_delay": 0.05}
    flight = Flight("x500", 0, {**RTK_SE3, **stiff}).hover_at(4, settle=0)
    flight.send_to(2, 0, 4)
    flight.world.run(10)
    rates = [flight.world.run(0.05) or flight.body.truth.body_rate[:2] for _ in range(40)]
    said = [event.message for event in flight.stack.events if event.name == "ringing"]
    assert said and "Hz" in said[0] and not flight.emergencies
    assert np.std(rates) < 0.35
