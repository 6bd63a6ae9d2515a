"""The flight: carries out what the table decides, and gives one step of control in each phase."""

from __future__ import annotations

import math
from typing import Callable, Iterator, NamedTuple

from mrs_uav.config.schema import Config
from mrs_uav.core.errors import NotYet, Refusal
from mrs_uav.core.geometry import ZERO, Pose, norm, vector
from mrs_uav.core.rates import MONITORS, Timer
from mrs_uav.core.records import HEADING_CORRECTION, Command, Estimate, Reference, State
from mrs_uav.core.sensors import Imu
from mrs_uav.managers.control.containment import PluginFailure
from mrs_uav.managers.control.learning import Learning
from mrs_uav.managers.control.localisation import Localisation
from mrs_uav.managers.control.pipeline import Pipeline
from mrs_uav.managers.control.situation import Situation
from mrs_uav.managers.plugins import EMERGENCY_CONTROLLER, FAILSAFE_CONTROLLER, LANDOFF_TRACKER
from mrs_uav.safety.area import SafetyArea
from mrs_uav.safety.frozen_imu import FrozenImu, is_clear_of_ground
from mrs_uav.safety.governor import Governor
from mrs_uav.safety.monitors import Monitors
from mrs_uav.safety.phases import AIRBORNE, DESCENDING, Alarm, Phase
from mrs_uav.safety.policy import Row, StateMachine
from mrs_uav.safety.proof import Evidence
from mrs_uav.safety.takeoff import Takeoff
from mrs_uav.safety.touchdown import Touchdown

#: The wait for OFFBOARD in a mid-air activation [s].
_ACTIVATION_TIMEOUT = 3.0
#: After a fault, a reference further than this [m] from the vehicle may be just what is wrong.
_TRUSTED_REFERENCE = 1.0
_STOPPED = Command(ZERO, 0.0)


class Outside(NamedTuple):
    """What is known of the autopilot, and changes slowly."""

    charge: float
    voltage: float
    position_is_sound: bool


