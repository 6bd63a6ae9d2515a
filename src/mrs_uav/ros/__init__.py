"""The ROS host. Only `ros1` and `ros2` import ROS; the rest serves both."""
