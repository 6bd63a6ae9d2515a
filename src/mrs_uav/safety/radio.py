"""Reads the safety pilot's sticks and switches."""

from __future__ import annotations

import math

from mrs_uav.config.safety import Radio
from mrs_uav.core.geometry import Pose, clamp, vector
from mrs_uav.core.records import VelocityCommand
from mrs_uav.core.sensors import RcChannels

#: Older sticks [s] are not obeyed.
_TIMEOUT = 0.5
#: Of a stick, as a share of its travel from the centre.
_DEAD_BAND = 0.1
#: A switch is off under this share of its travel.
_SWITCH_LOW = 0.3
#: It is on above this share.
_SWITCH_HIGH = 0.7


class RadioInput:
    def __init__(self, settings: Radio) -> None:
        self._settings = settings
        self._channels: tuple[float, ...] = ()
        self._heard_at = -math.inf
        self._was_low = self._was_centred = self._steering = self._refused = False
        self._was_received = self.is_lost = False

    def hear_autopilot(self, is_received: bool) -> None:
        """The last sticks go on coming after the radio is lost, so only its word tells.

        One that has never vouched for the radio may be set to ignore it, and says nothing of it.
        """
        self._was_received |= is_received
        self.is_lost = self._was_received and not is_received
        if self.is_lost:
            self._heard_at, self._was_low, self._steering = -math.inf, False, False

    def receive(self, rc: RcChannels, now: float) -> None:
        if self.is_lost:
            return
        s = self._settings
        self._channels, self._heard_at = rc.channels, now
        switch = self._channel(s.steering_switch, 0.5)
        centred = not any(map(self._stick, (s.pitch, s.roll, s.throttle, s.heading)))
        # Steering needs a flip of the switch, so one that was left on does nothing. It also
        # needs centred sticks: a radio with other channels has its throttle on one of ours.
        if switch < _SWITCH_LOW:
            self._was_low, self._was_centred, self._steering = True, centred, False
        elif switch > _SWITCH_HIGH and self._was_low:
            self._was_low, self._steering = False, centred or self._was_centred
            self._refused = not self._steering

    def take_refusal(self) -> bool:
        """True once for each flip of the switch that was ignored."""
        refused, self._refused = self._refused, False
        return refused

    def wants_failsafe(self, now: float) -> bool:
        return self._fresh(now) and self._channel(self._settings.failsafe_switch, 0.0) >= 0.5

    def switches_on(self, now: float) -> list[int]:
        """Channels that must be low before take-off and are not."""
        switches = (self._settings.steering_switch, self._settings.failsafe_switch)
        return [k for k in switches if self._fresh(now) and self._channel(k, 0.0) >= 0.5]

    def steering(self, heading: float, now: float) -> VelocityCommand | None:
        """High channels mean forward, right, up and clockwise, as on a transmitter."""
        if not (self._steering and self._fresh(now)):
            return None
        s = self._settings
        forward, right, up, turn = (
            self._stick(getattr(s, name)) * (-1 if name in s.reversed else 1)
            for name in ("pitch", "roll", "throttle", "heading")
        )
        velocity = Pose(heading=heading).rotate(s.speed * vector(forward, -right, up))
        return VelocityCommand(velocity, heading_rate=-s.heading_rate * turn)

    def _fresh(self, now: float) -> bool:
        return now - self._heard_at < _TIMEOUT

    def _channel(self, index: int, absent: float) -> float:
        present = index < len(self._channels) and math.isfinite(self._channels[index])
        return self._channels[index] if present else absent

    def _stick(self, index: int) -> float:
        offset = clamp(2 * self._channel(index, 0.5) - 1, -1.0, 1.0)
        return math.copysign(max(abs(offset) - _DEAD_BAND, 0.0) / (1 - _DEAD_BAND), offset)
