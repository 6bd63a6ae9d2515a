"""The one observer of mass, wind and drag, which every controller flies on."""

from __future__ import annotations

import cmath
import math

from mrs_uav.config.schema import Config
from mrs_uav.controllers.drag import DragModel
from mrs_uav.controllers.so3 import Triple
from mrs_uav.controllers.trend import Trend
from mrs_uav.controllers.voltage import VoltageSag
from mrs_uav.core.geometry import GRAVITY, Pose, Vector3, clamp, vector
from mrs_uav.core.records import Gains, Reference, State

#: Shares of the nominal mass between which its estimate stays.
MASS_IN_FLIGHT = (0.25, 4.0)
#: Beyond 60° of tilt, the split of the specific force magnifies every error.
_LEAST_UPRIGHT = 0.5
#: Under this thrust or lift [m/s²], their ratio says nothing.
_LEAST_LIFT = 0.2 * GRAVITY
#: Of the mass [1/s], so that a knock does not pass for a load.
_FASTEST_CHANGE = 1.5
#: Changes add up. None leads the mass further than this factor from the apparent one.
_LARGEST_RATIO = 1.25
#: Thrust and lift are smoothed over this long [s] for each m/s² of vibration.
_SMOOTHING_PER_VIBRATION = 0.2
#: But within these bounds [s]. Near the ground it is the longer, for a touch is no change of mass.
_SMOOTHING = (0.08, 0.2)
#: The felt wind is followed over this long [s] in calm air, where the wind's estimate is not.
_CALM_TIME = 1.0
#: A gust is what the wind has gained in this time [s].
_GUST_MEMORY = 3.0
#: Once it is no longer observed, it is forgotten in this time [s].
_FADE_TIME = 0.5
#: The first samples are averaged for this long [s], and taken for a bias.
_WARM_UP = 0.3
#: What they have beyond this [m/s²] is wind.
_BIAS = 0.5
#: At lift-off, the accelerometer's word is taken within this time [s].
_ADOPTING_TIME = 0.15


