"""The pre-flight checks. Arming, take-off and `mrs-uav check` all ask here."""

from __future__ import annotations

import math
from typing import Any, Iterator

from mrs_uav.config.estimation import RECEIVER
from mrs_uav.core.errors import NotYet
from mrs_uav.core.sensors import AutopilotStatus
from mrs_uav.managers import topics
from mrs_uav.managers.base import LOAD_PERIOD, SLOW_COMPUTER, Handler, Latest, Manager
from mrs_uav.managers.estimation import IMU_STREAM
from mrs_uav.managers.messages import Check, EstimationStatus, Event, Status
from mrs_uav.managers.topics import Topic
from mrs_uav.safety.phases import Phase

THRUST_SCALING = "mavros/setpoint_raw/thrust_scaling"
_OWN_POSITION = "autopilot"
#: No take-off under this [Hz].
_LOWEST_IMU_RATE = 70.0
#: Nor with an older heartbeat [s].
_OLDEST_HEARTBEAT = 3.0
#: Faster than this [m/s], a vehicle on the ground is being carried.
_STANDING = 0.5
_LEAST_THRUST_RATIO = 1.3
#: For this long [s] from the first estimate's status, a caller waits for the checks to pass. The
#: original's clients arm once, as soon as they hear diagnostics.
_START_UP = 15.0


