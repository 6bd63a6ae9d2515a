"""What is particular to ROS 1: the only code that imports rospy."""