class Flight:
    """`report(name, message, emergency)` is told of every row of the table that applies."""

    def __init__(
        self,
        config: Config,
        localisation: Localisation,
        area: SafetyArea,
        pipeline: Pipeline,
        report: Callable[[str, str, bool], None],
    ) -> None:
        self._config, self._localisation, self._area, self._pipeline = (
            config,
            localisation,
            area,
            pipeline,
        )
        self._report, self._machine = report, StateMachine()
        self._monitors, self._monitoring = Monitors(config), Timer(MONITORS)
        self._takeoff: Takeoff | None = None
        self._touchdown = Touchdown(config.airframe.uav_mass, config.airframe)
        self._learning = Learning(pipeline.context)
        self._command = _STOPPED
        self._emergency = ""
        self._frozen_imu, self._was_in_doubt = FrozenImu(), False
        self._goals_locked = self._heading_is_lost = False
        self._flight_time = self._phase_time = 0.0
        self._start_z = 0.0  #: in `fixed_origin`

    @property
    def phase(self) -> Phase:
        return self._machine.phase

    @property
    def _is_grounded(self) -> bool:
        return self._takeoff is not None and not self._takeoff.lifted

    @property
    def is_touching(self) -> bool:
        return self.phase in DESCENDING and self._touchdown.is_suspected

    @property
    def _is_free(self) -> bool:
        """In the air, as far as is known."""
        return self.phase in AIRBORNE and not (self._is_grounded or self.is_touching)

    def situation(self, reflex: str = "") -> Situation:
        localisation, pipeline = self._localisation, self._pipeline
        return Situation(
            self._machine.phase,
            localisation.estimate,
            localisation.frames,
            localisation.problem,
            pipeline.reference,
            self._command,
            pipeline.context.constraints,
            pipeline.tracker.name,
            pipeline.controller.name,
            pipeline.status,
            self._flight_time,
            self._emergency,
            self._goals_locked,
            reflex,
        )

    def take_off(self, height: float, evidence: Evidence) -> None:
        if self.phase is not Phase.IDLE:
            raise Refusal(f"not idle on the ground: the phase is {self.phase.value}")
        if not (evidence.status.armed and evidence.status.offboard):
            raise NotYet("not armed and in OFFBOARD: call hw_api/arming, then hw_api/offboard")
        if not 0.5 <= height <= 10:
            raise Refusal(f"the take-off height must be 0.5 to 10 m, not {height:g}")
        state = self.situation().state
        self._area.check_move(state.position, Pose.at(state.position + vector(0, 0, height), 0.0))
        self._prepare(state, Reference(state.position, heading=state.heading))
        self._pipeline.tracker.tell("take_off", height)
        self._takeoff = Takeoff(self._config, state)
        self.handle(Alarm("takeoff", f"taking off to {height:g} m"))

    def activate_midair(self, evidence: Evidence) -> None:
        if self.phase is not Phase.OFF or not evidence.status.armed:
            raise Refusal("mid-air activation needs an armed vehicle that the autopilot is flying")
        state = self.situation().state
        self._area.check_move(state.position, Pose.at(state.position, 0.0))
        self._prepare(state, Reference.from_state(state))
        self.handle(Alarm("activating", "streaming setpoints, waiting for OFFBOARD"))

    def _prepare(self, state: State, start: Reference) -> None:
        self._pipeline.use_tracker(LANDOFF_TRACKER, start)
        self._pipeline.use_controller(self._config.takeoff.controller, state)
        self._localisation.blind.begin_flight()
        self._pipeline.governor, self._frozen_imu = Governor(), FrozenImu()
        self._learning = Learning(self._pipeline.context)
        self._monitors, self._takeoff, self._start_z = (
            Monitors(self._config),
            None,
            self._localisation.z,
        )
        self._emergency, self._flight_time = "", 0.0
        self._goals_locked = self._heading_is_lost = False

    def lock_goals(self, locked: bool) -> None:
        self._goals_locked = locked

    def switch(self, tracker: str = "", controller: str = "") -> None:
        if tracker and tracker != self._pipeline.tracker.name:
            self._pipeline.use_tracker(tracker)
            self._monitors.allow_for_switch()
        if controller and controller != self._pipeline.controller.name:
            self._pipeline.use_controller(controller, self.situation().state)
            self._monitors.allow_for_switch()

    def contain(self, failure: Exception) -> None:
        again = self.phase is Phase.ELAND
        self.handle(Alarm("plugin_failed/again" if again else "plugin_failed", str(failure)))

    def handle(self, alarm: Alarm) -> bool:
        """Puts an event to the table. True if a row applied."""
        if self._is_grounded and alarm.event.endswith(Phase.EHOVER.value):
            # A hover on its feet would skid before the wind.
            alarm = Alarm("takeoff_aborted", f"ehover before lift-off, {alarm.message}")
        before, row = self.phase, self._machine.handle(alarm.event)
        self._heading_is_lost |= alarm.event == "heading_error"
        if row is None:
            return False
        message = _announcement(row, alarm.message)
        if row.emergency:
            self._emergency = self._emergency or message
        self._report(row.name, message, row.emergency)
        if self.phase is not before:
            self._phase_time = 0.0
            try:
                self._enter(self.phase, before)
            except (PluginFailure, Refusal) as failure:
                self.contain(failure)
        return True

    def _enter(self, phase: Phase, before: Phase) -> None:
        """Sets up what this phase flies with."""
        pipeline, imu, learned = (
            self._pipeline,
            self._localisation.imu,
            self._pipeline.context.disturbances,
        )
        grounded = self._is_grounded
        if phase is not Phase.TAKEOFF:
            self._takeoff = None
        if phase in DESCENDING and before not in DESCENDING:
            mass = learned.nominal_mass if grounded else learned.mass
            self._touchdown = Touchdown(mass, self._config.airframe)
            if grounded:
                learned.unload()
        if phase is Phase.FLYING:
            self._goals_locked, self._emergency = False, ""
            if before is not Phase.TAKEOFF:
                # A tracker with gentler limits would overshoot from the jerk of the braking.
                pipeline.reference = pipeline.reference._replace(jerk=ZERO, snap=ZERO)
            self.switch(self._config.control.tracker, self._config.control.controller)
            self._monitors.restart()
        elif phase is Phase.FAILSAFE and imu:
            self._localisation.go_blind()
            pipeline.use_controller(FAILSAFE_CONTROLLER, self._localisation.blind.state(imu))
        elif phase in (Phase.EHOVER, Phase.LANDING, Phase.ELAND):
            self._brake(phase)

    def _brake(self, phase: Phase) -> None:
        pipeline, state, normal = self._pipeline, self.situation().state, phase is Phase.LANDING
        start, was_blind = pipeline.reference, pipeline.controller.name == FAILSAFE_CONTROLLER
        if not (normal and norm(start.position - state.position) < _TRUSTED_REFERENCE):
            acceleration = ZERO if was_blind else start.acceleration
            start = Reference.from_state(state)._replace(acceleration=acceleration)
        pipeline.use_tracker(LANDOFF_TRACKER, start)
        pipeline.use_controller(
            self._config.takeoff.controller if normal else EMERGENCY_CONTROLLER, state
        )
        self._monitors.restart()
        if phase is not Phase.EHOVER:
            pipeline.tracker.tell("land")

    def step(self, evidence: Evidence, outside: Outside, dt: float) -> Command | None:
        """None when nothing may be sent. A plugin that fails is replaced within the same step."""
        self._phase_time += dt
        self._flight_time += dt * (self.phase in AIRBORNE)
        if self.phase is Phase.ACTIVATING:
            self._await_offboard(evidence)
        for _attempt in ("own pair", "emergency pair", "failsafe"):
            try:
                self._command = self._control(evidence, outside, dt)
                break
            except PluginFailure as failure:
                if self.phase is Phase.FAILSAFE:
                    raise
                self.contain(failure)
        blind = self._localisation.blind
        blind.is_flying = is_free = self._is_free
        blind.is_standing = self.phase is Phase.IDLE or bool(self._takeoff and self._takeoff.stands)
        blind.asked = self._command.acceleration.item(2) if is_free else math.nan
        return None if self.phase is Phase.OFF else self._command

    def let_time_pass(self, dt: float) -> None:
        """After a stall. The vehicle has flown on, so the reference must too."""
        estimate = self._localisation.estimate
        if estimate and self.phase in AIRBORNE and self.phase is not Phase.FAILSAFE:
            self._pipeline.track(estimate.state, dt, free_heading=self._heading_is_lost)

    def _await_offboard(self, evidence: Evidence) -> None:
        """Until then somebody else flies, so the reference goes with the vehicle."""
        if estimate := self._localisation.estimate:
            self._pipeline.use_tracker(LANDOFF_TRACKER, Reference.from_state(estimate.state))
        if evidence.status.offboard:
            self.handle(Alarm("flying", "flying normally"))
        elif self._phase_time > _ACTIVATION_TIMEOUT:
            self.handle(Alarm("activation_failed", "the autopilot did not enter OFFBOARD"))

    def _control(self, evidence: Evidence, outside: Outside, dt: float) -> Command:
        phase, imu, estimate = self.phase, self._localisation.imu, self._localisation.estimate
        if phase is Phase.IDLE and evidence.status.armed and evidence.status.offboard:
            return Command(ZERO, self._config.control.idle_throttle)
        if not (imu and estimate) or not (phase in AIRBORNE or phase is Phase.ACTIVATING):
            return _STOPPED
        blind = phase is Phase.FAILSAFE
        state = self._localisation.blind.state(imu) if blind else estimate.state
        self._pipeline.context.battery.update(outside.voltage, dt)
        # At every step, because it turns with the IMU's frame when the compass is reset.
        self._pipeline.context.wind_lean = self._localisation.blind.lean
        self._learn(state, imu, estimate, dt)
        self._test_sources(estimate, dt)
        if not blind:
            self._pipeline.track(state, dt, free_heading=self._heading_is_lost)
        command = self._pipeline.control(state, dt, free_heading=self._heading_is_lost)
        if self._takeoff:
            command = self._takeoff.shape(command)
        if phase in DESCENDING:
            command = self._meet_ground(command, state, evidence, dt)
        alarms = (
            list(self._takeoff.alarms(state, self._pipeline.reference, dt)) if self._takeoff else []
        )
        if span := self._monitoring(dt):
            for name, message in self._learning.findings():
                self._report(name, message, False)
            alarms += self._alarms(estimate, state, imu, command, evidence, outside, span)
        for alarm in alarms:
            if self.phase is phase:
                self.handle(alarm)
        if self._frozen_imu.alarm:
            self.handle(self._frozen_imu.alarm)
        else:  # at every step: one sample of a sudden command would pass for a long one
            self._watch_imu(imu, state, command, dt)
        # The autopilot flies our last setpoint until its timeout, so that must turn nothing.
        return command._replace(body_rate=ZERO) if self._frozen_imu.alarm else command

    def _watch_imu(self, imu: Imu, state: State, command: Command, dt: float) -> None:
        is_aloft = is_clear_of_ground(self.phase, state, self._pipeline.reference, command)
        is_saturated = command.throttle >= self._config.safety.high_throttle
        may_turn = is_aloft and self._is_free and not is_saturated
        self._frozen_imu.update(imu, command.body_rate, may_turn, dt)

    def _test_sources(self, estimate: Estimate, dt: float) -> None:
        can_test = self.phase in (Phase.FLYING, Phase.EHOVER) and not estimate.coasting
        doubt = estimate.doubt if can_test else ""
        if doubt and not self._was_in_doubt:
            self._report("testing", f"stopping for a test: {doubt}", False)
        self._was_in_doubt, pipeline = bool(doubt), self._pipeline
        pipeline.probe.update(
            bool(doubt), bool(doubt) and estimate.needs_step, pipeline.reference, dt
        )

    def _learn(self, state: State, imu: Imu, estimate: Estimate, dt: float) -> None:
        phase, takeoff, context = self.phase, self._takeoff, self._pipeline.context
        if phase is Phase.ACTIVATING:
            context.start_afresh()
            return
        if estimate.heading_innovation > HEADING_CORRECTION:
            context.disturbances.forget_wind()
        rise = self._localisation.z - self._start_z
        if takeoff:
            takeoff.observe(state, rise, dt)
        self._learning.permit(phase, state, rise, takeoff, dt)
        reference = Reference(ZERO) if phase is Phase.FAILSAFE else self._pipeline.reference
        force = imu.specific_force - estimate.bias
        in_flight = not (takeoff and takeoff.is_leaving_ground)
        context.read_imu(state, force, reference, self._command, dt, in_flight)

    def _meet_ground(
        self, command: Command, state: State, evidence: Evidence, dt: float
    ) -> Command:
        curve, support = self._config.airframe.motor_params, self._localisation.support
        thrust = curve.force(self._command.throttle)
        # Either climb rate may be the one that has gone wrong.
        climb = min(state.velocity.item(2), self._localisation.blind.climb, key=abs)
        contact = self._touchdown.update(thrust, climb, state.height, support, evidence, dt)
        if contact.landed:
            self.handle(Alarm("touchdown", "landed; disarming"))
        elif contact.unconfirmed:
            self.handle(Alarm("autopilot_silent", f"no heartbeat for {evidence.silence:.0f} s"))
        if not contact.most_thrust:
            return _STOPPED
        throttle = max(command.throttle, curve.throttle(contact.least_thrust))
        if contact.most_thrust == math.inf:
            return command._replace(throttle=throttle)
        return Command(ZERO, min(throttle, curve.throttle(contact.most_thrust)))

    def _alarms(
        self,
        estimate: Estimate,
        state: State,
        imu: Imu,
        command: Command,
        evidence: Evidence,
        outside: Outside,
        dt: float,
    ) -> Iterator[Alarm]:
        monitors, pipeline, localisation = self._monitors, self._pipeline, self._localisation
        yield from monitors.upset(imu, localisation.support.duration > 0, evidence, dt)
        if self.phase is Phase.FAILSAFE:
            way_out = localisation.way_out(state, self._phase_time, outside.position_is_sound)
            yield from [way_out] if way_out else []
            return
        yield from monitors.tracking(estimate, pipeline.reference, pipeline.controller.name, dt)
        yield from monitors.effort(state, pipeline.reference, command, dt)
        yield from monitors.endurance(outside.charge, self._flight_time, dt)
        if self.phase in (Phase.FLYING, Phase.EHOVER):
            height = state.height if state.height >= 0 else localisation.z - self._start_z
            yield from monitors.fading(state, imu, command, height, dt)
        elif self.phase is Phase.TAKEOFF and not pipeline.status.have_goal:
            yield Alarm("flying", "flying normally")


def _announcement(row: Row, message: str) -> str:
    if row.to is Phase.OFF and row.event != "activation_failed":
        return f"output off: {message}"
    is_response = row.clears or row.event in ("inverted", "position_returned")
    return f"{row.to.value}: {message}" if row.to and is_response else message
