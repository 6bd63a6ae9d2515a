"""The manager that writes flight records. Under ROS it has a process to itself."""

from __future__ import annotations

import contextlib
import json
import math
import os
from collections import deque
from pathlib import Path
from typing import IO, Any, Callable

from mrs_uav.analysis import record
from mrs_uav.analysis.metrics import COLUMNS, INCOMPLETE, MOTOR, metrics, outcome
from mrs_uav.analysis.sensor_log import SensorLog
from mrs_uav.analysis.surroundings import Surroundings
from mrs_uav.config.schema import Config
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import heading_of, tilt_of
from mrs_uav.core.sensors import Battery, MotorOutputs, Odometry
from mrs_uav.managers import topics
from mrs_uav.managers.base import Bus, Handler, Manager
from mrs_uav.managers.messages import SAMPLE_LABELS, Event, Sample, sample_columns
from mrs_uav.managers.topics import Topic

_TRUTH_COLUMNS = ("x", "y", "z", "heading", "tilt", "vx", "vy", "vz")
STOPPED = "recording_stopped"
_NO_TRUTH = (math.nan,) * len(_TRUTH_COLUMNS)
_REFERENCE_COLUMNS = ("ref_x", "ref_y", "ref_z", "ref_heading")


class Recorder(Manager):
    """Given a folder, it records everything there. Given a function that names a new folder,
    it records each flight from arming to disarming, synced to the disk every second.
    Given neither, it waits for `open`.
    """

    name = "recorder"
    period = 1.0

    def __init__(
        self, config: Config, uav_name: str, bus: Bus, folder: Path | Callable[[], Path] | None
    ) -> None:
        super().__init__(config, uav_name, bus)
        own = sample_columns(config.estimation.order)
        self._armed_column = own.index("armed")
        self._motors = config.airframe.motor_params.n_motors
        own += ["voltage", "charge", *(f"{MOTOR}{k + 1}" for k in range(self._motors))]
        self._battery, self._outputs = (math.nan,) * 2, (math.nan,) * self._motors
        self._pack: str | None = None
        self._sensors = SensorLog()
        self._header = ",".join(["t", *_TRUTH_COLUMNS, *own, *SAMPLE_LABELS]) + "\n"
        # The reference is exact, and keeps enough digits to be differentiated.
        special = {"armed": "%d", **dict.fromkeys(_REFERENCE_COLUMNS, "%.10f")}
        numbers = [special.get(name, "%.4f") for name in (*_TRUTH_COLUMNS, *own)]
        self._format = ",".join(["%.3f", *numbers, *["%s"] * len(SAMPLE_LABELS)]) + "\n"
        self._truths: deque[Odometry] = deque(maxlen=100)
        self._unrecorded: deque[Event] = deque(maxlen=20)
        self._files: dict[str, IO[Any]] = {}
        self._folder: Path | None = None
        self._was_armed = False
        self._surroundings = Surroundings(config)
        self._new_folder = folder if callable(folder) else None
        if isinstance(folder, Path):
            self.open(folder)

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return [
            (topics.GROUND_TRUTH, self._truths.append),
            (topics.SAMPLES, self._on_samples),
            (topics.EVENTS, self._on_event),
            (topics.MAP, self._surroundings.add_map),
            (topics.ROUTE, self._surroundings.add_route),
            (topics.BATTERY, self._on_battery),
            (topics.MOTORS, self._on_motors),
            (topics.INPUTS, self._sensors.waiting.extend),
        ]

    def _on_battery(self, battery: Battery) -> None:
        """Of several packs, the first that tells its voltage."""
        if battery.voltage > 0 and self._pack in (None, battery.location):
            self._pack, self._battery = battery.location, (battery.voltage, battery.charge)

    def _on_motors(self, outputs: MotorOutputs) -> None:
        throttles = [*outputs.channels, *[math.nan] * self._motors][: self._motors]
        self._outputs = tuple(each if each >= 0 else math.nan for each in throttles)

    def open(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / record.SURROUNDINGS).unlink(missing_ok=True)
            for name in (record.TABLE, record.EVENTS):
                self._files[name] = open(folder / name, "w", encoding="utf-8")  # noqa: SIM115
            self._files[record.SENSORS] = open(folder / record.SENSORS, "wb")  # noqa: SIM115
            self._sensors.begin(self._files[record.SENSORS])
        except OSError as error:
            raise InputError(f"{folder}: cannot record there: {error.strerror}") from None
        self._folder = folder
        self._surroundings.clear()
        self._summarise(folder, INCOMPLETE, {})
        self._write(record.TABLE, self._header)

    def _on_samples(self, samples: list[Sample]) -> None:
        for sample in samples:
            self._on_sample(sample)

    def _on_sample(self, sample: Sample) -> None:
        armed = bool(sample.numbers[self._armed_column])
        if self._new_folder and armed and not self._was_armed:
            self.close()
            try:
                self.open(self._new_folder())
            except InputError as error:
                self._give_up(error)
            # The take-off can be announced before the first sample says "armed".
            for event in [e for e in self._unrecorded if e.stamp > sample.stamp - 1.0]:
                self._on_event(event)
        if self._files:
            numbers = *self._truth_at(sample.stamp), *sample.numbers, *self._battery, *self._outputs
            row = (sample.stamp, *numbers, *sample.labels)
            self._write(record.TABLE, self._format % row)
        self._was_armed = armed

    def _truth_at(self, stamp: float) -> tuple[float, ...]:
        for truth in reversed(self._truths):
            age = stamp - truth.stamp
            if -0.005 < age < 0.1:
                position = truth.position + age * truth.velocity if age else truth.position
                angles = heading_of(truth.attitude), tilt_of(truth.attitude)
                return (*position.tolist(), *angles, *truth.velocity.tolist())
        return _NO_TRUTH

    def _on_event(self, event: Event) -> None:
        if self._files:
            self._write(record.EVENTS, json.dumps(event._asdict()) + "\n")
        else:
            self._unrecorded.append(event)

    def _write(self, name: str, text: str) -> None:
        try:
            self._files[name].write(text)
            if name == record.EVENTS:  # they are few, and tell most about a flight that was killed
                self._files[name].flush()
        except OSError as error:
            self._give_up(error)

    def tick(self) -> None:
        try:
            if self._files:
                self._sensors.write(self._files[record.SENSORS])
            for file in self._files.values() if self._new_folder else ():
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            self._give_up(error)
        if self._new_folder and not self._was_armed:
            self.close()

    def _give_up(self, error: Exception) -> None:
        for file in self._files.values():
            with contextlib.suppress(OSError):
                file.close()
        self._files, self._folder = {}, None
        self.report(STOPPED, f"this flight is no longer recorded: {error}")

    def close(self) -> None:
        folder = self._folder
        if folder is None:
            return
        try:
            self._sensors.write(self._files[record.SENSORS])
            for file in self._files.values():
                file.close()
            self._files, self._folder = {}, None
            if content := self._surroundings.content():
                record.write_whole(folder / record.SURROUNDINGS, json.dumps(content))
            flight = record.read_record(folder, COLUMNS)
            self._summarise(folder, outcome(flight), metrics(flight))
        except (OSError, InputError) as error:
            self._give_up(error)
        else:
            self.report("recorded", f"recorded in {folder}")

    def _summarise(self, folder: Path, result: str, figures: dict[str, float]) -> None:
        config = self.config.model_dump(mode="json", exclude={"set_in"})
        summary = {"uav_name": self.uav_name, "outcome": result, "metrics": figures}
        record.write_summary(folder, {**summary, "config": config})
