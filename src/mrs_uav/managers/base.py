"""What a manager is, and what a host (ROS or headless) must give it."""

from __future__ import annotations

from typing import Any, Callable, NamedTuple, Protocol, TypeVar

from mrs_uav.config.schema import Config
from mrs_uav.core.fact import Fact
from mrs_uav.core.rates import TICK
from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.managers import topics
from mrs_uav.managers.autopilot import PX4, Autopilot, recognise
from mrs_uav.managers.messages import Event
from mrs_uav.managers.topics import Topic

Record = TypeVar("Record")
Handler = Callable[..., Any]
#: The event of a manager in the control loop that is too busy.
SLOW_COMPUTER = "slow_computer"
#: A host tells of the load this often [s].
LOAD_PERIOD = 5.0
#: Two managers share each step, and flying takes half as long again as standing.
_GREATEST_LOAD = 0.3
#: The share of steps that may be late, since the loop is held to 10 ms at the 99th percentile.
_MOST_LATE = 0.01


class Bus(Protocol):
    def publish(self, topic: Topic[Record], record: Record) -> None:
        """Never blocks."""

    def call(self, service: str, *arguments: Any) -> Any:
        """Waits for the answer, or raises `Refusal`. Not for the control loop."""

    def send(self, service: str, *arguments: Any) -> None:
        """Calls a service without waiting for it."""

    def send_within(self, seconds: float, service: str, *arguments: Any) -> None:
        """The same, but it waits in no queue, and is dropped unless it leaves in that time."""

    def parameter(self, name: str) -> Any:
        """Another program's parameter, or None. Not for the control loop."""


class Staged(NamedTuple):
    """A service with slow work, which a host keeps off the manager's thread.

    `prepare` runs on the caller's thread and changes nothing; `commit` gets its result.
    """

    prepare: Handler
    commit: Handler


class Manager:
    """One part of the stack. The host calls it from one thread, after setting its two clocks."""

    name = ""
    other_names: tuple[str, ...] = ()  #: under which its services are served too
    period = TICK.period  #: s between ticks
    autopilot: Autopilot = PX4  #: until a heartbeat tells
    knows_autopilot = False
    #: Inputs of which it needs every message, where others need only the newest.
    every_message: tuple[Topic[Any], ...] = ()

    def __init__(self, config: Config, uav_name: str, bus: Bus) -> None:
        self.config, self.uav_name, self.bus = config, uav_name, bus
        self.now = 0.0  #: monotonic [s], for every duration
        self.clock_offset = 0.0  #: the wall clock less `now`; it may step at any time

    @property
    def stamp(self) -> float:
        """Now on the wall clock, which only labels messages."""
        return self.now + self.clock_offset

    def when(self, stamp: float) -> float:
        """A message's stamp on the monotonic clock. None is from the future."""
        return min(stamp - self.clock_offset, self.now)

    def read_heartbeat(self, status: AutopilotStatus) -> AutopilotStatus:
        """Recognises the make by it, and fills in `offboard`."""
        make = recognise(status.mode)
        if make:
            self.autopilot, self.knows_autopilot = make, True
        return self.autopilot.read(status)

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return []

    def services(self) -> dict[str, Handler | Staged]:
        """By name under this manager's. A handler returns its answer or raises `Refusal`."""
        return {}

    def named_services(self) -> dict[str, Handler | Staged]:
        names, services = (self.name, *self.other_names), self.services()
        return {f"{name}/{short}": served for name in names for short, served in services.items()}

    def tick(self) -> None:
        """Called every `period`."""

    def close(self) -> None:
        """Called once, when the host shuts down."""

    def note_load(self, share: float, late: float) -> None:
        """From a host on the wall clock: the share of time in steps, and of steps that are late."""
        remedy = "end other programs, or run fewer estimators"
        if share > _GREATEST_LOAD:
            busy = f"{self.name} is busy {share:.0%} of the time, over {_GREATEST_LOAD:.0%}"
            self.report(SLOW_COMPUTER, f"{busy}; {remedy}")
        elif late > _MOST_LATE:
            self.report(SLOW_COMPUTER, f"{self.name} is late in {late:.1%} of its steps; {remedy}")

    def report(self, name: str, message: str, emergency: bool = False) -> None:
        self.bus.publish(topics.EVENTS, Event(self.stamp, name, message, emergency))


class Latest(Fact[Record]):
    """An input handler that keeps the last record for as long as it is fresh."""

    def __init__(self, owner: Manager, lifetime: float = 2.0) -> None:
        super().__init__(lifetime)
        self._owner = owner

    def __call__(self, record: Record) -> None:
        self.learn(record, self._owner.now)

    def get(self) -> Record | None:
        return self.at(self._owner.now)
