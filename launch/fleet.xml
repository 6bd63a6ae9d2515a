<!-- Part of simulation.launch: one simulated vehicle's stack, and by recursion the next one's. -->
<launch>
  <arg name="uav_name"/>
  <arg name="airframe"/>
  <arg name="world"/>
  <arg name="config"/>
  <arg name="nodelets"/>
  <arg name="bag"/>
  <arg name="uavs"/>
  <arg name="link" default="mavros"/>
  <arg name="index" default="0"/>
  <arg name="stem" value="$(eval uav_name.rstrip('0123456789'))"/>
  <arg name="name" value="$(eval uav_name if index == 0 else stem + str(int(uav_name.replace(stem, '', 1) or 1) + index))"/>

  <param name="/$(arg name)/mavros/setpoint_raw/thrust_scaling" value="1.0"/>
  <include if="$(eval link == 'mavlink')" file="$(dirname)/mavros.xml">
    <arg name="uav_name" value="$(arg name)"/>
    <arg name="link" value="mavlink"/>
    <arg name="fcu_url" value="/tmp/$(anon mrs_uav_cable)_$(arg name)"/>
  </include>
  <include file="$(dirname)/core.launch">
    <arg name="uav_name" value="$(arg name)"/>
    <arg name="airframe" value="$(arg airframe)"/>
    <arg name="world" value="$(arg world)"/>
    <arg name="config" value="$(arg config)"/>
    <arg name="nodelets" value="$(arg nodelets)"/>
    <arg name="bag" value="$(arg bag)"/>
    <arg name="fleet" value="$(arg uav_name) $(arg uavs)"/>
    <arg name="slow_clock" value="/coarse_clock"/>
  </include>
  <include if="$(eval index + 1 &lt; uavs)" file="$(dirname)/fleet.xml">
    <arg name="uav_name" value="$(arg uav_name)"/>
    <arg name="airframe" value="$(arg airframe)"/>
    <arg name="world" value="$(arg world)"/>
    <arg name="config" value="$(arg config)"/>
    <arg name="nodelets" value="$(arg nodelets)"/>
    <arg name="bag" value="$(arg bag)"/>
    <arg name="uavs" value="$(arg uavs)"/>
    <arg name="link" value="$(arg link)"/>
    <arg name="index" value="$(eval index + 1)"/>
  </include>
</launch>
