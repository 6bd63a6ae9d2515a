"""Steps a second of our Gymnasium environment and of RotorPy's, in turns on one core.

As a script, it is one of the two: for each line read, it steps for a while and prints its pace.
"""

import os
import subprocess
import sys
import time

import numpy as np

#: It has an environment for one vehicle. From 2.0.2 on there is only a batch, on PyTorch.
SINGLE = "rotorpy==1.1.2"
TURNS, SECONDS = 15, 0.5
OURS = {
    "ideal": {},
    "field, true state": {"realism": "field", "estimator": "ground_truth"},
    "field": {"realism": "field"},
}


def pace(env):
    """With the resets of episodes that a still policy soon loses."""
    began, steps = time.process_time(), 0
    env.reset()
    while True:
        steps += 1
        if any(env.step(np.zeros(4, np.float32))[2:4]) or steps % 1000 == 0:
            if time.process_time() - began > SECONDS:
                return steps / (time.process_time() - began)
            env.reset()


def beside_rotorpy():
    import gymnasium
    import headless

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    cores, paces = sorted(os.sched_getaffinity(0)), []
    envs = [gymnasium.make("mrs_uav.gym:mrs_uav/Track-v0", **each) for each in OURS.values()]
    with subprocess.Popen([headless.peer_python(SINGLE), __file__], **pipes) as other:
        for turn in range(TURNS + 1):
            for process in (0, other.pid):
                os.sched_setaffinity(process, [cores[turn % len(cores)]])
            print(file=other.stdin, flush=True)
            paces.append([float(other.stdout.readline()), *map(pace, envs)])
    os.sched_setaffinity(0, cores)
    theirs, *ours = np.array(paces[1:]).T
    print(f"RotorPy: {np.median(theirs):.0f} steps a second")
    for name, each in zip(OURS, ours):
        print(f"{name}: {np.median(each):.0f}, or {np.median(each / theirs):.1f} times that")


if __name__ == "__main__":
    from rotorpy.learning.quadrotor_environments import QuadrotorEnv

    env = QuadrotorEnv(control_mode="cmd_ctbr", sim_rate=100, render_mode="None")
    for _request in sys.stdin:
        print(pace(env), flush=True)
