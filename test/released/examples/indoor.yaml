# Runs a SLAM estimator beside the GNSS one.
estimation:
  running: [gps_garmin, slam_3d]
