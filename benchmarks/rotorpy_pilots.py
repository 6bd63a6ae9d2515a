"""The three controllers that fly RotorPy's plant. Each turns a state into four rotor speeds."""

import itertools

import numpy as np
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.controllers.raptor import RaptorFoundationPolicy
from scipy.spatial.transform import Rotation

from mrs_uav.config.loading import Layer
from mrs_uav.controllers.se3 import Se3Controller
from mrs_uav.controllers.tuning import gains_of, slowed
from mrs_uav.core.geometry import GRAVITY, ZERO, heading_of
from mrs_uav.plugin import Command, ControllerContext, Reference, State, load_config

STEP = 0.01
DERIVATIVES = ("x", "x_dot", "x_ddot", "x_dddot", "x_ddddot")


class RateLoop:
    """The autopilot that our stack needs: PID on the body rates, with poles at 30 rad/s."""

    FREQUENCY, DAMPING, INTEGRAL = 30.0, 0.8, 4.0
    RESPONSE_TIME = 2 * DAMPING / FREQUENCY

    def __init__(self, vehicle):
        lag = max(vehicle["tau_m"] + STEP / 2, 1 / (2 * self.DAMPING * self.FREQUENCY))
        self._p = lag * self.FREQUENCY**2 * np.array([1, 1, 0.3])
        self._d = 2 * self.DAMPING * self.FREQUENCY * lag - 1
        self._model = SE3Control(vehicle)  # for the nominal inertia and allocation
        self._integral, self._last = np.zeros(3), None

    def speeds(self, thrust, wanted, rates):
        error, last = wanted - rates, rates if self._last is None else self._last
        self._integral += self.INTEGRAL * error * STEP
        self._last = rates
        turning = self._p * (error + self._integral) - self._d * (rates - last) / STEP
        forces = self._model.TM_to_f @ np.append(thrust, self._model.inertia @ turning)
        return np.sqrt(np.maximum(forces, 0) / self._model.k_eta)


class Ours:
    """The `tight` gains as shipped. It is told the mass, the thrust curve and the response time."""

    SETTINGS = [{"speed": 1.0}]

    def __init__(self, vehicle, speed):
        slope = 1 / (np.sqrt(vehicle["k_eta"]) * vehicle["rotor_speed_max"])
        airframe = {
            "uav_mass": vehicle["mass"],
            "motor_params": {"n_motors": 4, "a": float(slope), "b": 0.0},
            "response_time": RateLoop.RESPONSE_TIME,
        }
        control = {"gains": "tight", "constraints": "agile", "max_throttle": 1.0}
        layers = [Layer("peer", {"airframe": airframe, "control": control})]
        gains = slowed(gains_of(load_config(overrides=layers), "tight"), speed)._asdict()
        config = load_config(overrides=[*layers, Layer("tuning", {"gains": {"tight": gains}})])
        self._context, self._curve = ControllerContext(config), config.airframe.motor_params
        self._controller, self._rate_loop = Se3Controller(self._context), RateLoop(vehicle)
        self._command = Command(ZERO, config.airframe.hover_throttle)

    def update(self, time, plant, flat, accelerometer):
        attitude = Rotation.from_quat(plant["q"]).as_matrix()
        heading = heading_of(attitude)
        state = State(time, plant["x"], plant["v"], ZERO, attitude, plant["w"], heading)
        reference = Reference(*(flat[name] for name in DERIVATIVES))
        self._context.read_imu(state, accelerometer, reference, self._command, STEP)
        self._command = command = self._controller.update(state, reference, STEP)
        thrust = self._curve.force(command.throttle)
        return self._rate_loop.speeds(thrust, command.body_rate, plant["w"])


class OursTuned(Ours):
    """All its loops are sped up alike, as a user may do with `gains/tight`."""

    SETTINGS = [{"speed": speed} for speed in (1.2, 1.35, 1.5)]


class RotorPySe3:
    """Its position and attitude loops are each sped up or slowed down from their defaults."""

    SETTINGS = [
        {"position": position, "attitude": attitude}
        for position, attitude in itertools.product((1, 1.5, 2, 3), (0.6, 1, 1.5))
    ]

    def __init__(self, vehicle, position, attitude):
        self._law = law = SE3Control(vehicle)
        law.kp_pos, law.kd_pos = law.kp_pos * position**2, law.kd_pos * position
        law.kp_att, law.kd_att = law.kp_att * attitude**2, law.kd_att * attitude

    def update(self, time, plant, flat, accelerometer):
        return self._law.update(time, plant, flat)["cmd_motor_speeds"]


class Raptor:
    """It has no gains. What can be chosen is the thrust that its full output stands for."""

    SETTINGS = [{"thrust_to_weight": ratio} for ratio in (2, 2.5, 3.5, 5)]

    def __init__(self, vehicle, thrust_to_weight):
        fastest = np.sqrt(thrust_to_weight * vehicle["mass"] * GRAVITY / 4 / vehicle["k_eta"])
        self._policy = RaptorFoundationPolicy({**vehicle, "rotor_speed_max": fastest})

    def update(self, time, plant, flat, accelerometer):
        return self._policy.update(time, plant, flat)["cmd_motor_speeds"]
