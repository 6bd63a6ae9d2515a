"""The table of what each event does in each phase. Nothing else sets the phase.

docs/safety.md is generated from it: `python -m mrs_uav.safety.manual docs/safety.md`.
"""

from __future__ import annotations

import enum
from typing import Iterable, NamedTuple

from mrs_uav.safety.phases import AIRBORNE, BY_GRAVITY, DESCENDING, Phase

OFF, IDLE, ACTIVATING, TAKEOFF, FLYING, EHOVER, LANDING, ELAND, FAILSAFE, STOPPING = Phase


class Clears(enum.Enum):
    WITH_CAUSE = "When the cause goes"
    ON_COMMAND = "On a command"
    ON_DISARM = "On disarming"


class Row(NamedTuple):
    #: Reported under the part before any slash, which tells apart an event's rows.
    event: str
    phases: frozenset[Phase]
    to: Phase | None  #: None leaves the phase, for a reflex to answer
    when: str
    clears: Clears | None = None  #: how the hold that it puts on the flight ends
    lifts: Clears | None = None  #: it applies only if every hold on this phase clears so
    emergency: bool = False

    @property
    def name(self) -> str:
        return self.event.partition("/")[0]


def _step(event: str, phases: Iterable[Phase], to: Phase, when: str, **rest: object) -> Row:
    return Row(event, frozenset(phases), to, when)._replace(**rest)  # type: ignore[arg-type]


def _alarm(event: str, to: Phase, when: str, clears: Clears = Clears.ON_DISARM) -> Row:
    """It makes a flight worse, or holds it where it is, but never makes it better."""
    milder = BY_GRAVITY[: BY_GRAVITY.index(to) + 1]
    return Row(event, frozenset(milder), to, when, clears, emergency=True)


#: Stands for every alarm, in a phase for which the alarm has no row.
ANY_ALARM = "activation_failed/alarm"

PROGRESS = (
    _step("output_on", [OFF], IDLE, "Disarmed or newly armed, and proven to be on the ground"),
    _step("takeoff", [IDLE], TAKEOFF, "Asked for, when armed and in OFFBOARD"),
    _step("activating", [OFF], ACTIVATING, "`midair_activation` is called"),
    _step("flying", [TAKEOFF, ACTIVATING], FLYING, "The climb has ended, or OFFBOARD has begun"),
    _step("flying/resumed", [EHOVER], FLYING, "`enable_callbacks true`", lifts=Clears.ON_COMMAND),
    _alarm("landing", LANDING, "Asked for")._replace(emergency=False),
    _step(
        "landing/on_target",
        [FLYING],
        LANDING,
        "Just above a target, and moving with it",
        clears=Clears.WITH_CAUSE,
    ),
    _step(
        "go_around",
        [LANDING],
        FLYING,
        "That target is lost or missed, and nothing else has asked for the landing",
        lifts=Clears.WITH_CAUSE,
    ),
    _step("touchdown", DESCENDING, STOPPING, "Proven to be in command and on the ground"),
    _step("disarming", [IDLE], STOPPING, "Asked for"),
    _step("disarmed", [STOPPING], IDLE, "The autopilot says so"),
)

AUTHORITY = (
    _step(
        "output_off",
        AIRBORNE,
        OFF,
        "The pilot or the autopilot leaves OFFBOARD, no setpoint went out for 0.5 s, "
        "the IMU is frozen, or `toggle_output false`",
        emergency=True,
    ),
    _step(
        "output_off",
        [IDLE, ACTIVATING, STOPPING],
        OFF,
        "The same; or, when idle, the proof of being on the ground is gone",
    ),
    _step("disarmed", AIRBORNE, OFF, "Two messages of the autopilot say so", emergency=True),
    _step("disarmed", [ACTIVATING], OFF, "The same"),
    _step("activation_failed", [ACTIVATING], OFF, "No OFFBOARD within 3 s"),
    _step(ANY_ALARM, [ACTIVATING], OFF, "Any alarm, while the autopilot is still flying"),
    _step(
        "autopilot_silent",
        [*DESCENDING, STOPPING],
        OFF,
        "The vehicle seems to be down, but no heartbeat has confirmed our command for 5 s",
        emergency=True,
    ),
)

