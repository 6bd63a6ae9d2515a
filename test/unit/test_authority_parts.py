"""Who may send what, and when the motors stop, on news that is written down with no vehicle."""

import math

import pytest

from mrs_uav.core.errors import Refusal
from mrs_uav.core.sensors import AutopilotStatus, Battery, RcChannels
from mrs_uav.managers.autopilot import ARDUCOPTER, PX4, recognise
from mrs_uav.managers.control.authority import Authority
from mrs_uav.managers.control.autopilot_facts import AutopilotFacts
from mrs_uav.safety.disarming import Disarm, Disarming
from mrs_uav.safety.phases import Phase
from mrs_uav.safety.policy import StateMachine
from mrs_uav.safety.proof import Evidence
from mrs_uav.safety.radio import RadioInput
from mrs_uav.safety.standing import Sensed
from support import configured

STEP = 0.1
GROUND, HOVER = Sensed(0.0, 0.0, 0.0, 9.8), Sensed(15.0, 0.0, 15.0, 9.8)


class Bench:
    """A heartbeat comes each second and the land detector at each step, unless they are None."""

    def __init__(self):
        self.authority, self.facts, self.machine = Authority(), AutopilotFacts(), StateMachine()
        self.steps, self.phases, self.alarms = 0, [], []

    @property
    def now(self):
        return self.steps * STEP

    def run(self, seconds, armed, landed, sensed=GROUND, mode="POSCTL"):
        self.phases = []
        for _ in range(round(seconds / STEP)):
            if armed is not None and self.steps % 10 == 0:
                self.facts.heartbeat(PX4.read(AutopilotStatus(0, True, armed, mode)), self.now)
            if landed is not None:
                self.facts.landed(landed, self.now)
            evidence = self.facts.evidence(self.now)
            self.authority.observe(sensed, self.machine.phase, evidence, STEP)
            if alarm := self.authority.judge(self.now, self.machine.phase, evidence, PX4):
                self.alarms.append(alarm)
                self.machine.handle(alarm.event)
                if self.machine.phase is Phase.OFF:
                    self.authority.released()
            self.authority.sent(self.now)
            self.phases.append(self.machine.phase)
            self.steps += 1
        return self.machine.phase

    def fly(self):
        self.run(2, False, True)
        assert self.run(2, True, True, mode="OFFBOARD") is Phase.IDLE
        for event in ("takeoff", "flying"):
            self.machine.handle(event)
        assert self.run(2, True, False, HOVER, "OFFBOARD") is Phase.FLYING
        return self


def test_one_heartbeat_alone_starts_no_stream():
    bench = Bench()
    assert bench.run(1, False, None) is Phase.OFF
    assert bench.run(1, False, None) is Phase.IDLE


@pytest.mark.parametrize("landed", [True, None])
def test_a_silence_on_the_ground_ends_the_stream_and_news_brings_it_back(landed):
    bench = Bench()
    bench.run(3, False, True)
    assert bench.run(3, None, landed) is Phase.OFF
    assert bench.run(3, False, landed) is Phase.IDLE


@pytest.mark.parametrize(("landed", "sensed"), [(False, GROUND), (None, HOVER), (True, HOVER)])
def test_either_kind_of_evidence_of_flight_ends_the_stream_in_a_silence(landed, sensed):
    bench = Bench()
    bench.run(3, False, True)
    bench.run(0.5, None, True)
    assert bench.run(0.1, None, landed, sensed) is Phase.OFF


def test_an_arming_that_is_first_heard_of_after_a_silence_proves_nothing():
    bench = Bench()
    bench.run(3, False, True)
    bench.run(20, None, None)
    bench.run(5, True, None, mode="OFFBOARD")
    assert set(bench.phases) == {Phase.OFF}


@pytest.mark.parametrize("landed", [False, None])
def test_one_heartbeat_that_says_disarmed_does_not_end_a_flight(landed):
    bench = Bench().fly()
    for armed in (False, True, False, True):
        bench.run(1, armed, landed, HOVER, "OFFBOARD")
        assert set(bench.phases) == {Phase.FLYING}


@pytest.mark.parametrize("seconds", [1, 2, 4])
@pytest.mark.parametrize("landed", [True, False, None])
def test_false_news_of_a_disarm_never_brings_low_throttle_to_a_vehicle_aloft(seconds, landed):
    bench = Bench().fly()
    bench.run(seconds, False, landed, HOVER, "OFFBOARD")
    lied_to = set(bench.phases)
    bench.run(9, True, None, HOVER, "OFFBOARD")
    assert Phase.IDLE not in lied_to | set(bench.phases)


