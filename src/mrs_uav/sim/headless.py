"""The headless host: the same managers, in lockstep with the simulator, without ROS."""

from __future__ import annotations

import math
from collections import deque
from pathlib import Path
from typing import Any, Callable

from mrs_uav.analysis.recorder import STOPPED, Recorder
from mrs_uav.config.faults import Fault
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import Refusal, unknown, warn
from mrs_uav.core.fleet import vehicle_names
from mrs_uav.core.records import PeerPrediction
from mrs_uav.managers import topics
from mrs_uav.managers.base import Handler, Manager, Staged
from mrs_uav.managers.messages import Event, Status
from mrs_uav.managers.plugins import check_plugins
from mrs_uav.managers.preflight import THRUST_SCALING
from mrs_uav.managers.stack import manager_class, managers_of
from mrs_uav.managers.topics import Topic
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.faults import Faults, require_known
from mrs_uav.sim.noise import Noise
from mrs_uav.sim.physics import PERIOD
from mrs_uav.sim.simulator import Simulator


class Headless:
    """With `out`, flights are recorded there; with several vehicles, in a folder for each."""

    def __init__(self, config: Config, uavs: int = 1, out: Path | None = None) -> None:
        check_plugins(config)
        names = vehicle_names("uav1", uavs)
        self.config = config = config.among(names)
        self.simulator = Simulator(config, names)
        self.listeners: dict[str, list[Handler]] = {}  #: by absolute topic name
        self.after_step: list[Callable[[], None]] = []
        self.stacks = {
            aircraft.name: Stack(self, aircraft, out and (out / aircraft.name if uavs > 1 else out))
            for aircraft in self.simulator.aircraft
        }
        self.faults = Faults(self.simulator, self.stacks)
        self.faults.schedule(config.simulation.faults)

    @property
    def now(self) -> float:
        return self.simulator.now

    def run(self, seconds: float) -> None:
        for _ in range(math.ceil(seconds / PERIOD - 1e-6)):
            self.simulator.step()
            for stack in self.stacks.values():
                stack.step(self.simulator.tick)
            for callback in self.after_step:
                callback()
            self.faults.update()

    def degrade_network(self, loss: float, delay: float) -> None:
        """For every vehicle's predictions."""
        chance = Noise(self.config.simulation.seed, "network").generator
        in_transit: deque[tuple[float, Handler, PeerPrediction]] = deque()

        def lossy(deliver: Handler) -> Handler:
            def send(prediction: PeerPrediction) -> None:
                if chance.random() >= loss:
                    in_transit.append((self.now + delay, deliver, prediction))

            return send

        def deliver_due() -> None:
            while in_transit and in_transit[0][0] <= self.now:
                _, deliver, prediction = in_transit.popleft()
                deliver(prediction)

        for name in self.stacks:
            route = self.listeners.setdefault(topics.prediction_of(name).name, [])
            route[:] = map(lossy, route)
        self.after_step.append(deliver_due)

    def close(self) -> None:
        for stack in self.stacks.values():
            for manager in stack.managers.values():
                manager.close()


