#!/usr/bin/env python3
"""The simulator, noting when each IMU sample leaves it and when each setpoint comes back.

A meter that only listened to both topics could hear them in the wrong order.
"""

import contextlib
import math
import os
import struct
import time
from pathlib import Path

from mrs_uav.managers import topics
from mrs_uav.ros import entry
from mrs_uav.ros.simulation import simulator
from mrs_uav.ros.wire.decoding import seconds

#: Rows of the time, and for a setpoint the time when its control step began.
LOG = os.open(Path(os.environ["ROS_HOME"]) / "timings", os.O_WRONLY | os.O_CREAT | os.O_APPEND)


def note(step_began):
    os.write(LOG, struct.pack("dd", time.time(), step_began))


class TimedPort(simulator.Port):
    def publish(self, topic, record):
        if topic is topics.IMU:
            note(math.nan)
        super().publish(topic, record)

    def on_setpoint(self, message):
        note(seconds(message.header.stamp))
        super().on_setpoint(message)


# It stands for an autopilot, which has a processor of its own.
with contextlib.suppress(PermissionError):
    os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(20))
simulator.Port = TimedPort
entry.main()
