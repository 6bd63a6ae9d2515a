"""Carries out faults in a simulated world, for the headless host and the ROS one alike."""

from __future__ import annotations

import math
from typing import Callable, Iterable, Mapping, Protocol

import numpy as np
import yaml

from mrs_uav.config.faults import Fault, TimedFault
from mrs_uav.core.errors import InputError, unknown
from mrs_uav.core.geometry import ZERO, Vector3, rotation_from_degrees
from mrs_uav.core.sensors import Obstacles
from mrs_uav.managers import topics
from mrs_uav.safety.phases import Phase
from mrs_uav.sim import sensors
from mrs_uav.sim.aircraft import Aircraft
from mrs_uav.sim.deception import Runaway
from mrs_uav.sim.physics import PERIOD
from mrs_uav.sim.simulator import Simulator

_CHANNELS = (0.5,) * 4 + (0.0,) * 4
_UNDIRECTED = (sensors.FixSensor, sensors.Barometer)


class Computer(Protocol):
    """The host's part: faults of the computer that runs one vehicle's stack."""

    def check_fault(self, fault: Fault) -> None:
        """Raises `InputError` for what it cannot do."""

    def suffer(self, fault: Fault) -> None: ...


def require_known(kind: str, names: Iterable[str | None], choices: Iterable[str]) -> None:
    for name in names:
        if name is not None and name not in choices:
            raise InputError(unknown(kind, name, choices))


