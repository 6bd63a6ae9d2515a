# Laid over MAVROS's own px4_config.yaml.
plugin_blacklist: ["*"]
plugin_whitelist:
  [altitude, command, distance_sensor, global_position, gps_status, home_position, imu,
   local_position, param, rc_io, setpoint_raw, sys_status, sys_time]
# PX4 gives its reasons only to a ground station.
conn: {heartbeat_mav_type: GCS, heartbeat_rate: 2.0}
# Not the vehicle's id, which a gimbal shares: ArduPilot would take its heartbeat for ours.
system_id: 254
setpoint_raw: {thrust_scaling: 1.0}
distance_sensor:
  # The first downward rangefinder. MAVROS drops readings with any other id or orientation.
  garmin: {id: 0, frame_id: garmin, field_of_view: 0.0, orientation: PITCH_270}
  # The stock entry for id 0 would take those readings for itself.
  hrlv_ez4_pub: {id: 200}