class Preflight:
    """Listens, on behalf of its manager, to all that the checks need."""

    def __init__(self, owner: Manager) -> None:
        self._owner, self._config = owner, owner.config
        self.estimation: Latest[EstimationStatus] = Latest(owner)
        self.control: Latest[Status] = Latest(owner)
        #: The failsafe needs the first, and the end of a landing the second.
        self._heard: dict[Topic[Any], Latest[Any]] = {
            topics.ALTITUDE: Latest(owner),
            topics.LANDED: Latest(owner),
        }
        self._overload: Latest[Event] = Latest(owner, 1.5 * LOAD_PERIOD)
        self._started_at = self._connected_at = self._fix_at = math.inf
        sources = self._config.estimation.sources
        fixes = (n for n, s in sources.items() if s.type == "gnss" and s.is_from_autopilot)
        self._fixes = [name for name in fixes if name != RECEIVER]

    def inputs(self) -> list[tuple[Topic[Any], Handler]]:
        return [
            (topics.ESTIMATION_STATUS, self._on_estimation),
            (topics.STATUS, self.control),
            (topics.EVENTS, self._on_event),
            *self._heard.items(),
        ]

    def _on_event(self, event: Event) -> None:
        if event.name == SLOW_COMPUTER:
            self._overload(event)

    def _on_estimation(self, status: EstimationStatus) -> None:
        self.estimation(status)
        now = self._owner.now
        self._started_at = min(self._started_at, now)
        self._connected_at = min(self._connected_at, now) if status.rate(IMU_STREAM) else math.inf
        has_fix = any(status.rate(name) for name in self._fixes)
        self._fix_at = min(self._fix_at, now) if has_fix else math.inf

    def require(self, autopilot: AutopilotStatus | None) -> None:
        """Each manager hears the news at its own moment, so one that lags may yet agree."""
        failed = [f"{c.name}: {c.finding}" for c in self.checks(autopilot) if not c.passed]
        if failed and self._owner.now - self._started_at < _START_UP:
            raise NotYet("; ".join(failed), patience=_START_UP)
        if failed:
            raise NotYet("; ".join(failed))

    def checks(self, autopilot: AutopilotStatus | None) -> Iterator[Check]:
        yield self._link(autopilot)
        yield self._thrust_scaling()
        yield self._thrust_margin()
        if overload := self._overload.get():
            yield Check("computer", True, f"too slow for the loop: {overload.message}", warns=True)
        estimation, control = self.estimation.get(), self.control.get()
        if estimation:
            yield from self._estimation_checks(estimation)
            yield self._autopilot_started(autopilot, estimation)
        else:
            yield Check(
                "estimator", False, "estimation_manager is silent; wait for it, or start it"
            )
        if control:
            yield from self._control_checks(control)
        else:
            yield Check("control", False, "control_manager is silent; wait for it, or start it")

    def _link(self, autopilot: AutopilotStatus | None) -> Check:
        estimation = self.estimation.get()
        if not (autopilot and autopilot.connected):
            return Check("link", False, "no heartbeat on mavros/state; check fcu_url and the cable")
        # The last heartbeat outlives the link by seconds, in which every estimator would be blamed.
        if estimation and not estimation.rate(IMU_STREAM):
            return Check("link", False, "no IMU data comes from mavros; check its node and cable")
        return Check("link", True, f"connected, in {autopilot.mode}")

    def _thrust_scaling(self) -> Check:
        scaling = self._owner.bus.parameter(THRUST_SCALING)
        if scaling == 1.0:
            return Check("thrust_scaling", True, "1.0")
        found = "missing, so MAVROS drops every thrust" if scaling is None else scaling
        return Check(
            "thrust_scaling", False, f"{found}; set {THRUST_SCALING} to 1.0, restart MAVROS"
        )

    def _thrust_margin(self) -> Check:
        airframe, curve = self._config.airframe, self._config.airframe.motor_params
        hover = airframe.hover_throttle
        ratio = curve.force(self._config.control.max_throttle) / curve.force(hover)
        enough = ratio >= _LEAST_THRUST_RATIO
        remedy = "" if enough else f", under {_LEAST_THRUST_RATIO}; shed mass or recalibrate"
        return Check("thrust margin", enough, f"hover at {hover:.2f}, {ratio:.1f} × weight{remedy}")

    def _estimation_checks(self, status: EstimationStatus) -> Iterator[Check]:
        rates = ", ".join(
            f"{name} {rate:.0f} Hz" for name, rate in zip(status.streams, status.rates)
        )
        silent = [name for name in self._config.takeoff.required_sources if not status.rate(name)]
        if status.rate(IMU_STREAM) < _LOWEST_IMU_RATE:
            remedy = f"the IMU needs {_LOWEST_IMU_RATE:.0f} Hz: wait, or raise the link's baud rate"
            yield Check("stream rates", False, f"{rates}; {remedy}")
        elif silent:
            where = self._config.where("takeoff/required_sources")
            yield Check("stream rates", False, f"{rates}; start {', '.join(silent)} ({where})")
        elif missing := self._missing_streams(status):
            without = f"nothing comes from {', '.join(missing)}, so it would fly without"
            yield Check("stream rates", True, f"{rates}; {without}", warns=True)
        else:
            yield Check("stream rates", True, rates)

        remedy = f": {status.problem}; wait, mend that source, or choose another estimator"
        finding = status.active + (remedy if status.problem else " is healthy")
        yield Check("estimator", not status.problem, finding)

    def _missing_streams(self, status: EstimationStatus) -> list[str]:
        silent = [name for name, rate in zip(status.streams, status.rates) if not rate]
        return silent + [topic.name for topic, last in self._heard.items() if last.get() is None]

    def _autopilot_started(
        self, autopilot: AutopilotStatus | None, estimation: EstimationStatus
    ) -> Check:
        """The wait guards the arming, so it is over for an armed autopilot."""
        make = self._owner.autopilot
        ready_at = min(
            self._fix_at + make.ready_after_fix, self._connected_at + make.ready_without_fix
        )
        if self._owner.now < ready_at and not (autopilot and autopilot.armed):
            return Check("autopilot", False, "still starting; wait a few seconds")
        # Indoors it never has one, so this only warns.
        if _OWN_POSITION in estimation.streams and not estimation.rate(_OWN_POSITION):
            warning = "it sends no position of its own; a pilot must take over without one"
            return Check("autopilot", True, f"ready, but {warning}", warns=True)
        return Check("autopilot", True, "ready")

    def _control_checks(self, status: Status) -> Iterator[Check]:
        # It must have seen the vehicle disarmed, or it would take it for somebody else's.
        listening = status.heartbeat_age < _OLDEST_HEARTBEAT
        finding = "ready" if listening else "control_manager hears no heartbeat yet; wait for it"
        yield Check("control", listening, finding)
        speed = math.hypot(*status.velocity[:2])
        if speed > _STANDING and (status.phase == Phase.IDLE or not status.armed):
            finding = f"the ground is moving at {speed:.1f} m/s, or the estimate is wrong"
            yield Check("standing", False, f"{finding}; take off from a place at rest")
        if math.isnan(status.pose[0]):
            yield Check("position", False, "unknown until the estimator is healthy")
        elif status.area_problem:
            remedy = "move the vehicle, or mend the world file"
            yield Check("position", False, f"{status.area_problem}; {remedy}")
        else:
            yield Check("position", True, "inside the safety area")
        channels = " and ".join(map(str, status.rc_switches_on))
        finding = f"channel {channels} is high; switch it off" if channels else "none is on"
        yield Check("RC switches", not channels, finding)
        flat = 0 <= status.battery < self._config.safety.min_battery
        charge = f"{status.battery:.0%}" if status.battery >= 0 else "unknown"
        yield Check("battery", not flat, charge + "; change it" * flat, not status.battery >= 0)
