"""The table alone, driven by any events in any order."""

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from mrs_uav.safety.phases import AIRBORNE, BY_GRAVITY, DESCENDING, Phase
from mrs_uav.safety.policy import TABLE, Clears, StateMachine

EVENTS = sorted({row.event for row in TABLE})
FLYING = ["activating", "flying"]


def test_any_order_of_events_keeps_the_rules_and_every_row_is_reached():
    applied = set()

    class Events(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.machine, self.is_final = StateMachine(), False

        @initialize(
            start=st.sampled_from(
                [
                    [],
                    ["output_on"],
                    ["output_on", "takeoff"],
                    FLYING,
                    [*FLYING, "ehover"],
                    [*FLYING, "state_invalid"],
                ]
            )
        )
        def begin(self, start):
            for event in start:
                self.machine.handle(event)

        @rule(data=st.data(), fitting=st.booleans())
        def happen(self, data, fitting):
            before = self.machine.phase
            fit = [row.event for row in TABLE if before in row.phases]
            event = data.draw(st.sampled_from(fit if fitting else EVENTS))
            row, after = self.machine.handle(event), self.machine.phase
            applied.add(row)
            assert row or after is before
            if before is Phase.OFF and after is not before:
                assert event in ("output_on", "activating")
            if after is Phase.STOPPING and before is not after:
                assert event in ("touchdown", "inverted", "disarming")
            stays_down = after in DESCENDING or after not in AIRBORNE
            assert before not in DESCENDING or stays_down or event == "go_around"
            if {before, after} <= AIRBORNE and BY_GRAVITY.index(after) < BY_GRAVITY.index(before):
                assert event in ("flying/resumed", "position_returned", "go_around")
                assert not self.is_final
            assert not (self.is_final and event == "handed_over" and after is not before)
            final = bool(row) and row.clears is Clears.ON_DISARM
            is_held = after in (Phase.FAILSAFE, Phase.LANDING)
            self.is_final = is_held and ((self.is_final and after is before) or final)

    run_state_machine_as_test(Events, settings=settings(max_examples=400))
    assert applied - {None} == set(TABLE)


def test_no_two_rows_claim_an_event_in_a_phase():
    claims = [(row.event, phase) for row in TABLE for phase in row.phases]
    assert len(claims) == len(set(claims))
