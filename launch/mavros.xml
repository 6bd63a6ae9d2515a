<!-- Part of gazebo.launch and onboard.launch: MAVROS, with the plugins that the stack uses. -->
<launch>
  <arg name="uav_name"/>
  <arg name="fcu_url"/>
  <arg name="gcs_url" default=""/>

  <node ns="$(arg uav_name)" name="mavros" pkg="mavros" type="mavros_node" output="screen" clear_params="true">
    <rosparam file="$(find mavros)/launch/px4_config.yaml"/>
    <rosparam file="$(find mrs_uav)/config/mavros.yaml"/>
    <param name="fcu_url" value="$(arg fcu_url)"/>
    <param name="gcs_url" value="$(arg gcs_url)"/>
  </node>
</launch>
