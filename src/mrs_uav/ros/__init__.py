"""The ROS host: the only code that imports rospy."""
