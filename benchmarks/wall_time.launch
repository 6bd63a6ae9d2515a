<!-- simulation.launch on the wall clock, as on an aircraft. -->
<launch>
  <arg name="nodelets"/>
  <include file="$(find mrs_uav)/launch/simulation.launch" pass_all_args="true"/>
  <param name="/use_sim_time" value="false"/>
</launch>
