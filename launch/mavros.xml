<!-- Part of the other launch files: MAVROS with the plugins that the stack uses, or our own link in its place. -->
<launch>
  <arg name="uav_name"/>
  <arg name="fcu_url"/>
  <arg name="gcs_url" default=""/>
  <arg name="link" default="mavros"/>
  <arg name="target_system" default="0"/>
  <arg name="required" default="false" doc="Whether the launch ends with it"/>
  <arg name="prefix" default=""/>

  <node if="$(eval link != 'mavlink')" ns="$(arg uav_name)" name="mavros" pkg="mavros" type="mavros_node"
        output="screen" clear_params="true" required="$(arg required)" launch-prefix="$(arg prefix)">
    <rosparam file="$(find mavros)/launch/px4_config.yaml"/>
    <rosparam file="$(find mrs_uav)/config/mavros.yaml"/>
    <param name="target_system_id" value="$(eval target_system or 1)"/>
    <param name="fcu_url" value="$(arg fcu_url)"/>
    <param name="gcs_url" value="$(arg gcs_url)"/>
  </node>
  <node if="$(eval link == 'mavlink')" ns="$(arg uav_name)" name="mavros" args="link" pkg="mrs_uav" type="nodelet_host"
        output="screen" required="$(arg required)">
    <param name="setpoint_raw/thrust_scaling" value="1.0"/>
    <param name="target_system_id" value="$(arg target_system)"/>
    <param name="fcu_url" value="$(arg fcu_url)"/>
    <param name="gcs_url" value="$(arg gcs_url)"/>
  </node>
</launch>
