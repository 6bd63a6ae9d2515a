<?xml version="1.0"?>
<package format="3">
  <name>mrs_uav</name>
  <version>0.1.0</version>
  <description>Multirotor estimation, tracking and control in Python, after the MRS UAV System</description>
  <maintainer email="maintainers@example.org">The mrs_uav maintainers</maintainer>
  <license>BSD-3-Clause</license>

  <buildtool_depend condition="$ROS_VERSION != 2">catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>
  <build_depend condition="$ROS_VERSION != 2">message_generation</build_depend>
  <depend condition="$ROS_VERSION != 2">dynamic_reconfigure</depend>
  <depend>geometry_msgs</depend>
  <depend>sensor_msgs</depend>
  <depend>std_msgs</depend>
  <build_export_depend condition="$ROS_VERSION != 2">message_runtime</build_export_depend>
  <exec_depend condition="$ROS_VERSION != 2">message_runtime</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend condition="$ROS_VERSION != 2">rosbag</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend condition="$ROS_VERSION != 2">roslaunch</exec_depend>
  <exec_depend condition="$ROS_VERSION != 2">rospy</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <buildtool_depend condition="$ROS_VERSION == 2">ament_cmake</buildtool_depend>
  <buildtool_depend condition="$ROS_VERSION == 2">ament_cmake_python</buildtool_depend>
  <buildtool_depend condition="$ROS_VERSION == 2">rosidl_default_generators</buildtool_depend>
  <depend condition="$ROS_VERSION == 2">rcl_interfaces</depend>
  <!-- Where these two are missing, the build makes them. -->
  <depend condition="$ROS_VERSION == 2">mavros_msgs</depend>
  <depend condition="$ROS_VERSION == 2">mrs_msgs</depend>
  <exec_depend condition="$ROS_VERSION == 2">launch_ros</exec_depend>
  <exec_depend condition="$ROS_VERSION == 2">rclpy</exec_depend>

  <export>
    <build_type condition="$ROS_VERSION != 2">catkin</build_type>
    <build_type condition="$ROS_VERSION == 2">ament_cmake</build_type>
    <mrs_uav plugin="${prefix}/plugins.xml"/>
  </export>
</package>
