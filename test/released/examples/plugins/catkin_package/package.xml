<?xml version="1.0"?>
<package format="3">
  <name>sliding_controller</name>
  <version>1.0.0</version>
  <description>An example controller for mrs_uav</description>
  <maintainer email="maintainers@example.org">The mrs_uav maintainers</maintainer>
  <license>BSD-3-Clause</license>
  <buildtool_depend>catkin</buildtool_depend>
  <exec_depend>mrs_uav</exec_depend>
  <export>
    <mrs_uav plugin="${prefix}/plugins.xml"/>
  </export>
</package>
