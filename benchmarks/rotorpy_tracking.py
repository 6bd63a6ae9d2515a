"""Our SE(3) beside RotorPy's and the RAPTOR policy, on RotorPy's plant with its aerodynamics.

`benchmarks/run.py peers` runs this in an environment that has them.
"""

import importlib
import multiprocessing

import numpy as np
from rotorpy.sensors.imu import Imu
from rotorpy.vehicles.multirotor import Multirotor
from rotorpy_pilots import DERIVATIVES, STEP, Ours, OursTuned, Raptor, RotorPySe3
from scipy.spatial.transform import Rotation

from mrs_uav.controllers.so3 import desired_attitude
from mrs_uav.core.geometry import GRAVITY, UP

VEHICLES = ("hummingbird", "crazyflie")
COLUMNS = ("circle", "eight", "gusts", "mass", "rotor", "lag")
#: The error counts from the first time to the second [s]. Beyond that distance [m] it has crashed.
SETTLED, END, LOST = 6.0, 6.0 + 2 * np.pi, 5.0
#: Amplitude [m], frequency [rad/s] and phase of x and of y.
CIRCLE = ((5.0, 1.4, np.pi / 2), (5.0, 1.4, 0.0))
EIGHT = ((3.0, 1.0, 0.0), (1.5, 2.0, 0.0))


def flat_outputs(path, time):
    def derivative(n):
        return [size * w**n * np.sin(w * time + phase + n * np.pi / 2) for size, w, phase in path]

    flat = {name: np.array([*derivative(n), 0.0]) for n, name in enumerate(DERIVATIVES)}
    return {**flat, "yaw": 0.0, "yaw_dot": 0.0}


def fly(kind, settings, name, column):
    """The mean error [m]. All but the circle fly the eight. No pilot is told of the change."""
    np.random.seed(0)
    nominal = importlib.import_module(f"rotorpy.vehicles.{name}_params").quad_params
    true = dict(nominal)
    true["mass"] *= 1.3 if column == "mass" else 1.0
    true["tau_m"] += 0.03 * (column == "lag")
    strengths = np.sqrt([0.7 if column == "rotor" else 1.0, 1, 1, 1])
    path, plant = CIRCLE if column == "circle" else EIGHT, Multirotor(true)
    pilot, imu, start = (
        kind(nominal, **settings),
        Imu(sampling_rate=1 / STEP),
        flat_outputs(path, 0),
    )
    speeds = np.full(4, np.sqrt(nominal["mass"] * GRAVITY / 4 / nominal["k_eta"]))
    leaning = Rotation.from_matrix(desired_attitude(start["x_ddot"] + GRAVITY * UP, 0.0))
    state = {"x": start["x"], "v": start["x_dot"], "q": leaning.as_quat()}
    state.update(w=np.zeros(3), rotor_speeds=speeds)
    errors = []
    for time in np.arange(0, END, STEP):
        wind = (8.5 + 2.4 * np.sin(time)) * min(time / 2, 1.0) * (column == "gusts")
        state["wind"], flat = np.array([wind, 0, 0]), flat_outputs(path, time)
        felt = None
        if isinstance(pilot, Ours):
            motion = plant.statedot(state, {"cmd_motor_speeds": speeds}, STEP)
            felt = imu.measurement(state, motion, with_noise=True)["accel"]
        wanted = pilot.update(time, state, flat, felt)
        speeds = strengths * np.clip(wanted, 0, nominal["rotor_speed_max"])
        errors.append(np.linalg.norm(state["x"] - flat["x"]))
        if not errors[-1] < LOST:
            return np.inf
        state = plant.step(state, {"cmd_motor_speeds": speeds}, STEP)
    return float(np.mean(errors[round(SETTLED / STEP) :]))


def tuned(pool, kind, name):
    """Of the three settings that are best on the eight, the best in each column."""
    on_eight = pool.starmap(fly, [(kind, each, name, "eight") for each in kind.SETTINGS])
    best = [kind.SETTINGS[k] for k in np.argsort(on_eight)[:3]]
    errors = pool.starmap(fly, [(kind, each, name, column) for each in best for column in COLUMNS])
    return np.reshape(errors, (len(best), -1)).min(axis=0), best[0]


def main():
    print(f"{'mean error [m]':26}", *(f"{column:>7}" for column in COLUMNS))
    with multiprocessing.Pool() as pool:
        for name in VEHICLES:
            for kind in (Ours, OursTuned, RotorPySe3, Raptor):
                errors, settings = tuned(pool, kind, name)
                row = (f"{error:7.3f}" for error in errors)
                print(f"{name:12} {kind.__name__:13}", *row, settings or "", flush=True)


if __name__ == "__main__":
    main()
