"""The scenario file: a flight, timed commands and faults, and what must hold."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Dict, List, Literal, Optional, Sequence, Tuple

from pydantic import Field, model_validator

from mrs_uav.config.faults import Fault
from mrs_uav.config.fields import Count, Key, NonNegative, Number, Positive, Section, validate
from mrs_uav.config.loading import Layer, load_config
from mrs_uav.config.reference import key_table
from mrs_uav.config.schema import Config
from mrs_uav.core.text import read_yaml
from mrs_uav.safety.phases import Phase

Partial = Tuple[Optional[Number], Optional[Number], Optional[Number]]


class Condition(Section):
    """All that are given must hold. Motion is the true one, in `world_origin`."""

    phase: Optional[Phase] = None
    """The control manager's phase."""
    tracker: Optional[str] = None
    """The active tracker."""
    controller: Optional[str] = None
    """The active controller."""
    estimator: Optional[str] = None
    """The active estimator."""
    constraints: Optional[str] = None
    """The constraint group."""
    gains: Optional[str] = None
    """The gain group."""
    flying_normally: Optional[bool] = None
    """As in the diagnostics."""
    have_goal: Optional[bool] = None
    """As in the diagnostics."""
    reflex: Optional[Literal["", "bumper", "rc", "height", "fence"]] = None
    """The reflex that is steering."""
    armed: Optional[bool] = None
    """The autopilot's state."""
    mode: Optional[str] = None
    """The autopilot's mode."""
    event: Optional[str] = None
    """An event of this name has been reported."""
    position: Optional[Partial] = None
    """[m]; null leaves an axis out."""
    velocity: Optional[Partial] = None
    """[m/s]; null leaves an axis out."""
    heading: Optional[Number] = None
    """[rad]"""
    within: Positive = 0.2
    """Tolerance of the last three."""
    speed_above: Optional[NonNegative] = None
    """[m/s]"""


class Step(Section):
    at: Optional[NonNegative] = None
    """First wait until this long after the start [s]."""
    sleep: NonNegative = Field(default=0.0, le=7200)
    """First wait this long [s]."""
    uav: Count = Field(default=1, ge=1)
    """Which vehicle."""
    call: Optional[str] = None
    """A service, by its name under the vehicle's namespace."""
    arguments: Any = None
    """The service's arguments."""
    refused: Optional[str] = None
    """The call must be refused, with a message that contains this."""
    may_refuse: bool = False
    """The call may be refused."""
    repeat_for: NonNegative = Field(default=0.0, le=7200)
    """Repeat the call ten times a second for this long [s]."""
    fault: Optional[Fault] = None
    """What to do to the simulation."""
    expect: Optional[Condition] = None
    """Must hold after the above, within the timeout."""
    timeout: NonNegative = Field(default=0.0, le=7200)
    """[s]"""
    hold: NonNegative = Field(default=0.0, le=7200)
    """Must then go on holding for this long [s]."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Step:
        if self.call is None and (self.arguments is not None or self.refused or self.repeat_for):
            raise ValueError("arguments, refused and repeat_for need a call")
        if self.expect is None and (self.timeout or self.hold):
            raise ValueError("timeout and hold need an expect")
        return self


class Bounds(Section):
    """What must hold for every vehicle throughout. No setpoint may ever be other than finite."""

    emergency: bool = False
    """Whether an emergency is allowed."""
    collision: bool = False
    """Whether a vehicle may touch another, or the side of an obstacle."""
    impact: Positive = 2.0
    """Greatest speed into the ground [m/s]."""
    disarm_height: Positive = 0.3
    """Greatest height above the ground at which the motors may stop [m]."""
    outside: NonNegative = 1.0
    """Greatest distance outside the safety area while localised [m]."""
    outside_ever: Optional[NonNegative] = None
    """Greatest distance outside it in any phase, the failsafe included [m]."""
    from_fault: Optional[Positive] = None
    """Greatest horizontal distance from where the first fault began, or else the steps [m]."""
    time_to_land: Optional[Positive] = None
    """Greatest time from then until the vehicle stands on the ground, disarmed [s]."""
    sideways: Optional[Positive] = None
    """Greatest horizontal speed on meeting the ground [m/s]."""
    switches: Optional[Count] = None
    """Most switches of estimator while armed, asked for or not."""
    jumps: Optional[Count] = None
    """Most jumps of the estimate, of any size, that the stack absorbs while armed."""
    findings: Optional[Count] = None
    """Times that a source is excluded or doubted."""
    tilt: Positive = 180.0
    """Greatest tilt [°]."""
    acceleration: Optional[Positive] = None
    """Greatest acceleration in normal flight, averaged over 0.1 s [m/s²]."""
    separation: NonNegative = 0.0
    """Least distance between vehicles [m]."""
    clearance: Optional[NonNegative] = None
    """Least distance from the sphere round a vehicle to the obstacles and the forest [m]."""


class Scenario(Section):
    format_version: Literal[1] = 1
    """Version of this file's layout."""
    description: str = ""
    """What it shows."""
    airframe: Optional[str] = None
    """A shipped airframe, or a file beside the scenario."""
    world: Optional[str] = None
    """A shipped world, or a file beside the scenario."""
    config: Dict[str, Any] = {}
    """Overrides, as in a configuration file."""
    uavs: Count = Field(default=1, ge=1)
    """Number of vehicles."""
    start: Literal["flying", "ready", "boot"] = "flying"
    """The steps begin after take-off, once the pre-flight checks pass, or at once."""
    steps: List[Step] = Field(min_length=1)
    """Carried out in order."""
    always: Bounds = Bounds()
    """What must hold throughout."""

    def configure(self, path: Path, overrides: Sequence[Layer] = ()) -> Config:
        airframe, world = (
            path.parent / name if name and Path(name).suffix else name
            for name in (self.airframe, self.world)
        )
        return load_config(airframe, world, overrides=[Layer(str(path), self.config), *overrides])


def read_scenario(path: Path) -> Scenario:
    def locate(keys: Sequence[Key]) -> str:
        return f"{path}: {'/'.join(keys[0]) or 'top level'}"

    return validate(Scenario, read_yaml(path), locate)


def reference_page() -> str:
    """docs/scenario_keys.md."""
    note = "<!-- Generated by `mrs-uav scenario keys`. Change the schema, not this page. -->"
    return f"# Scenario keys\n\n{note}\n\n{key_table(Scenario)}"
