"""MAVLink to the autopilot, in place of MAVROS. It knows no ROS and reads no clock."""
