<!-- The built-in simulator and a stack for each vehicle, disarmed on the ground. -->
<launch>
  <arg name="uav_name" default="uav1" doc="The first vehicle; the others count up from it"/>
  <arg name="airframe" default="t650" doc="A shipped airframe, or the path of a file"/>
  <arg name="world" default="default" doc="A shipped world, or the path of a file"/>
  <arg name="config" default="" doc="A file that overrides the defaults"/>
  <arg name="nodelets" default="false" doc="Run each vehicle's managers in one process"/>
  <arg name="bag" default="false" doc="Also record a bag for replay and calibration, in ROS_HOME"/>
  <arg name="link" default="mavros" doc="mavlink puts our own link node on a simulated serial cable"/>
  <arg name="uavs" default="1"/>
  <arg name="rviz" default="false"/>

  <param name="/$(arg uav_name)/installation" type="string"
         command="$(find mrs_uav)/nodes/installation_helper require link=$(arg link)"/>
  <param name="/use_sim_time" value="true"/>
  <include file="$(dirname)/fleet.xml" pass_all_args="true"/>
  <node ns="$(arg uav_name)" name="simulator" args="simulator $(arg uavs)" pkg="mrs_uav" type="nodelet_host"
        output="screen" required="true"/>
  <node if="$(arg rviz)" name="rviz" args="$(arg uav_name)" pkg="mrs_uav" type="rviz_for"/>
</launch>
