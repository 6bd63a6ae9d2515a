"""What can be done to a simulated flight."""

from __future__ import annotations

from typing import Dict, List, Optional, Tuple

from pydantic import Field

from mrs_uav.config.fields import Count, NonNegative, Number, Positive, Section, Share, Triple


class Fault(Section):
    """Any number of these at once."""

    duration: Optional[Positive] = None
    """Of a loss, mute, ramp, divergence, obstacle, fading, hang or sticks [s]; else for good."""
    sensor_loss: List[str] = []
    """Sensors that fall silent."""
    freeze: List[str] = []
    """Sensors that go on reporting what they see now."""
    jump: Dict[str, Triple] = {}
    """Added to each named sensor's position [m]."""
    ramp: Dict[str, Triple] = {}
    """Each one's error grows at this velocity [m/s], and then stays. Its velocity agrees."""
    diverge: Dict[str, Triple] = {}
    """The same, at this acceleration [m/s²]."""
    turned: Dict[str, Triple] = {}
    """Roll, pitch and yaw [°] at which each is really mounted."""
    noise: Dict[str, NonNegative] = {}
    """Each named sensor's noise on position [m] and on velocity [m/s]."""
    delay: Dict[str, NonNegative] = {}
    """Each named sensor's delay [s]."""
    compass: Optional[Number] = None
    """Error of the autopilot's heading, anticlockwise [°]."""
    accelerometer: Optional[Triple] = None
    """Its bias while the motors run [m/s²]."""
    wind: Optional[Triple] = None
    """Mean wind [m/s]."""
    gusts: Optional[NonNegative] = None
    """Their standard deviation [m/s]."""
    mass: Optional[Number] = None
    """Added to the true mass [kg]."""
    thrust: Optional[Share] = None
    """Share of the nominal thrust that the motors give."""
    motor: Optional[Tuple[Count, Share]] = None
    """A motor, counted anticlockwise from 0 at the front left, and the share that it gives."""
    snag: Optional[bool] = None
    """Ties one leg to where it is, or frees it."""
    link_loss: bool = False
    """Cuts the link between MAVROS and the autopilot."""
    mute: List[str] = []
    """Topics that fall silent, such as `mavros/state`."""
    clock_step: Optional[Number] = Field(default=None, ge=-1e9, le=1e9)
    """The computer's wall clock steps by this much [s]."""
    battery: Optional[Share] = None
    """Sets the charge."""
    pilot: Optional[str] = None
    """A mode of the autopilot that the pilot selects."""
    sticks: Optional[Triple] = None
    """The velocity [m/s] that the pilot flies by eye in a manual mode, also from the ground."""
    rc: Optional[Dict[Count, Share]] = None
    """RC channels from 0 to 1. The other sticks are centred and the other switches off."""
    radio_loss: bool = False
    """The radio is lost. The autopilot says so, but goes on sending the last channels."""
    stream_rate: Optional[Positive] = None
    """A ground station sets the streams of position and range to this rate [Hz]."""
    reboot: bool = False
    """The autopilot restarts, disarmed, and has forgotten the rates that it was asked for."""
    obstacle: Optional[Tuple[Count, Positive]] = None
    """One of 8 sectors of `bumper/obstacle_sectors`, and a distance that it keeps reporting."""
    kill: Optional[str] = None
    """A manager that dies. Headless only, like the next three."""
    hang: Optional[str] = None
    """A manager whose periodic work stands still."""
    restart: Optional[str] = None
    """A dead manager that starts again."""
    predictions: Optional[Tuple[Share, NonNegative]] = None
    """Share of all vehicles' predictions that are lost, and the delay of the rest [s]."""


class TimedFault(Section):
    phase: Optional[str] = None
    """The control manager's phase whose first beginning starts the count; by default the boot."""
    after: NonNegative = 0.0
    """[s]"""
    uav: Count = Field(default=1, ge=1)
    """Which vehicle."""
    fault: Fault
    """What happens then, as in a scenario."""
