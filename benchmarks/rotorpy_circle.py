"""RotorPy on the 5 m, 7 m/s circle at 100 Hz. For each line read, flies and prints the cost."""

import sys
import time

import numpy as np
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.environments import Environment
from rotorpy.trajectories.circular_traj import ThreeDCircularTraj
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from rotorpy.world import World

seconds, frequency = float(sys.argv[1]), 7 / (2 * np.pi * 5)
vehicle = Multirotor(quad_params)
vehicle.initial_state = {
    **vehicle.initial_state,
    "x": np.array([5.0, 0, 0]),
    "v": np.array([0, 7.0, 0]),
}
environment = Environment(
    vehicle=vehicle,
    controller=SE3Control(quad_params),
    trajectory=ThreeDCircularTraj(
        radius=np.array([5, 5, 0]), freq=np.array([frequency, frequency, 0])
    ),
    world=World.empty((-50, 50, -50, 50, -50, 50)),
    sim_rate=100,
)
for _request in sys.stdin:
    start = time.process_time()
    result = environment.run(
        t_final=seconds, terminate=False, plot=False, animate_bool=False, verbose=False
    )
    cost = time.process_time() - start
    assert result["time"][-1] >= seconds, result["exit"]
    print(cost, flush=True)
