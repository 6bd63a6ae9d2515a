<!-- One stack on the wall clock, as on an aircraft, and a simulator that times its answers. -->
<launch>
  <arg name="nodelets" default="false"/>
  <arg name="config" default=""/>
  <param name="/use_sim_time" value="false"/>
  <param name="/uav1/mavros/setpoint_raw/thrust_scaling" value="1.0"/>
  <include file="$(find mrs_uav)/launch/core.launch" pass_all_args="true"/>
  <node ns="uav1" name="simulator" args="simulator 1" pkg="mrs_uav" type="timed_simulator.py"
        output="screen" required="true"/>
</launch>
