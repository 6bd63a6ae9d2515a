"""A whole stack in flight, while commands, alarms and the pilot come in any order, and the
autopilot's news is lost, late, out of order or false.
"""

import numpy as np
import pytest
from hypothesis import Phase as Stage
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from mrs_uav.core import mavlink
from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.managers import topics
from mrs_uav.safety.phases import DESCENDING, Alarm
from mrs_uav.safety.policy import TABLE
from support import long
from sweeps.flight import AIRFRAMES, Flight

ALARMS = sorted(row.event for row in TABLE if row.clears)
COMMANDS = [
    ("uav_manager/land",),
    ("control_manager/ehover",),
    ("control_manager/failsafe_escalating",),
    ("control_manager/enable_callbacks", True),
    ("control_manager/arm", False),
    ("hw_api/arming", False),
    ("control_manager/switch_tracker", "MpcTracker"),
    ("control_manager/toggle_output", True),
]
NEWS = st.sampled_from([topics.HEARTBEAT, topics.LANDED])
SECONDS = st.integers(1, 30).map(lambda tenths: tenths / 10)


def tell_it_is_down(flight, topic):
    disarmed = AutopilotStatus(flight.world.now, True, False, flight.autopilot.mode)
    flight.stack.publish(topic, disarmed if topic is topics.HEARTBEAT else True)


class Watched(RuleBasedStateMachine):
    """The control manager would contain an assertion that fails in a listener, so it is kept."""

    def __init__(self):
        super().__init__()
        self.breaches = []

    def watching(self, check):
        def watched(*arguments):
            try:
                check(*arguments)
            except AssertionError as breach:
                self.breaches.append(breach)

        return watched

    @invariant()
    def nothing_was_breached(self):
        if self.breaches:
            raise self.breaches[0]


class AnyFlight(Watched):
    @initialize(seed=st.integers(0, 99), ranged=st.booleans(), seconds=SECONDS)
    def take_off(self, seed, ranged, seconds):
        self.flight = flight = Flight(AIRFRAMES[seed % 5], seed)
        flight.inject(sensor_loss=[] if ranged else ["rangefinder"])
        flight.vehicle.take_off(wait=False)
        self.manager = flight.stack.managers["control_manager"]
        self.held_back, self.holding_until = [], 0.0
        self.obeyed_at, self.lied_at, self.asked_plainly = -1.0, 0.0, False
        self.taken_over_at = self.told_at = None

        route = flight.world.listeners["/uav1/mavros/state"]
        self.listeners, route[:] = list(route), [self.intercept]
        flight.stack.listen(topics.SETPOINT, self.watching(self.on_setpoint))
        self.send, flight.stack.send_within = (
            flight.stack.send_within,
            self.watching(self.on_disarm),
        )
        flight.world.run(2 * seconds)

    def intercept(self, heartbeat):
        if self.flight.world.now < self.holding_until:
            self.held_back.append(heartbeat)
        else:
            self.deliver(heartbeat)

    def deliver(self, heartbeat):
        if heartbeat.mode == "OFFBOARD":
            self.obeyed_at = max(self.obeyed_at, heartbeat.stamp)
        for listener in self.listeners:
            listener(heartbeat)
        if heartbeat.mode == "POSCTL" and self.flight.world.now - heartbeat.stamp < 0.1:
            self.told_at = self.told_at or self.flight.world.now

    def on_setpoint(self, setpoint):
        flight = self.flight
        if flight.autopilot.armed:
            # The first heartbeat after an answer may be taken for an older one.
            assert (
                self.told_at is None or flight.world.now - self.told_at < 0.01 or self.told_at < 7
            )
            idle = setpoint.throttle <= flight.world.config.control.idle_throttle
            assert not (idle and flight.autopilot.mode == "OFFBOARD" and flight.body.height > 0.3)

    def on_disarm(self, seconds, service, *arguments):
        if mavlink.FORCE in arguments:
            assert self.asked_plainly and self.flight.body.height < 0.3
            assert self.flight.world.now - self.obeyed_at < 0.2
        self.asked_plainly = True
        self.send(seconds, service, *arguments)

    @rule(seconds=SECONDS)
    def wait(self, seconds):
        self.flight.world.run(seconds)

    @rule(command=st.sampled_from(COMMANDS), seconds=SECONDS)
    def command(self, command, seconds):
        self.flight.ask(*command)
        self.flight.world.run(seconds)

    @rule(command=st.sampled_from(COMMANDS))
    def repeat(self, command):
        for _ in range(4):
            self.command(command, 0.4)

    @precondition(lambda self: self.flight.world.now > self.lied_at + 2.5)
    @rule(topic=NEWS, seconds=SECONDS)
    def lie_once(self, topic, seconds):
        self.lied_at = self.flight.world.now
        tell_it_is_down(self.flight, topic)
        self.flight.world.run(seconds)

    @rule(event=st.sampled_from(ALARMS), seconds=SECONDS)
    def alarm(self, event, seconds):
        self.manager._flight.handle(Alarm(event, "raised by the test"))
        self.flight.world.run(seconds)

    @rule(topic=NEWS, seconds=SECONDS)
    def lose(self, topic, seconds):
        self.flight.inject(mute=[topic.name], duration=3 * seconds)

    @rule(seconds=SECONDS)
    def hold_heartbeats_back(self, seconds):
        self.holding_until = self.flight.world.now + seconds

    @precondition(lambda self: self.held_back)
    @rule(newest_first=st.booleans())
    def deliver_an_old_heartbeat(self, newest_first):
        self.deliver(self.held_back.pop(-1 if newest_first else 0))

    @precondition(lambda self: self.taken_over_at is None)
    @rule(climb=st.sampled_from([0, 1]), seconds=SECONDS)
    def take_over(self, climb, seconds):
        self.taken_over_at = self.flight.world.now
        self.flight.inject(pilot="POSCTL", sticks=[0, 0, climb], duration=2)
        self.flight.world.run(seconds)

    def teardown(self):
        if hasattr(self, "flight"):
            flight = self.flight
            assert flight.until(lambda: flight.phase not in {*DESCENDING, "stopping"}, 30) < 30
            assert flight.referee.worst["disarm_height"] < 0.3
            self.nothing_was_breached()


