"""On the aircraft: the link to the autopilot, the flight stack, and recording."""

from mrs_uav.ros.ros2.description import describe


def generate_launch_description():
    return describe("onboard")
