"""Publishes Gazebo's state of the vehicle as `ground_truth`, in `world_origin`."""

from __future__ import annotations

from typing import Any

import rospy
from gazebo_msgs.msg import ModelStates
from nav_msgs.msg import Odometry

from mrs_uav.config.schema import Config
from mrs_uav.core.frames import BODY, WORLD
from mrs_uav.core.geometry import rotation_z
from mrs_uav.managers import topics
from mrs_uav.ros.ros1.node import Ros1Node
from mrs_uav.ros.wire import parts
from mrs_uav.ros.wire.decoding import rotation, xyz

_PERIOD = 0.015


def main() -> None:
    rospy.init_node("gazebo_truth")
    name = rospy.get_namespace().strip("/")
    origin = Config.model_validate_json(rospy.get_param("config")).world.world_origin
    to_grid = rotation_z(origin.geodesy().convergence())
    publisher = rospy.Publisher(topics.GROUND_TRUTH.name, Odometry, queue_size=10, tcp_nodelay=True)
    last = 0.0

    def relay(raw: Any) -> None:
        """Gazebo sends 250 a second, so most are dropped before they are even decoded."""
        nonlocal last
        if abs(rospy.get_time() - last) < _PERIOD:
            return
        last, states = rospy.get_time(), ModelStates().deserialize(raw._buff)
        if name in states.name:
            pose, twist = (rows[states.name.index(name)] for rows in (states.pose, states.twist))
            attitude = rotation(pose.orientation)
            motion = (to_grid @ part for part in (xyz(pose.position), xyz(twist.linear), attitude))
            position, velocity, turned = motion
            head, rates = parts.header(last, f"{name}/{WORLD}"), xyz(twist.angular) @ attitude
            fields = parts.odometry(head, f"{name}/{BODY}", position, velocity, turned, rates)
            publisher.publish(Ros1Node.types.build(Odometry, fields))

    rospy.Subscriber("/gazebo/model_states", rospy.AnyMsg, relay, queue_size=1, tcp_nodelay=True)
    rospy.spin()