class Observer:
    """It estimates the paper's mass m_e, forces d_w and d_b [N], and the drag. It has four inputs.

    - `add` takes what a controller finds in its errors. That is slow, and has no bias.
    - `read_motion` finds the drag in the velocity that the thrust does not explain.
    - `read_imu` splits the specific force, less the drag, as f = λ·b₃ + w with a horizontal w. m_e
      follows the changes of the apparent mass T/λ, and d_w those of w. So a bias does no harm.
    - `battery` takes the voltage, and m_e follows what that costs in thrust.

    Horizontal vectors are x + iy. A new one learns, as in flight. After `reset` it waits.
    """

    def __init__(self, config: Config) -> None:
        airframe, control = config.airframe, config.control
        self.nominal_mass, self._uses_imu = airframe.uav_mass, control.indi
        self.drag, self._learns_drag = DragModel(), control.learn_drag
        self.battery = VoltageSag(airframe.voltage if control.compensate_voltage else None)
        self.reset()
        self.learn_forces = True  #: off near the ground, whose friction is no wind
        self.mass_range = MASS_IN_FLIGHT

    def reset(self) -> None:
        """For a new flight. The drag is the aircraft's, and stays."""
        self.mass, self._sag = self.nominal_mass, 1.0
        self.learn_forces, self.mass_range = False, (1.0, 1.0)
        self._felt_mass = self._sent = self._arrived = math.nan  #: at the reference voltage
        self._thrust, self._lift = math.nan, GRAVITY  #: smoothed [N, m/s²]
        self.forget_wind()

    def forget_wind(self) -> None:
        """Under a wrong heading, the integrators have taken the misdirected thrust for wind."""
        self.world = self.body = 0j
        self._wind, self.wind_rate, self._age = Trend(), 0j, 0.0  #: the rate is fed forward [m/s³]
        self._felt_wind = self._sampled_wind = self._gust = 0j  #: [m/s²]

    @property
    def apparent_mass(self) -> float:
        """[kg] that the thrust curve seems to move now, with the accelerometer's bias in it."""
        return self._sag * self._thrust / max(self._lift, _LEAST_LIFT)

    def force(self, heading: float) -> Vector3:
        """d_w + H·d_b: the estimated force on the vehicle, in the control frame."""
        total = self.world + self.body * cmath.rect(1.0, heading)
        return vector(total.real, total.imag, 0.0)

    def unpowered(self, reference: Reference, heading: float) -> tuple[Triple, Triple]:
        """The acceleration with no thrust, a_drag + (d_w + H·d_b)/m_e − g·e₃, and its rate."""
        motion = reference.velocity.tolist(), reference.acceleration.tolist()
        (x, y, z), (rx, ry, rz) = self.drag.along(*motion)
        wind, rate = (self.world + self.body * cmath.rect(1.0, heading)) / self.mass, self.wind_rate
        return (x + wind.real, y + wind.imag, z - GRAVITY), (rx + rate.real, ry + rate.imag, rz)

    def read_motion(self, state: State, reference: Reference, thrust: complex) -> None:
        """`thrust` is the horizontal acceleration that has just been commanded [m/s²]."""
        if self.learn_forces and self._learns_drag:
            self.drag.observe(state.stamp, state.velocity, reference.velocity, thrust)

    def add(self, world: complex, body: complex, mass: float, heading: float, gains: Gains) -> None:
        """Add increments, both forces given in the control frame."""
        if self.learn_forces:
            self._set_wind(self.world + world, gains)
            self.body = _cut(self.body + body * cmath.rect(1.0, -heading), gains.kibxy_lim)
        difference = clamp(self.mass + mass - self.nominal_mass, -gains.km_lim, gains.km_lim)
        self.mass = self._allowed(self.nominal_mass + difference)

    def read_imu(
        self,
        state: State,
        force: Vector3,
        thrust: float,
        lag: float,
        bandwidth: float,
        gains: Gains,
        in_flight: bool,
        dt: float,
    ) -> None:
        """`force` [m/s²] is in the control frame. `thrust` [N] takes effect after `lag` [s]."""
        (x, y, z), (bx, by, bz) = force.tolist(), state.attitude[:, 2].tolist()
        lift = z / bz if bz > _LEAST_UPRIGHT else x * bx + y * by + z * bz
        in_use = in_flight and self._uses_imu
        is_free = in_use and self.learn_forces and bz > _LEAST_UPRIGHT
        gust = self._follow_wind(complex(x - lift * bx, y - lift * by), bandwidth, is_free, dt)
        # The voltage is fed forward, so it is kept from what is measured.
        sag, last_sag = self.battery.factor, self._sag
        factor = self._follow_mass(thrust / sag, lift, lag, bandwidth, is_free, dt)
        self._sag = sag
        self._scale_mass((factor if in_use else 1.0) * sag / last_sag)
        self._set_wind(self.world + self.mass * gust, gains)

    def _follow_wind(self, felt: complex, bandwidth: float, is_free: bool, dt: float) -> complex:
        """The change of the wind [m/s²]. w depends on no command, so no delay can make it ring."""
        self._age += dt
        surprise, self._sampled_wind = felt - self._felt_wind, felt
        if self._age <= _WARM_UP:
            self._wind.follow(surprise, 0.0, dt)
            self._felt_wind = _cut(self._felt_wind + dt / (self._age + 1e-9) * surprise, _BIAS)
            return 0j
        gained = self._wind.follow(surprise, bandwidth, dt)
        # What it lets pass in calm air, the integrators learn. That must not count again later.
        self._felt_wind += gained + (1 - self._wind.gustiness) * dt / (_CALM_TIME + dt) * surprise
        self.wind_rate = self._wind.slope * is_free
        if not is_free:
            gained = -self._gust * min(dt / _FADE_TIME, 1.0)
        self._gust += gained - is_free * self._gust * dt / _GUST_MEMORY
        return gained

    def _follow_mass(
        self, thrust: float, lift: float, lag: float, bandwidth: float, is_free: bool, dt: float
    ) -> float:
        """The factor by which the mass changes.

        The lift follows the command, so a trend of it would ring wherever the lag is not exact.
        """
        if math.isnan(self._felt_mass):
            self._felt_mass = self.mass
            self._thrust = self._arrived = self._sent = self.mass * GRAVITY
        # Two lags in a row are nearer to a delay than one is.
        share = dt / (0.5 * lag + dt + 1e-9)
        self._sent += share * (thrust - self._sent)
        self._arrived += share * (self._sent - self._arrived)
        smoothing = _SMOOTHING_PER_VIBRATION * self._wind.vibration if is_free else math.inf
        share = min(dt * bandwidth / clamp(smoothing, *_SMOOTHING), 1.0)
        self._thrust += share * (self._arrived - self._thrust)
        self._lift += share * (lift - self._lift)
        if min(self._thrust / self.mass, self._lift) < _LEAST_LIFT:
            return 1.0
        change = self._thrust / self._lift / self._felt_mass - 1
        factor = 1 + clamp(change, -_FASTEST_CHANGE * dt, _FASTEST_CHANGE * dt)
        self._felt_mass *= factor
        ratio = self.mass / self.apparent_mass
        is_astray = ratio > _LARGEST_RATIO if factor > 1 else ratio < 1 / _LARGEST_RATIO
        return 1.0 if is_astray else factor

    def lift_off(self, pull: float, is_rising: bool, is_sliding: bool, dt: float) -> None:
        """The ground misleads the errors, so the accelerometer is taken as it reads.

        Until the vehicle rises, the mass grows by `pull` times the nominal one each second.
        """
        share = min(dt / _ADOPTING_TIME, 1.0)
        self.world += share * (self.mass * self._sampled_wind * is_sliding - self.world)
        if is_rising:
            self.mass += share * (self.apparent_mass - self.mass)
        else:
            self.mass += pull * self.nominal_mass * dt

    def unload(self) -> None:
        """For a take-off that is called off on the ground."""
        mass_range = self.mass_range
        self.reset()
        self.mass, self.mass_range = 0.5 * self.nominal_mass, mass_range

    def shift_frame(self, transform: Pose) -> None:
        turn = cmath.rect(1.0, transform.heading)
        vectors = self.world, self._felt_wind, self._gust
        self.world, self._felt_wind, self._gust = (turn * v for v in vectors)
        self._wind.turn(turn)
        self.drag.interrupt()

    def _scale_mass(self, factor: float) -> None:
        """The forces go with it: weaker motors must be asked for more against the same wind."""
        mass = self._allowed(self.mass * factor)
        factor, self.mass = mass / self.mass, mass
        self.world *= factor
        self.body *= factor

    def _allowed(self, mass: float) -> float:
        low, high = self.mass_range
        return clamp(mass, low * self.nominal_mass, high * self.nominal_mass)

    def _set_wind(self, force: complex, gains: Gains) -> None:
        self.world = _cut(force, min(gains.kiwxy_lim, self.mass * GRAVITY))


def _cut(force: complex, limit: float) -> complex:
    return force if abs(force) <= limit else force * (limit / abs(force))
