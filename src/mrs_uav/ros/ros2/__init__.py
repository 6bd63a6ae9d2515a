"""What is particular to ROS 2: the only code that imports rclpy."""
