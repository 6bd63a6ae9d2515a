<!-- Gazebo, PX4 SITL and MAVROS from your installation, and the flight stack. -->
<launch>
  <arg name="uav_name" default="uav1"/>
  <arg name="airframe" default="t650" doc="iris is PX4's own model; any other is generated from its file"/>
  <arg name="world" default="default" doc="A shipped world, or the path of a file"/>
  <arg name="config" default="" doc="A file that overrides the defaults"/>
  <arg name="nodelets" default="false" doc="Run the managers in one process"/>
  <arg name="bag" default="false" doc="Also record a bag for replay and calibration, in ROS_HOME"/>
  <arg name="rviz" default="false"/>
  <arg name="gui" default="false" doc="Gazebo's window"/>
  <arg name="gazebo_world" default="$(find mrs_uav)/config/gazebo.world"/>
  <arg name="link" default="mavros" doc="mavlink for our own node in place of MAVROS"/>
  <arg name="fcu_url" default="udp://127.0.0.1:14540@127.0.0.1:14580"/>
  <arg name="gazebo" default="true" doc="false attaches to one that is running"/>
  <arg name="spawn" default="true" doc="false if the model is already in Gazebo"/>
  <arg name="px4" default="true" doc="false attaches to one that is running"/>
  <arg name="mavros" default="true" doc="false attaches to one that is running under /UAV_NAME/mavros"/>

  <arg name="helper" value="$(find mrs_uav)/nodes/installation_helper"/>
  <arg name="needs_gazebo" value="$(eval gazebo or spawn)"/>
  <arg name="needs_mavros" value="$(eval mavros and link == 'mavros')"/>
  <param name="/$(arg uav_name)/installation" type="string"
         command="$(arg helper) require gazebo_ros=$(arg needs_gazebo) px4=$(arg px4) link=$(arg link) mavros=$(arg needs_mavros)"/>
  <param name="/use_sim_time" value="true"/>
  <include file="$(dirname)/core.launch" pass_all_args="true"/>

  <node if="$(arg gazebo)" name="gazebo" pkg="gazebo_ros" type="gzserver" args="$(arg gazebo_world)"
        launch-prefix="$(arg helper) gazebo '$(arg world)' '$(arg config)'" required="true"/>
  <node if="$(arg gui)" name="gazebo_gui" pkg="gazebo_ros" type="gzclient"/>
  <group ns="$(arg uav_name)">
    <group if="$(arg spawn)">
      <param name="model" type="string" command="$(arg helper) model '$(arg airframe)' '$(arg config)'"/>
      <node name="spawn" pkg="gazebo_ros" type="spawn_model" args="-sdf -param model -model $(arg uav_name) -z 0.3"
            launch-prefix="$(arg helper) spawn" required="true"/>
    </group>
    <node if="$(arg px4)" name="px4" pkg="px4" type="px4" output="screen" required="true"
          launch-prefix="$(arg helper) px4 '$(arg airframe)' '$(arg config)'"/>
    <node name="gazebo_truth" pkg="mrs_uav" type="gazebo_truth" output="screen" required="true"/>
  </group>
  <include if="$(arg mavros)" file="$(dirname)/mavros.xml" pass_all_args="true">
    <arg name="required" value="true"/>
  </include>
  <node if="$(arg rviz)" name="rviz" args="$(arg uav_name)" pkg="mrs_uav" type="rviz_for"/>
</launch>
