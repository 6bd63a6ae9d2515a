"""The built-in simulator and a stack for each vehicle, disarmed on the ground."""

from mrs_uav.ros.ros2.description import describe


def generate_launch_description():
    return describe("simulation")
