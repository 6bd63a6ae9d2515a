<library path="src">
  <class name="SlidingController" type="sliding_controller.SlidingController"
         base_class_type="mrs_uav.plugin.Controller">
    <description>A sliding-mode position controller.</description>
  </class>
</library>
