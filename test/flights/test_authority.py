"""A whole stack in flight, while commands, alarms and the pilot come in any order, and the
autopilot's news is lost, late and out of order.
"""

import pytest
from hypothesis import Phase as Stage
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from mrs_uav.core import mavlink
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
]
NEWS = st.sampled_from([topics.HEARTBEAT, topics.LANDED])
SECONDS = st.integers(1, 30).map(lambda tenths: tenths / 10)


class AnyFlight(RuleBasedStateMachine):
    @initialize(seed=st.integers(0, 99), ranged=st.booleans(), seconds=SECONDS)
    def take_off(self, seed, ranged, seconds):
        self.flight = flight = Flight(AIRFRAMES[seed % 5], seed)
        flight.inject(sensor_loss=[] if ranged else ["rangefinder"])
        flight.vehicle.take_off(wait=False)
        self.manager = flight.stack.managers["control_manager"]
        self.held_back, self.holding_until = [], 0.0
        self.obeyed_at, self.asked_plainly = -1.0, False
        self.taken_over_at = self.told_at = None

        route = flight.world.listeners["/uav1/mavros/state"]
        self.listeners, route[:] = list(route), [self.intercept]
        flight.stack.listen(topics.SETPOINT, self.on_setpoint)
        self.send, flight.stack.send_within = flight.stack.send_within, self.on_disarm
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


@pytest.mark.parametrize("flights", [15, long(40)])
def test_any_flight(flights):
    chosen = settings(max_examples=flights, stateful_step_count=12, phases=[Stage.generate])
    run_state_machine_as_test(AnyFlight, settings=chosen)
