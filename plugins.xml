<library path="src">
  <class name="MpcTracker" type="mrs_uav.trackers.mpc.MpcTracker" base_class_type="mrs_uav.plugin.Tracker">
    <description>Goals, velocities and trajectories within the limits.</description>
  </class>
  <class name="LandoffTracker" type="mrs_uav.trackers.landoff.LandoffTracker" base_class_type="mrs_uav.plugin.Tracker">
    <description>Take-off, landing and emergency hover.</description>
  </class>
  <class name="SpeedTracker" type="mrs_uav.trackers.speed.SpeedTracker" base_class_type="mrs_uav.plugin.Tracker">
    <description>Direct velocity, acceleration or force commands.</description>
  </class>
  <class name="StreamTracker" type="mrs_uav.trackers.stream.StreamTracker" base_class_type="mrs_uav.plugin.Tracker">
    <description>A stream of full-state references from an outside planner.</description>
  </class>
  <class name="Se3Controller" type="mrs_uav.controllers.se3.Se3Controller" base_class_type="mrs_uav.plugin.Controller">
    <description>Geometric feedback for agile flight.</description>
  </class>
  <class name="MpcController" type="mrs_uav.controllers.mpc.MpcController" base_class_type="mrs_uav.plugin.Controller">
    <description>Constrained feedback that tolerates noise and jumps.</description>
  </class>
  <class name="EmergencyController" type="mrs_uav.controllers.mpc.EmergencyController" base_class_type="mrs_uav.plugin.Controller">
    <description>The MPC controller with limits for emergencies.</description>
  </class>
  <class name="FailsafeController" type="mrs_uav.controllers.failsafe.FailsafeController" base_class_type="mrs_uav.plugin.Controller">
    <description>A descent without localisation.</description>
  </class>
  <class name="InertialEstimator" type="mrs_uav.estimation.inertial.InertialEstimator" base_class_type="mrs_uav.plugin.Estimator">
    <description>An error-state Kalman filter on the IMU, fed from sources named in YAML.</description>
  </class>
  <class name="KalmanEstimator" type="mrs_uav.estimation.kalman.KalmanEstimator" base_class_type="mrs_uav.plugin.Estimator">
    <description>The paper's linear Kalman filters, fed from sources named in YAML.</description>
  </class>
</library>
