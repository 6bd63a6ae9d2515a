<!-- On the aircraft: the link to the autopilot, the flight stack, and recording. -->
<launch>
  <arg name="uav_name" default="uav1"/>
  <arg name="airframe" doc="Your airframe file. There is no default: a wrong one is a crash"/>
  <arg name="world" default="default" doc="A shipped world, or the path of a file"/>
  <arg name="config" default="" doc="A file that overrides the defaults"/>
  <arg name="nodelets" default="false" doc="Run the managers in one process"/>
  <arg name="bag" default="true" doc="Also record a bag for replay and calibration, in ROS_HOME"/>
  <arg name="link" default="mavros" doc="mavlink for our own node in place of MAVROS"/>
  <arg name="fcu_url" default="/dev/ttyUSB0:921600"/>
  <arg name="target_system" default="0" doc="The autopilot's MAVLink id. 0 takes id 1; our link takes another if it hears no 1"/>
  <arg name="gcs_url" default="" doc="Where MAVLink is relayed to; empty for nowhere"/>

  <arg name="helper" value="$(find mrs_uav)/nodes/installation_helper"/>
  <arg name="needs_mavros" value="$(eval link == 'mavros')"/>
  <param name="/$(arg uav_name)/installation" type="string"
         command="$(arg helper) require link=$(arg link) mavros=$(arg needs_mavros)"/>
  <include file="$(dirname)/mavros.xml" pass_all_args="true">
    <arg name="prefix" value="$(arg helper) urgent '$(arg config)'"/>
  </include>
  <include file="$(dirname)/core.launch" pass_all_args="true"/>
</launch>
