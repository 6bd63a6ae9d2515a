"""A stand-in for PX4 1.11 behind MAVROS: modes, arming, timeouts, and their traps."""

from __future__ import annotations

import math
from collections import deque

from mrs_uav.config.schema import Config
from mrs_uav.core import mavlink
from mrs_uav.core.geometry import ZERO, all_finite, clamp, norm
from mrs_uav.core.sensors import OFFBOARD, Setpoint
from mrs_uav.managers.parameters import PX4_STICKS, PX4_SWITCHES, STICKS
from mrs_uav.sim.body import Body
from mrs_uav.sim.noise import Draws
from mrs_uav.sim.own_control import OwnControl
from mrs_uav.sim.rate_loop import RateLoop

#: Seconds from the boot to the first global position.
FIX_TIME = 2.0
_FLYING_THROTTLE = 0.09
#: At rest for this long [s], it has landed.
_LANDED_AFTER = 0.9
#: It disarms this long [s] after a landing: COM_DISARM_LAND.
_DISARM_LANDED = 2.0
#: And this long [s] after arming, if it has not flown: COM_DISARM_PRFLT.
_DISARM_UNUSED = 10.0


class Autopilot:
    """`sim.firmware` has the other versions, as subclasses."""

    version = (1, 11, 2)
    modes = tuple(mode for mode in mavlink.PX4_MODES if mode != "AUTO.READY")
    external_mode = OFFBOARD
    first_modes = ("MANUAL", "AUTO.LOITER")  #: on the ground, and in the air
    ready_time = 3.0  #: of its estimator, from the boot [s]
    refusal = mavlink.TEMPORARILY_REJECTED  #: of an arming
    fix_epoch = 0.0  #: of the clock by which it stamps a receiver's fix, from its boot [s]
    defaults: dict[str, float] = {
        "COM_OF_LOSS_T": mavlink.OFFBOARD_TIMEOUT,
        "COM_OBL_ACT": 0,
        "COM_OBL_RC_ACT": 0,
        "THR_MDL_FAC": 0.0,
        "COM_RC_OVERRIDE": 1,
    }

    def __init__(self, config: Config, body: Body, draws: Draws) -> None:
        self._curve, self._body = config.true_airframe.motor_params, body
        self._rate_loop = RateLoop(config.true_airframe, draws.imperfections("inertia_error", 3))
        self.own_control = OwnControl(config.true_airframe, body)
        airborne = config.simulation.start_height is not None
        self.armed, self.landed = airborne, not airborne
        self.mode = self.first_modes[airborne]
        self.parameters = {**self.defaults, **self._set_up_for(config)}
        for name, value in config.simulation.autopilot_parameters.items():
            self.parameters[name] = type(self.parameters.get(name, value))(value)
        self.warnings: list[str] = []  #: that it has yet to send
        self.thrust_scaling: float | None = 1.0
        self.has_radio = self.radio_is_lost = False
        self._now = self._armed_at = self._landed_at = self._still_since = 0.0
        self._has_flown = airborne
        self._terminated = self._in_failsafe = False
        self._heard_at = -math.inf
        self._in_transit: deque[Setpoint] = deque()
        self._setpoint = Setpoint(0.0, ZERO, 0.0)
        self._rates, self._throttle = [0.0] * 3, 0.0
        self._thrust = 0.0
        self._speeds: list[float] | None = None

    def _set_up_for(self, config: Config) -> dict[str, float]:
        """The parameters that a user has set to suit the radio and the airframe."""
        radio, found = config.safety.rc, dict.fromkeys(PX4_SWITCHES, 0)
        found.update({f"RC{channel}_REV": 1 for channel in range(1, 19)})
        for stick, name in zip(STICKS, PX4_STICKS):
            found[name] = channel = getattr(radio, stick) + 1
            found[f"RC{channel}_REV"] = -1 if stick in radio.reversed else 1
        return {**found}

    @property
    def says_radio_is_lost(self) -> bool:
        return self.radio_is_lost

    def lose_radio(self) -> None:
        self.radio_is_lost = True
        is_excepted = self.mode == OFFBOARD and int(self.parameters.get("COM_RCL_EXCEPT", 4)) & 4
        if self.armed and not (is_excepted or self.mode == "AUTO.LAND"):
            self.set_mode("AUTO.RTL")

    def feel_sticks(self, are_moved: bool) -> None:
        if are_moved and self.armed and self.mode == OFFBOARD and self._sticks_take_over:
            self.set_mode("POSCTL")

    @property
    def _sticks_take_over(self) -> bool:
        return bool(int(self.parameters.get("COM_RC_OVERRIDE", 0)) & 2)

    def reboot(self, boot_time: float) -> None:
        self.armed, self.landed, self._terminated = False, True, False
        self.ready_time = self._now + boot_time + type(self).ready_time
        self._enter(self.first_modes[0])

    def receive(self, setpoint: Setpoint, delay: float) -> None:
        throttle = 0.0 if math.isnan(setpoint.throttle) else setpoint.throttle
        if not all_finite(setpoint.body_rate) or (self.thrust_scaling is None and throttle):
            return
        self._heard_at = self._now
        throttle = self._throttle_for(clamp(throttle * (self.thrust_scaling or 0.0), 0.0, 1.0))
        self._in_transit.append(Setpoint(self._now + delay, setpoint.body_rate, throttle))

    def _throttle_for(self, thrust: float) -> float:
        return thrust

    @property
    def _timeout(self) -> float:
        return self.parameters["COM_OF_LOSS_T"]

    @property
    def streaming(self) -> bool:
        return self._now - self._heard_at <= self._timeout

    def mode_of(self, main: int, sub: int) -> str:
        """The mode that a command means by these numbers; empty if there is none."""
        return next((n for n, k in mavlink.PX4_MODES.items() if k == (main, sub)), "")

    def _obstacle_to_arming(self) -> str:
        return ""

    def arm(self, on: bool, force: bool = False) -> int:
        if not on and not (self.landed or force):
            return mavlink.DENIED
        if on and not self.armed:
            if obstacle := self._obstacle_to_arming():
                self.warnings.append(obstacle)
                return self.refusal
            self._terminated |= self._now < self.ready_time
            self._armed_at, self._has_flown = self._now, False
        self.armed = on
        self.landed |= not on
        return mavlink.ACCEPTED

    def set_mode(self, mode: str) -> int:
        if mode not in self.modes:
            return mavlink.DENIED
        if mode == OFFBOARD and not self.streaming:
            return mavlink.TEMPORARILY_REJECTED
        if mode == "AUTO.LOITER" and not (self.landed or self.has_radio):
            mode = "AUTO.RTL"  # outside OFFBOARD, PX4 takes the missing radio for a lost one
        self._enter(mode)
        return mavlink.ACCEPTED

    def _enter(self, mode: str) -> None:
        self.mode, self._in_failsafe = mode, False
        self.own_control.take_over(self._thrust)

    def update(self, now: float, is_linked: bool) -> None:
        """The slow part, once for each control period."""
        self._now = now
        while self._in_transit and self._in_transit[0].stamp <= now + 1e-9:
            self._setpoint = self._in_transit.popleft()
        self._change_mode_unasked(is_linked)
        mode = self._own_mode()
        if mode:
            self._rates, self._throttle = self.own_control.step(mode, self.armed)
        else:
            self._rates, self._throttle = self._setpoint.body_rate.tolist(), self._setpoint.throttle
        self._thrust = self._curve.force(self._throttle)
        self._detect_landing()

    def _change_mode_unasked(self, is_linked: bool) -> None:
        if self.mode == "MANUAL" and not (self.has_radio or self.armed) and self._now >= FIX_TIME:
            self.mode = "AUTO.LOITER"
        if self.mode == OFFBOARD and self.armed and not self.streaming:
            self.set_mode(self._mode_without_setpoints())
            self._in_failsafe = True
        elif self._in_failsafe and (self.streaming or not self.armed):
            self.mode, self._in_failsafe = OFFBOARD, False

    def _mode_without_setpoints(self) -> str:
        return "POSCTL" if self.has_radio else "AUTO.LAND"

    @property
    def is_obeying(self) -> bool:
        return self._own_mode() is None

    def _own_mode(self) -> str | None:
        """How it flies by itself, as PX4 calls it; None while it follows the setpoints."""
        return None if self.mode == OFFBOARD else self.mode

    def rotor_speeds(self, body_rates: list[float], dt: float) -> list[float] | None:
        self._speeds = None
        if self.armed and not self._terminated:
            flying = not self.landed
            self._speeds = self._rate_loop.step(self._rates, self._thrust, body_rates, flying, dt)
        return self._speeds

    @property
    def outputs(self) -> tuple[float, ...]:
        """Each motor's throttle."""
        curve = self._curve
        throttles = (curve.throttle(curve.n_motors * speed**2) for speed in self._speeds or ())
        return tuple(clamp(each, 0.0, 1.0) for each in throttles) or (0.0,) * curve.n_motors

    def _detect_landing(self) -> None:
        now, truth = self._now, self._body.truth
        if not self.armed:
            return
        if self._throttle > _FLYING_THROTTLE:
            self.landed, self._has_flown, self._still_since = False, True, now
        elif not self.landed:
            if norm(truth.velocity) > 0.3 or norm(truth.body_rate) > 0.35:
                self._still_since = now
            self.landed, self._landed_at = now - self._still_since >= _LANDED_AFTER, now
        elif self._has_flown:
            self.armed = now - self._landed_at < _DISARM_LANDED
        else:
            self.armed = now - self._armed_at < _DISARM_UNUSED
