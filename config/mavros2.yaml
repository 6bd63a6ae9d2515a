# Laid over MAVROS 2's own px4_config.yaml. mavros.yaml gives the reasons.
/**:
  ros__parameters:
    plugin_denylist: ["*"]
    plugin_allowlist:
      [altitude, command, distance_sensor, global_position, gps_status, home_position, imu,
       local_position, param, rc_io, setpoint_raw, sys_status, sys_time]
    system_id: 254
/**/sys:
  ros__parameters: {heartbeat_mav_type: GCS, heartbeat_rate: 2.0}
/**/setpoint_raw:
  ros__parameters: {thrust_scaling: 1.0}
/**/distance_sensor:
  ros__parameters:
    config: |
      distance_sensor/garmin: {id: 0, frame_id: garmin, field_of_view: 0.0, orientation: PITCH_270}
