"""Commands and parameters: what MAVROS offers as services."""

from __future__ import annotations

import struct
from concurrent import futures
from typing import Any, Callable

from pymavlink.dialects.v20 import common

from mrs_uav.core import mavlink
from mrs_uav.managers.base import Handler

#: The wait for a command's acknowledgement [s].
_ACK_TIMEOUT = 1.0
#: The wait for a parameter's value [s].
_VALUE_TIMEOUT = 0.3
_TRIES = 3


def parameter_value(message: Any, is_px4: bool) -> float:
    """PX4 sends an integer's bytes in the float's place, and ArduPilot its value."""
    if message.param_type == common.MAV_PARAM_TYPE_REAL32:
        return float(message.param_value)
    return _recast(message.param_value, "f", "i") if is_px4 else round(message.param_value)


def parameter_field(value: float, kind: int, is_px4: bool) -> float:
    """The reverse."""
    is_recast = is_px4 and kind != common.MAV_PARAM_TYPE_REAL32
    return _recast(round(value), "i", "f") if is_recast else float(value)


def _recast(value: float, source: str, target: str) -> Any:
    return struct.unpack(target, struct.pack(source, value))[0]


class Requests:
    """Each call waits on its own thread for the answer, which `hear` brings from the reader's."""

    def __init__(self, send: Callable[[Any], None]) -> None:
        self._send = send
        self._waiting: dict[futures.Future[Any], Callable[[Any], bool]] = {}
        self.target = (0, 0)  #: the autopilot's system and component
        self.is_px4 = True

    def services(self) -> dict[str, Handler]:
        return {
            "mavros/cmd/arming": lambda on: self.command(mavlink.ARM_DISARM, float(on)),
            "mavros/cmd/command": self.command,
            "mavros/set_mode": self._set_mode,
            "mavros/set_message_interval": self._set_rate,
            "mavros/param/get": self._get,
            "mavros/param/set": self._set,
            "mavros/vehicle_info_get": self._version,
        }

    def hear(self, message: Any) -> None:
        for answer, fits in list(self._waiting.items()):
            if not answer.done() and fits(message):
                answer.set_result(message)

    def _ask(self, question: Any, fits: Callable[[Any], bool], timeout: float, tries: int) -> Any:
        answer: futures.Future[Any] = futures.Future()
        self._waiting[answer] = fits
        try:
            for _ in range(tries * any(self.target)):
                self._send(question)
                if futures.wait([answer], timeout).done:
                    return answer.result()
                if hasattr(question, "confirmation"):
                    question.confirmation += 1
            return None
        finally:
            del self._waiting[answer]

    def _command_message(self, number: int, *arguments: float) -> Any:
        padded = (*arguments, *[0.0] * 7)[:7]
        return common.MAVLink_command_long_message(*self.target, number, 0, *padded)

    def command(self, number: int, *arguments: float) -> int:
        """Only a stream's rate is asked for twice: by then the pilot may have taken over."""

        def fits(m: Any) -> bool:
            return bool(
                m.get_type() == "COMMAND_ACK"
                and m.command == number
                and m.result != common.MAV_RESULT_IN_PROGRESS
                # A ground station's commands are answered on the same line.
                and m.target_system in (0, mavlink.OUR_SYSTEM)
                and m.target_component in (0, mavlink.OUR_COMPONENT)
            )

        tries = _TRIES if number == mavlink.SET_MESSAGE_INTERVAL else 1
        ack = self._ask(self._command_message(number, *arguments), fits, _ACK_TIMEOUT, tries)
        return ack.result if ack else mavlink.FAILED

    def _set_mode(self, name: str) -> bool:
        """As with MAVROS, the answer says only that the name is known."""
        copter = {mode: (number, 0) for mode, number in mavlink.ARDUCOPTER_MODES.items()}
        numbers = (mavlink.PX4_MODES if self.is_px4 else copter).get(name.upper())
        if numbers:
            self.command(mavlink.SET_MODE, mavlink.CUSTOM_MODE, *numbers)
        return numbers is not None

    def _set_rate(self, message: int, rate: float) -> bool:
        interval = 1e6 / rate if rate > 0 else -float(rate < 0)
        return self.command(mavlink.SET_MESSAGE_INTERVAL, message, interval) == mavlink.ACCEPTED

    def _parameter(self, question: Any, name: str) -> Any:
        def fits(m: Any) -> bool:
            return bool(m.get_type() == "PARAM_VALUE" and m.param_id == name)

        return self._ask(question, fits, _VALUE_TIMEOUT, _TRIES)

    def question_for(self, name: str) -> Any:
        return common.MAVLink_param_request_read_message(*self.target, name.encode(), -1)

    def _read(self, name: str) -> Any:
        return self._parameter(self.question_for(name), name)

    def _get(self, name: str) -> float | None:
        found = self._read(name)
        return parameter_value(found, self.is_px4) if found else None

    def _set(self, name: str, value: float) -> bool:
        if not (old := self._read(name)):
            return False
        field = parameter_field(value, old.param_type, self.is_px4)
        order = common.MAVLink_param_set_message(*self.target, name.encode(), field, old.param_type)
        new = self._parameter(order, name)
        return bool(new) and abs(parameter_value(new, self.is_px4) - value) <= 1e-6 * abs(value)

    def _version(self) -> int:
        question = self._command_message(common.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES, 1.0)
        found = self._ask(
            question, lambda m: m.get_type() == "AUTOPILOT_VERSION", _VALUE_TIMEOUT, _TRIES
        )
        return found.flight_sw_version if found else 0
