"""The flight stack for one vehicle. It expects MAVROS under /UAV_NAME/mavros."""

from mrs_uav.ros.ros2.description import describe


def generate_launch_description():
    return describe("core")
