"""The things that go wrong in `campaign faults`, and what each takes from the vehicle."""

from __future__ import annotations

import math
from typing import Any, Callable, Dict, NamedTuple, Sequence

from mrs_uav.config.airframe import Airframe
from mrs_uav.trials.dice import Dice

Step = Dict[str, Any]
#: The autopilot's odometry and its global position are one filter's output, so one witness.
GNSS = "gnss"
_CALLS = {
    "uav_manager/land": None,
    "uav_manager/land_home": None,
    "control_manager/ehover": None,
    "control_manager/eland": None,
    "control_manager/failsafe": None,
    "control_manager/failsafe_escalating": None,
    "control_manager/switch_controller": "Se3Controller",
    "estimation_manager/change_estimator": "gps_baro",
    "hw_api/arming": False,
}


class Mishap(NamedTuple):
    name: str
    step: Step
    spoils: frozenset[str] = frozenset()  #: witnesses that cannot be trusted afterwards
    lie: float = 0.0  #: m by which it misleads a vehicle that believes it
    must_fly_on: bool = False  #: provided that a sound witness of position is left
    hands_over: bool = False  #: the autopilot or the pilot has to land
    blinds: bool = False  #: the stack must come down without any position
    thrust: float = 1.0  #: share of the thrust-to-weight ratio that is left
    at_boot: bool = True  #: it may be there from the start
    in_flight: bool = True
    sequel: Step | None = None  #: some seconds later


