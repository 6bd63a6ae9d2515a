"""Decides that the vehicle stands on the ground, and how far its thrust may be cut."""

from __future__ import annotations

import math
from typing import NamedTuple

from mrs_uav.config.airframe import Airframe
from mrs_uav.core.geometry import GRAVITY
from mrs_uav.safety.proof import Evidence, Support

#: Under this share of the weight, contact is suspected.
_CONTACT_THRUST = 0.7
#: The test unloads to this share.
_TEST_THRUST = 0.3
#: It does so by this share each second.
_UNLOADING_RATE = 1.5
#: The thrust at first support is taken for at least this share.
_SUPPORTED_THRUST = 0.65
#: The weight is never taken for less than this share of the airframe's.
_LEAST_WEIGHT = 0.6
#: A faster climb or fall [m/s] vetoes a contact: in a dive, drag alone can feel like support.
_VETO_CLIMB_RATE = 1.5
#: With no climb rate, so does this speed [m/s] that the accelerometer has felt it gain downwards.
_VETO_FALL = 5.0
#: A knock of this size [m/s²] ends that fall.
_KNOCK = 1.5 * GRAVITY
#: So much of the fall's acceleration [m/s²] is put down to the accelerometer's bias.
_BIAS = 0.3
#: A fall of the feet from this height [m] is harmless.
_HARMLESS_DROP = 0.15
#: Feet that seem to be this high [m] dispute a contact.
_DISPUTING_HEIGHT = 0.8
#: The rest [s] before the test.
_REST_BEFORE_TEST = 0.2
#: The same, if the range disputes the contact [s].
_REST_IF_DISPUTED = 3.0
#: The rest [s] with the throttle cut, before the vehicle has landed.
_REST_AFTER_CUT = 0.8
#: The throttle is cut only if a heartbeat this fresh [s] shows us in command.
_LAST_HEARTBEAT = 1.5
#: Time [s] without a heartbeat after which the end of a landing is left to the autopilot.
PATIENCE = 5.0


class Contact(NamedTuple):
    least_thrust: float  #: N; above idle until the vehicle is proven to be down
    most_thrust: float = math.inf
    landed: bool = False
    unconfirmed: bool = False  #: it seems to be down, and the autopilot has long been silent


class Touchdown:
    """Contact is suspected when the vehicle is held up on too little thrust.

    The thrust is then lowered as a test. In the air the accelerometer follows it at once, and
    control resumes. But a pilot who has taken over also holds the vehicle up whatever we send.
    So the throttle is cut, and the landing is declared, each only on the autopilot's word.
    """

    def __init__(self, mass: float, airframe: Airframe) -> None:
        self._lightest = _LEAST_WEIGHT * airframe.uav_mass * GRAVITY
        self._weight, self._clearance = (
            max(mass * GRAVITY, self._lightest),
            airframe.ground_clearance,
        )
        self._resting_for = self._tested_for = self._cut_for = self._fall = 0.0
        self._has_touched = False

    @property
    def is_suspected(self) -> bool:
        return self._resting_for > 0

    def update(
        self,
        thrust: float,
        climb: float,
        height: float,
        support: Support,
        evidence: Evidence,
        dt: float,
    ) -> Contact:
        """`thrust` [N] is what was last commanded. `climb` is NaN if unknown."""
        fall = self._fall + (GRAVITY - _BIAS - support.force) * dt
        self._fall = max(fall, 0.0) if math.isnan(climb) and support.force < _KNOCK else 0.0
        supported = support.duration > 0 and self._fall < _VETO_FALL
        if supported and not self._resting_for:
            # Whatever the mass estimate was, the test must take away most of what holds it up now.
            self._weight = max(min(self._weight, thrust / _SUPPORTED_THRUST), self._lightest)
        share, height = thrust / self._weight, height - self._clearance
        at_test_thrust, floor = share < 1.01 * _TEST_THRUST, _TEST_THRUST * self._weight
        # Slowing rotors can shake the accelerometer into any reading. Nothing takes off again.
        is_down = self._cut_for >= _REST_BEFORE_TEST or (
            self._has_touched and height < _HARMLESS_DROP
        )
        is_flying = share >= _CONTACT_THRUST or abs(climb) > _VETO_CLIMB_RATE or not supported
        if is_flying and not is_down:
            self._resting_for = self._tested_for = self._cut_for = 0.0
            return Contact(floor)
        self._has_touched |= at_test_thrust
        self._resting_for += dt
        # A rangefinder that disagrees delays the test, but a dirty one must not prevent it.
        testing_for = self._resting_for - (
            _REST_IF_DISPUTED if height > _DISPUTING_HEIGHT else _REST_BEFORE_TEST
        )
        if testing_for < 0 and not self._cut_for:
            return Contact(floor)

        self._tested_for = self._tested_for + dt if at_test_thrust else 0.0
        seen_down = at_test_thrust and height < _HARMLESS_DROP
        felt_down = self._tested_for >= _REST_BEFORE_TEST and evidence.obeyed_during(
            self._resting_for
        )
        may_cut = (seen_down or felt_down) and evidence.obeyed_ago < _LAST_HEARTBEAT
        unconfirmed = evidence.silence > PATIENCE
        if not (self._cut_for or may_cut):
            limit = max(_CONTACT_THRUST - _UNLOADING_RATE * testing_for, _TEST_THRUST)
            return Contact(floor, limit * self._weight, unconfirmed=unconfirmed and at_test_thrust)
        self._cut_for += dt
        confirmed = bool(evidence.landed) or evidence.obeyed_during(self._cut_for)
        return Contact(0.0, 0.0, confirmed and self._cut_for >= _REST_AFTER_CUT, unconfirmed)