@pytest.mark.parametrize(("height", "seconds"), [(0.0, 2), (math.nan, 2), (3.0, 6)])
def test_after_a_true_disarm_it_is_ready_again_whatever_the_range_says(height, seconds):
    bench = Bench().fly()
    assert bench.run(seconds, False, True, GROUND._replace(height=height)) is Phase.IDLE
    assert [alarm.event for alarm in bench.alarms[1:]] == ["disarmed", "output_on"]


def test_one_word_of_the_land_detector_does_not_let_the_user_idle_a_flying_vehicle():
    bench = Bench()
    bench.run(3, True, False, HOVER)
    bench.run(0.2, True, True, HOVER)
    with pytest.raises(Refusal, match="flying"):
        bench.authority.check_may_idle(bench.now, bench.facts.evidence(bench.now))


def test_idle_throttle_ends_if_the_vehicle_falls_on_it():
    bench = Bench()
    bench.run(2, False, True)
    assert bench.run(5, True, True, mode="OFFBOARD") is Phase.IDLE
    assert bench.run(0.1, True, False, Sensed(force=1.0), "OFFBOARD") is Phase.OFF


def test_a_disarmed_vehicle_may_be_carried():
    bench = Bench()
    for z in range(5):
        assert bench.run(1, False, True, Sensed(z, 1.0, z, 9.8)) is Phase.IDLE


def test_after_the_pilot_took_over_it_is_silent_until_the_next_arming():
    bench = Bench().fly()
    assert bench.run(1, True, False, HOVER) is Phase.OFF
    bench.run(9, False, True)
    assert set(bench.phases) == {Phase.OFF} and bench.run(1, True, True) is Phase.IDLE


def requests_to_disarm(obeyed_ago, supported_for):
    """Both are functions of the time in `stopping`."""
    disarming, times = Disarming(), [k / 100 for k in range(1, 300)]
    asked = (
        disarming.update(Evidence(obeyed_ago=obeyed_ago(t)), supported_for(t), 0.01) for t in times
    )
    return [(t, kind) for t, kind in zip(times, asked) if kind]


def test_a_disarm_is_forced_only_after_plain_ones_and_just_after_a_heartbeat():
    asked = requests_to_disarm(lambda t: t % 1, lambda t: t)
    forced = [t for t, kind in asked if kind is Disarm.FORCED]
    assert (
        asked[0] == (0.01, Disarm.PLAIN) and forced and all(t >= 1 and t % 1 < 0.15 for t in forced)
    )


@pytest.mark.parametrize(
    ("obeyed_ago", "supported_for"),
    [
        (lambda t: t, lambda t: t),
        (lambda t: math.inf, lambda t: t),
        (lambda t: 0, lambda t: t % 0.2),
    ],
    ids=["silence", "the pilot flies", "it keeps falling"],
)
def test_without_both_kinds_of_proof_a_disarm_is_only_asked_for(obeyed_ago, supported_for):
    assert [kind for _, kind in requests_to_disarm(obeyed_ago, supported_for)] == [Disarm.PLAIN] * 6


def test_a_lost_radio_neither_steers_nor_escalates_and_needs_a_new_flip():
    radio = RadioInput(configured().safety.rc)

    def steers(switch, stick=0.5, failsafe=0.0):
        radio.receive(RcChannels(0, (stick, 0.5, 0.5, 0.5, 0, 0, switch, failsafe)), 0.0)
        return radio.steering(0.0, 0.0) is not None

    radio.hear_autopilot(False)  # as one does that is set to ignore the radio
    assert not steers(0) and steers(1)
    radio.hear_autopilot(True)
    assert steers(1, 1)
    radio.hear_autopilot(False)
    assert not steers(1, 1, failsafe=1) and not radio.wants_failsafe(0.0)
    radio.hear_autopilot(True)
    assert not steers(1) and not steers(0) and steers(1)


@pytest.mark.parametrize(("voltage", "known"), [(24.0, 24.0), (0.0, math.nan), (65.535, math.nan)])
def test_a_pack_without_a_current_sensor_still_has_a_voltage(voltage, known):
    facts = AutopilotFacts()
    facts.battery(Battery(0, -0.01, voltage), 0.0)
    assert facts.voltage(0.0) == pytest.approx(known, nan_ok=True) and math.isnan(facts.charge(0.0))


@pytest.mark.parametrize("mode", ["AUTO_RTL", "CMODE(27)", "CMODE(21)"])
def test_arducopter_is_led_out_of_the_modes_that_mavros_cannot_name(mode):
    assert recognise(mode) is ARDUCOPTER and ARDUCOPTER.leave_for_arming(mode)