class Mishaps:
    """`standby` are the sensors that only an estimator other than the first one uses."""

    def __init__(
        self, dice: Dice, airframe: Airframe, sensors: Sequence[str], standby: Sequence[str]
    ) -> None:
        self._dice, self._airframe, self._sensors, self._standby = dice, airframe, sensors, standby
        self._kinds: list[Callable[[], Mishap]] = [
            *(self._gap, self._loss, self._freeze, self._ramp, self._divergence, self._jump),
            *(self._noise, self._delay, self._turned, self._compass, self._accelerometer),
            *(self._blackout, self._motor, self._fading, self._payload, self._battery),
            *(self._clock, self._mute, self._link, self._death, self._pilot, self._command),
            *(self._slow_divergence, self._standby_lie, self._frozen_imu),
        ]

    def draw(self) -> Mishap:
        mishap: Mishap = self._dice.pick(*self._kinds)()
        return mishap

    def _on_sensor(
        self, key: str, value: Any, spoils: bool, lie: float = 0.0, **rest: Any
    ) -> Mishap:
        sensor = self._dice.pick(*self._sensors)
        fault = {key: [sensor] if value is None else {sensor: value}, **rest}
        spoiled = frozenset([GNSS if sensor == "autopilot" else sensor] * spoils)
        return Mishap(f"{key} of {sensor}", {"fault": fault}, spoiled, lie, must_fly_on=True)

    def _direction(self, low: float, high: float) -> list[float]:
        dice = self._dice
        direction: list[float] = dice.pick(dice.level(low, high), [0, 0, dice.signed(low, high)])
        return direction

    def _gap(self) -> Mishap:
        return self._on_sensor("sensor_loss", None, False, duration=self._dice.uniform(0.3, 3))

    def _loss(self) -> Mishap:
        return self._on_sensor("sensor_loss", None, True)

    def _freeze(self) -> Mishap:
        return self._on_sensor("freeze", None, True)

    def _ramp(self) -> Mishap:
        velocity, time = self._direction(0.3, 2), self._dice.uniform(3, 10)
        return self._on_sensor("ramp", velocity, True, math.hypot(*velocity) * time, duration=time)

    def _divergence(self) -> Mishap:
        growth, time = self._direction(0.3, 1), self._dice.uniform(3, 8)
        lie = math.hypot(*growth) * time**2 / 2
        return self._on_sensor("diverge", growth, True, lie, duration=time)

    def _slow_divergence(self) -> Mishap:
        """The IMU can hardly tell who lies, so without a majority the vehicle may land."""
        growth, time = self._direction(0.05, 0.3), self._dice.uniform(8, 15)
        lie = math.hypot(*growth) * time**2 / 2
        mishap = self._on_sensor("diverge", growth, True, lie, duration=time)
        is_outvoted = self._is_outvoted(*mishap.spoils)
        return mishap._replace(name=f"slow {mishap.name}", must_fly_on=is_outvoted)

    def _standby_lie(self) -> Mishap:
        """However large it is, it must not lead the vehicle astray."""
        dice, sensor = self._dice, self._dice.pick(*self._standby)
        key, size = dice.pick(("jump", (5, 50)), ("ramp", (0.3, 3)), ("diverge", (0.05, 1)))
        step = {"fault": {key: {sensor: self._direction(*size)}}}
        mishap = Mishap(f"{key} of standby {sensor}", step, frozenset([sensor]), at_boot=False)
        return mishap._replace(must_fly_on=key == "jump" or self._is_outvoted(sensor))

    def _is_outvoted(self, sensor: str) -> bool:
        """Whether two other groups measure all that it does."""
        return sensor in ("rangefinder", "barometer") or {"rtk", "slam_3d"} <= {*self._sensors}

    def _frozen_imu(self) -> Mishap:
        return Mishap("frozen IMU", {"fault": {"freeze": ["imu"]}}, hands_over=True, at_boot=False)

    def _jump(self) -> Mishap:
        offset = self._direction(0.3, 5)
        return self._on_sensor("jump", offset, False, math.hypot(*offset))

    def _noise(self) -> Mishap:
        return self._on_sensor("noise", self._dice.uniform(0.1, 1), True)

    def _delay(self) -> Mishap:
        return self._on_sensor("delay", self._dice.uniform(0.1, 0.4), True)

    def _turned(self) -> Mishap:
        if "slam_3d" in self._sensors:
            sensor, angles = "slam_3d", self._dice.pick([0, 0, 90], [0, 180, 0], [0, 15, 0])
        else:
            sensor, angles = "rangefinder", self._dice.pick([0, -90, 0], [20, 0, 0])
        step = {"fault": {"turned": {sensor: angles}}}
        return Mishap(f"turned {sensor}", step, frozenset([sensor]), in_flight=False)

    def _compass(self) -> Mishap:
        error = self._dice.pick(self._dice.signed(8, 15), self._dice.signed(15, 180))
        small = abs(error) < 15
        spoiled = frozenset([] if small else [GNSS])
        return Mishap("compass", {"fault": {"compass": error}}, spoiled, must_fly_on=small)

    def _accelerometer(self) -> Mishap:
        return Mishap("accelerometer", {"fault": {"accelerometer": self._direction(0.5, 2)}})

    def _blackout(self) -> Mishap:
        lost = [name for name in self._sensors if name not in ("barometer", "autopilot")]
        return Mishap("blackout", {"fault": {"sensor_loss": lost}}, frozenset(lost), at_boot=False)

    def _motor(self) -> Mishap:
        """To stay level, the opposite motor must give up as much."""
        count = self._airframe.motor_params.n_motors
        share = self._dice.pick(0.0 if count > 4 else 0.8, self._dice.uniform(0.7, 0.9))
        step = {"fault": {"motor": [self._dice.pick(*range(count)), share]}}
        return Mishap("motor", step, thrust=1 - 2 * (1 - share) / count, at_boot=False)

    def _fading(self) -> Mishap:
        share, time = self._dice.uniform(0.75, 0.95), self._dice.uniform(1, 20)
        return Mishap("thrust", {"fault": {"thrust": share, "duration": time}}, thrust=share)

    def _payload(self) -> Mishap:
        share = self._dice.uniform(-0.25, 0.3)
        step = {"fault": {"mass": round(share * self._airframe.uav_mass, 2)}}
        return Mishap("mass", step, thrust=1 / max(1 + share, 1))

    def _battery(self) -> Mishap:
        """A pack that low gives 72 % of the thrust."""
        return Mishap("battery", {"fault": {"battery": 0.09}}, thrust=0.72)

    def _clock(self) -> Mishap:
        step = self._dice.signed(1, 1) * self._dice.pick(0.6, 1, 3600)
        return Mishap("clock step", {"fault": {"clock_step": step}}, must_fly_on=True)

    def _mute(self) -> Mishap:
        topic = self._dice.pick("mavros/state", "mavros/extended_state", "mavros/battery")
        fault = {"mute": [topic], "duration": self._dice.uniform(1, 20)}
        return Mishap(f"mute {topic}", {"fault": fault})

    def _link(self) -> Mishap:
        fault = {"link_loss": True, "duration": self._dice.uniform(0.05, 2)}
        return Mishap("link loss", {"fault": fault}, hands_over=True, at_boot=False)

    def _death(self) -> Mishap:
        name = self._dice.pick("estimation_manager", "hw_api", "control_manager")
        mishap = Mishap(f"death of {name}", {"fault": {"kill": name}}, at_boot=False)
        return mishap._replace(
            must_fly_on=name == "hw_api",
            hands_over=name == "control_manager",
            blinds=name == "estimation_manager",
        )

    def _pilot(self) -> Mishap:
        x, y, _ = self._dice.level(0, 2)
        fault = {"pilot": self._dice.pick("POSCTL", "ALTCTL"), "sticks": [x, y, 1], "duration": 3}
        landing = {"fault": {"sticks": [0, 0, -1.2]}}
        return Mishap("pilot", {"fault": fault}, hands_over=True, at_boot=False, sequel=landing)

    def _command(self) -> Mishap:
        call = self._dice.pick(*_CALLS)
        step = {"call": call, "arguments": _CALLS[call], "may_refuse": True}
        blinds = call.endswith("/failsafe")
        return Mishap(
            call, step, must_fly_on=_CALLS[call] is not None, blinds=blinds, at_boot=False
        )