class Stack:
    """One vehicle's managers. It is their `Bus`, and the mission client's `Link`."""

    def __init__(self, world: Headless, aircraft: Aircraft, out: Path | None) -> None:
        self._world, self.aircraft = world, aircraft
        self.managers: dict[str, Manager] = {}
        self.events: list[Event] = []
        self._status: Status | None = None
        self._status_time = -math.inf
        self._routes: dict[str, list[Handler]] = {}
        self._listening: dict[str, list[tuple[Topic[Any], Handler]]] = {}
        self._services: dict[str, Handler | Staged] = dict(aircraft.services())
        self._outbox: list[tuple[str, tuple[Any, ...]]] = []
        self._last_refusal = ""
        self._hung_until: dict[str, float] = {}
        self.listen(topics.SETPOINT, aircraft.receive)
        self.listen(topics.EVENTS, self._on_event)
        self.listen(topics.STATUS, self._on_status)
        for name in managers_of(world.config):
            self.start(name)
        if out:
            self.record(out)

    def record(self, out: Path | None) -> Recorder:
        self.host(recorder := Recorder(self._world.config, self.aircraft.name, self, out))
        return recorder

    def _on_event(self, event: Event) -> None:
        self.events.append(event)
        if event.name == STOPPED:  # the one event that the record cannot hold
            warn(event.message)

    def _on_status(self, status: Status) -> None:
        self._status, self._status_time = status, self._world.now
        self._world.faults.note_phase(self.aircraft.name, status.phase)

    def check_fault(self, fault: Fault) -> None:
        require_known("manager", [fault.kill, fault.hang, fault.restart], self.managers)

    def suffer(self, fault: Fault) -> None:
        self.aircraft.clock_offset += fault.clock_step or 0.0
        self._set_clocks()
        if fault.kill:
            self.kill(fault.kill)
        if fault.hang:
            self._hung_until[fault.hang] = self._world.now + (fault.duration or math.inf)
        if fault.restart:
            self.start(fault.restart)
        if fault.predictions:
            self._world.degrade_network(*fault.predictions)

    def start(self, name: str) -> None:
        if name in self.managers:
            self.kill(name)
        self.host(manager_class(name)(self._world.config, self.aircraft.name, self))

    def host(self, manager: Manager) -> None:
        self.managers[manager.name] = manager
        self._listening[manager.name] = manager.inputs()
        for topic, handler in self._listening[manager.name]:
            self.listen(topic, handler)
        self._services.update(manager.named_services())

    def kill(self, name: str) -> None:
        if name not in self.managers:
            raise Refusal(unknown("running manager", name, self.managers))
        for service in self.managers.pop(name).named_services():
            del self._services[service]
        for topic, handler in self._listening.pop(name):
            self._route(topic).remove(handler)

    def listen(self, topic: Topic[Any], handler: Handler) -> None:
        self._route(topic).append(handler)

    def _route(self, topic: Topic[Any]) -> list[Handler]:
        name = topic.name
        if name not in self._routes:
            absolute = name if name.startswith("/") else f"/{self.aircraft.name}/{name}"
            self._routes[name] = self._world.listeners.setdefault(absolute, [])
        return self._routes[name]

    def _set_clocks(self) -> None:
        clocks = self._world.now, self.aircraft.clock_offset
        for manager in self.managers.values():
            manager.now, manager.clock_offset = clocks

    def step(self, tick: int) -> None:
        managers = self.managers.values()
        self._set_clocks()
        self.aircraft.emit(tick, self.publish)
        if tick % 10 == 0:
            for manager in managers:
                is_hung = self._world.now < self._hung_until.get(manager.name, 0.0)
                if tick % round(manager.period / PERIOD) == 0 and not is_hung:
                    manager.tick()
        while self._outbox:
            service, arguments = self._outbox.pop(0)
            try:
                self.call(service, *arguments)
            except Refusal as refusal:  # nobody waits for the answer, so it is only logged
                if str(refusal) != self._last_refusal:
                    warn(f"{service} refused: {refusal}")
                self._last_refusal = str(refusal)

    def publish(self, topic: Topic[Any], record: Any) -> None:
        handlers = self._routes.get(topic.name)
        for handler in self._route(topic) if handlers is None else handlers:
            handler(record)

    def call(self, service: str, *arguments: Any) -> Any:
        if service not in self._services:
            raise Refusal(f"{service} is not available")
        served = self._services[service]
        if isinstance(served, Staged):
            return served.commit(served.prepare(*arguments))
        return served(*arguments)

    def send(self, service: str, *arguments: Any) -> None:
        self._outbox.append((service, arguments))

    def send_within(self, seconds: float, service: str, *arguments: Any) -> None:
        self.send(service, *arguments)  # which here is always in the same step

    def parameter(self, name: str) -> Any:
        return self.aircraft.autopilot.thrust_scaling if name == THRUST_SCALING else None

    @property
    def services(self) -> dict[str, Handler | Staged]:
        return dict(self._services)

    def status(self) -> Status | None:
        return self._status

    def time(self) -> float:
        return self._world.now + self.aircraft.clock_offset

    def monotonic(self) -> float:
        return self._world.now

    def status_time(self) -> float:
        return self._status_time

    def sleep(self, seconds: float) -> None:
        self._world.run(seconds)