class AnyFlightByHand(Watched):
    """It begins on the ground. The pilot flies, and may select OFFBOARD at any moment."""

    @initialize(seed=st.integers(0, 99), silent=st.sets(NEWS), seconds=SECONDS, height=SECONDS)
    def lift_off(self, seed, silent, seconds, height):
        self.flight = flight = Flight(AIRFRAMES[seed % 5], seed)
        self.lied_at = 0.0
        flight.vehicle.wait_until_ready()
        flight.stack.listen(topics.SETPOINT, self.watching(self.on_setpoint))
        flight.inject(mute=[topic.name for topic in silent], pilot="POSCTL")
        flight.world.run(2 * seconds - 0.2)
        flight.stack.call("mavros/cmd/arming", True)
        flight.inject(sticks=[0, 0, 2], duration=1 + height)
        flight.world.run(2)
        assert flight.body.height > 1

    def on_setpoint(self, setpoint):
        flight = self.flight
        assert (
            setpoint.throttle > flight.world.config.control.idle_throttle or flight.body.height < 1
        )

    @rule(topic=NEWS, seconds=SECONDS, is_silent=st.booleans())
    def lose_or_restore(self, topic, seconds, is_silent):
        self.flight.inject(mute=[topic.name], duration=99 if is_silent else 0.01)
        self.flight.world.run(seconds)

    @precondition(lambda self: self.flight.world.now > self.lied_at + 2.5)
    @rule(topic=NEWS, then=st.sampled_from(COMMANDS[-2:]), seconds=SECONDS)
    def lie_once(self, topic, then, seconds):
        self.lied_at = self.flight.world.now
        tell_it_is_down(self.flight, topic)
        self.flight.ask(*then)
        self.flight.world.run(seconds)

    @rule(seconds=SECONDS)
    def select_offboard(self, seconds):
        self.flight.inject(pilot="OFFBOARD")
        self.flight.world.run(seconds)
        assert self.flight.body.height > 0.5


@pytest.mark.parametrize(
    ("machine", "flights", "steps"),
    [
        (AnyFlight, 15, 12),
        (AnyFlightByHand, 10, 6),
        long(AnyFlight, 40, 12),
        long(AnyFlightByHand, 40, 9),
    ],
)
def test_any_flight(machine, flights, steps):
    chosen = settings(max_examples=flights, stateful_step_count=steps, phases=[Stage.generate])
    run_state_machine_as_test(machine, settings=chosen)


def test_one_heartbeat_that_says_disarmed_changes_nothing():
    flight = Flight("t650", 1).hover_at(6, settle=0.5)
    tell_it_is_down(flight, topics.HEARTBEAT)
    for _ in range(30):
        flight.world.run(0.1)
        assert flight.phase == "flying" and flight.stack.status().armed
    assert flight.position[2] == pytest.approx(6, abs=0.5) and not flight.emergencies


@pytest.mark.parametrize(
    "names", [["MpcTracker"], ["Se3Controller"], ["Se3Controller", "MpcController"]]
)
def test_switch_after_switch_does_not_blind_the_monitors(names):
    flight = Flight("t650", 1).hover_at(12, settle=0.5)
    flight.inject(wind=[20, 0, 0])
    for name in names * (16 // len(names)):
        flight.ask(
            f"control_manager/switch_{'tracker' if 'Tracker' in name else 'controller'}", name
        )
        flight.world.run(0.4)
    assert "control_error" in flight.emergencies


@pytest.mark.parametrize(("airframe", "sticks"), [("x500", [0, -5, 0]), ("t650", [2, 2, -1])])
def test_a_hand_back_brakes_within_the_limits(airframe, sticks):
    flight = Flight(airframe, 1).hover_at(9, settle=0.5)
    flight.inject(pilot="POSCTL", sticks=sticks)
    flight.world.run(3)
    references = []
    flight.stack.listen(topics.CONTROL_STEP, lambda step: references.append(step.reference))
    flight.stack.call("uav_manager/midair_activation")
    flight.world.run(5)
    assert max(np.hypot(*r.acceleration[:2]) for r in references) < 2.1
    forwards = sticks[:2] / np.hypot(*sticks[:2])
    assert min(r.velocity[:2] @ forwards for r in references) > -0.2 and flight.phase == "flying"