LOST_POSITION = (
    _alarm(
        "state_invalid",
        FAILSAFE,
        "No estimator is healthy, and coasting is over",
        Clears.WITH_CAUSE,
    ),
    _alarm("state_stale", FAILSAFE, "No finite estimate for 0.5 s", Clears.WITH_CAUSE),
    _step(
        "position_returned",
        [FAILSAFE],
        ELAND,
        "The estimate has been healthy again for 0.5 s",
        lifts=Clears.WITH_CAUSE,
    ),
    _step(
        "handed_over",
        [FAILSAFE],
        OFF,
        "The vehicle has braked, and the autopilot's own position is sound",
        lifts=Clears.WITH_CAUSE,
        emergency=True,
    ),
)

FAULTS = (
    _alarm("ehover", EHOVER, "Asked for", Clears.ON_COMMAND),
    _alarm("eland", ELAND, "Asked for"),
    _alarm("failsafe", FAILSAFE, "Asked for"),
    _alarm(
        "escalating_failsafe/ehover", EHOVER, "That service, or RC channel 7", Clears.ON_COMMAND
    ),
    _alarm("escalating_failsafe/eland", ELAND, "The same, 2 s later"),
    _alarm("escalating_failsafe/failsafe", FAILSAFE, "The same, if `safety/escalation` lists it"),
    _alarm("control_error", ELAND, "1.5 m, averaged over 0.2 s; MPC 3.5 m; emergency pair 3 m"),
    _alarm("control_error/failsafe", FAILSAFE, "2.5 m; 4.5 m; 4 m"),
    _alarm("innovation", ELAND, "1.5 m; 2.5 m; 3 m"),
    _alarm("heading_error", ELAND, "90°, as with a motor lost. The heading is then given up"),
    _alarm("heading_innovation", ELAND, "90°"),
    _alarm("tilt", ELAND, "75°"),
    _alarm("tilt_error", ELAND, "25° for 0.5 s"),
    _alarm("high_throttle", ELAND, "0.8 for 1 s, less what the manoeuvre asks for"),
    _alarm("thrust_margin", LANDING, "The thrust is fading, and would run out during a landing"),
    _alarm(
        "takeoff_aborted",
        ELAND,
        "Before lift-off, tipping towards 12° or an `ehover`; or stuck for 2 s",
    ),
    _alarm(
        "sources_disagree",
        LANDING,
        "The source in use and another differ, and a test does not tell which is right",
    ),
    _alarm("low_battery", LANDING, "Any pack under 10 % for 3 s"),
    _alarm("flight_time", LANDING, "`safety/max_flight_time`, which is off by default"),
    Row("left_area", AIRBORNE, None, "0.7 m outside the area. In normal flight, it flies back"),
    _alarm("cannot_return", ELAND, "5 m further outside than when it left"),
    _step(
        "inverted",
        AIRBORNE,
        STOPPING,
        "Proven to be in command, and lying on its back for 1 s",
        emergency=True,
    ),
    _alarm("plugin_failed", ELAND, "A tracker or controller raises, hangs or returns nonsense"),
    _alarm("plugin_failed/again", FAILSAFE, "The same in `eland`"),
    _alarm("internal_error", ELAND, "Any other exception in the control manager"),
    _alarm("internal_error/again", FAILSAFE, "An exception keeps `eland` from giving a command"),
    _step(
        "internal_error/last",
        [FAILSAFE, IDLE, STOPPING],
        OFF,
        "An exception keeps one of these phases from giving a command",
        emergency=True,
    ),
)

TABLE = (*PROGRESS, *AUTHORITY, *LOST_POSITION, *FAULTS)
_ROWS = {(row.event, phase): row for row in TABLE for phase in row.phases}
_EVENTS = {row.event for row in TABLE}
_ALARMS = {row.event for row in TABLE if row.clears}


class StateMachine:
    def __init__(self) -> None:
        self.phase = OFF
        self._holds: set[Clears] = set()  #: how the alarms that hold this phase clear

    def handle(self, event: str) -> Row | None:
        """The row that applied, or None if the event changes nothing."""
        if event not in _EVENTS:
            raise KeyError(f"the table has no event {event}")
        row = _ROWS.get((event, self.phase))
        if row is None and event in _ALARMS:
            row = _ROWS.get((ANY_ALARM, self.phase))
        if row is None or (row.lifts and self._holds != {row.lifts}):
            return None
        if row.to is self.phase:
            # It matters only if it makes a hold final that was not.
            if row.clears is not Clears.ON_DISARM or row.clears in self._holds:
                return None
            self._holds.add(row.clears)
        elif row.to:
            self.phase = row.to
            self._holds = {row.clears or Clears.ON_DISARM}
        return row