class Faults:
    """Call `update` after each step of the simulator."""

    def __init__(self, simulator: Simulator, computers: Mapping[str, Computer]) -> None:
        self._simulator, self._computers = simulator, computers
        self._under_way: list[tuple[float, Callable[[], None]]] = []
        self._waiting: list[TimedFault] = []
        self._phases: dict[tuple[str, str | None], float] = {}
        #: By vehicle: when and where its first fault began.
        self.first: dict[str, tuple[float, Vector3]] = {}

    def schedule(self, faults: list[TimedFault]) -> None:
        fleet = self._simulator.aircraft
        for index, timed in enumerate(faults):
            try:
                if timed.uav > len(fleet):
                    raise InputError(f"uav: there are only {len(fleet)}")
                require_known("phase", [timed.phase], [phase.value for phase in Phase])
                self.check(timed.fault, fleet[timed.uav - 1])
            except InputError as error:
                raise InputError(f"simulation/faults/{index}: {error}") from None
        self._waiting += faults
        self._phases.update({(aircraft.name, None): 0.0 for aircraft in fleet})
        self.update()

    def note_phase(self, uav_name: str, phase: str) -> None:
        self._phases.setdefault((uav_name, phase), self._simulator.now)

    def update(self) -> None:
        now = self._simulator.now
        for timed in list(self._waiting):
            aircraft = self._simulator.aircraft[timed.uav - 1]
            if now + 1e-9 >= self._phases.get((aircraft.name, timed.phase), math.inf) + timed.after:
                self._waiting.remove(timed)
                self.apply(timed.fault, aircraft)
        if self._under_way:
            for _, action in self._under_way:
                action()
            self._under_way = [job for job in self._under_way if job[0] > now]

    def check(self, fault: Fault, aircraft: Aircraft) -> None:
        fitted, body = aircraft.avionics.sensors, aircraft.body
        named = (fault.sensor_loss, fault.freeze, fault.jump, fault.noise, fault.delay)
        require_known("sensor", [name for names in named for name in names], fitted)
        moving = [name for name in fitted if name not in ("imu", "lidar", "lidar_3d")]
        require_known("sensor of motion", [*fault.ramp, *fault.diverge], moving)
        aimed = [n for n, s in fitted.items() if not isinstance(s, _UNDIRECTED) and n != "gnss"]
        require_known("sensor with a direction", fault.turned, aimed)
        require_known("mode", [fault.pilot], aircraft.autopilot.modes)
        require_known("topic", fault.mute, [t.name for t in (*aircraft.topics, topics.SETPOINT)])
        if fault.mass is not None and body.mass + fault.mass <= 0:
            raise InputError(f"mass: {fault.mass:g} leaves the vehicle without any")
        if fault.motor and fault.motor[0] >= len(body.rotors.speeds):
            last = len(body.rotors.speeds) - 1
            raise InputError(f"motor: there is no motor {fault.motor[0]}; they are 0 to {last}")
        self._computers[aircraft.name].check_fault(fault)

    def apply(self, fault: Fault, aircraft: Aircraft) -> None:
        end = self._simulator.now + (fault.duration or math.inf)
        self._disturb_sensors(fault, aircraft, end)
        self._disturb_body(fault, aircraft)
        self._disturb_links(fault, aircraft, end)
        self._act_as_pilot(fault, aircraft, end)
        self._computers[aircraft.name].suffer(fault)
        given = fault.model_dump(mode="json", exclude_defaults=True)
        aircraft.announce(yaml.safe_dump(given, default_flow_style=True, width=math.inf).strip())
        self.first.setdefault(aircraft.name, (self._simulator.now, aircraft.body.truth.position))

    def _disturb_sensors(self, fault: Fault, aircraft: Aircraft, end: float) -> None:
        fitted, now = aircraft.avionics.sensors, self._simulator.now
        for name in fault.sensor_loss:
            fitted[name].silent_until = end
        for name in fault.freeze:
            fitted[name].deception.frozen = fitted[name].sees() if now else aircraft.body.truth
        for name, offset in fault.jump.items():
            fitted[name].deception.offset = fitted[name].deception.offset + offset
        for name, velocity in fault.ramp.items():
            fitted[name].deception.runaways.append(Runaway(now, end - now, np.array(velocity)))
        for name, growth in fault.diverge.items():
            fitted[name].deception.runaways.append(Runaway(now, end - now, ZERO, np.array(growth)))
        for name, angles in fault.turned.items():
            fitted[name].mounting = rotation_from_degrees(*angles)
        for name, noise in fault.noise.items():
            fitted[name].adjust(noise=noise, velocity_noise=noise)
        for name, delay in fault.delay.items():
            fitted[name].adjust(delay=delay)
        if fault.compass is not None:
            aircraft.ahrs.compass_error = math.radians(fault.compass)
        if fault.accelerometer is not None:
            aircraft.ahrs.running_bias = np.array(fault.accelerometer)
        if fault.obstacle:
            sectors = np.where(np.arange(8) == fault.obstacle[0], fault.obstacle[1], math.inf)
            aircraft.obstacles = seen = Obstacles(now, sectors, math.inf, math.inf)
            self._undo_at(end, aircraft, "obstacles", seen, None)

    def _disturb_body(self, fault: Fault, aircraft: Aircraft) -> None:
        simulator, body = self._simulator, aircraft.body
        for key, value in (("velocity", fault.wind), ("gusts", fault.gusts)):
            if value is not None:
                simulator.wind = simulator.wind.model_copy(update={key: value})
        if fault.mass is not None:
            body.mass += fault.mass
            simulator.physics.set_mass(simulator.aircraft.index(aircraft), body.mass)
        if fault.snag is not None:
            body.snag(fault.snag)
        if fault.motor:
            body.rotors.weaken(*fault.motor)
        if fault.battery is not None:
            body.pack.charge = fault.battery
        if fault.thrust is not None:
            times = (simulator.now, simulator.now + (fault.duration or PERIOD))
            shares = (body.rotors.efficiency, fault.thrust)

            def fade() -> None:
                body.rotors.efficiency = float(np.interp(simulator.now, times, shares))

            self._under_way.append((times[1], fade))

    def _disturb_links(self, fault: Fault, aircraft: Aircraft, end: float) -> None:
        if fault.link_loss:
            aircraft.link.down_until = end
        if fault.stream_rate:
            aircraft.slow_streams(fault.stream_rate)
        if fault.reboot:
            aircraft.reboot()
        aircraft.muted_until.update(dict.fromkeys(fault.mute, end))

    def _act_as_pilot(self, fault: Fault, aircraft: Aircraft, end: float) -> None:
        autopilot = aircraft.autopilot
        autopilot.has_radio |= bool(fault.pilot) or fault.rc is not None
        if fault.pilot:
            autopilot.set_mode(fault.pilot)
        if fault.sticks is not None:
            autopilot.own_control.sticks = sticks = np.array(fault.sticks)
            self._undo_at(end, autopilot.own_control, "sticks", sticks, ZERO)
        if fault.radio_loss:
            autopilot.lose_radio()
            self._undo_at(end, autopilot, "radio_is_lost", True, False)
        if fault.rc is not None:
            autopilot.feel_sticks(any(fault.rc.get(k, 0.5) != 0.5 for k in range(4)))
            aircraft.rc_channels = tuple(fault.rc.get(k, rest) for k, rest in enumerate(_CHANNELS))

    def _undo_at(self, end: float, owner: object, name: str, value: object, rest: object) -> None:
        """Unless a later fault has replaced the value."""

        def undo() -> None:
            if self._simulator.now >= end and getattr(owner, name) is value:
                setattr(owner, name, rest)

        self._under_way.append((end, undo))
