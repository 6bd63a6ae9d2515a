<!-- The flight stack for one vehicle. It expects MAVROS, or the simulator, under /UAV_NAME/mavros. -->
<launch>
  <arg name="uav_name" default="uav1"/>
  <arg name="airframe" default="t650" doc="A shipped airframe, or the path of a file"/>
  <arg name="world" default="default" doc="A shipped world, or the path of a file"/>
  <arg name="config" default="" doc="A file that overrides the defaults"/>
  <arg name="nodelets" default="false" doc="Run the managers in one process"/>
  <arg name="bag" default="false" doc="Also record a bag for replay and calibration, in ROS_HOME"/>
  <arg name="fleet" default="$(arg uav_name) 1" doc="Internal: the first simulated vehicle, and how many there are"/>
  <arg name="slow_clock" default="/clock" doc="Internal: simulated time for nodes outside the control loop"/>

  <group ns="$(arg uav_name)">
    <!-- Checked here, once, so that a mistake stops the launch before any node starts. -->
    <param name="config" type="string"
           command="$(find mrs_uav)/nodes/launch_helper config --for-launch $(arg fleet)
                    --airframe '$(arg airframe)' --world '$(arg world)' --config '$(arg config)'"/>

    <node if="$(arg nodelets)" name="nodelet_manager" pkg="mrs_uav" type="nodelet_host" output="screen"
          args="control_manager estimation_manager hw_api uav_manager constraint_manager gain_manager"/>
    <group unless="$(arg nodelets)">
      <node name="control_manager" args="control_manager" pkg="mrs_uav" type="nodelet_host" output="screen"/>
      <node name="estimation_manager" args="estimation_manager" pkg="mrs_uav" type="nodelet_host" output="screen"/>
      <remap from="/clock" to="$(arg slow_clock)"/>
      <node name="hw_api" args="hw_api" pkg="mrs_uav" type="nodelet_host" output="screen"/>
      <node name="uav_manager" args="uav_manager" pkg="mrs_uav" type="nodelet_host" output="screen"/>
      <node name="constraint_manager" args="constraint_manager" pkg="mrs_uav" type="nodelet_host" output="screen"/>
      <node name="gain_manager" args="gain_manager" pkg="mrs_uav" type="nodelet_host" output="screen"/>
    </group>

    <node if="$(arg bag)" name="rosbag" pkg="rosbag" type="record" launch-prefix="nice"
          args="--quiet --tcpnodelay --min-space 200M -o $(arg uav_name) -e
                '/tf|/tf_static|/$(arg uav_name)/(mavros/(state|extended_state|altitude|battery|rc/out|statustext/recv|imu/data|local_position/odom|global_position/(global|raw/fix)|distance_sensor/.*|setpoint_raw/attitude)|hw_api/(status|rtk)|ground_truth|events|(slam_.d|passthrough|optic_flow)/.*|estimation_manager/estimate|control_manager/(estimator_input|status|control_reference))'"/>

    <node name="navigator" args="navigator" pkg="mrs_uav" type="navigator" output="screen"/>

    <remap from="/clock" to="$(arg slow_clock)"/>
    <!-- These two compute and wait at length, so they never share the control loop's interpreter. -->
    <node name="trajectory_generation" args="trajectory_generation" pkg="mrs_uav" type="nodelet_host" output="screen"/>
    <node name="recorder" args="recorder watchdog" pkg="mrs_uav" type="nodelet_host" output="screen"/>
  </group>
</launch>
