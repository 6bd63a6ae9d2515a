# Your own file (config:= or --config) overrides any of these keys.
# docs/configuration.md explains each.
format_version: 1

estimation:
  running: [gps_garmin, gps_baro, rtk]
  initial: null
  choose_by_covariance: false
  absorb_jumps: true
  process_noise: [0.003, 0.02, 20.0]
  sources:
    autopilot:
      {type: odometry, topic: mavros/local_position/odom, velocity_noise: 0.04, group: gnss,
       height_group: auto}
    gnss:
      {type: gnss, topic: mavros/global_position/global, position_noise: 0.1, group: gnss,
       height_group: auto}
    receiver:
      {type: gnss, topic: mavros/global_position/raw/fix, delay: 0.11, timeout: 0.7, group: gnss}
    rtk: {type: rtk, topic: hw_api/rtk, position_noise: 0.015, gate: 0.3, timeout: 1.0}
    rangefinder: {type: range, topic: mavros/distance_sensor/garmin, gate: 0.25, group: ground}
    optflow: {type: flow, topic: optic_flow/velocity, velocity_noise: 0.1, group: ground}
    slam_2d: {type: odometry, topic: slam_2d/odom, position_noise: 0.03}
    slam_3d: {type: odometry, topic: slam_3d/odom, position_noise: 0.03}
    passthrough: &trusted
      type: odometry
      topic: passthrough/odom
      position_noise: 0.0005
      velocity_noise: 0.003
      heading_noise: 0.001
      gate: null
    ground_truth: {<<: *trusted, topic: ground_truth}
  estimators:
    gps_garmin:
      horizontal: {position: gnss, velocity: autopilot}
      vertical: {position: rangefinder, velocity: autopilot}
      constraints: &any_constraints {allowed: null, fallback: medium}
      gains: &any_gains {allowed: null, fallback: soft}
    gps_baro:
      horizontal: {position: gnss, velocity: autopilot}
      vertical: {position: autopilot, velocity: autopilot}
      constraints: *any_constraints
      gains: *any_gains
    rtk:
      horizontal: {position: rtk, velocity: autopilot}
      vertical: {position: rtk, velocity: autopilot}
      constraints: *any_constraints
      gains: *any_gains
    rtk_garmin:
      horizontal: {position: rtk, velocity: autopilot}
      vertical: {position: rangefinder, velocity: autopilot}
      constraints: *any_constraints
      gains: *any_gains
    optflow:
      horizontal: {velocity: optflow}
      vertical: {position: rangefinder, velocity: autopilot}
      ceiling: 10.0
      constraints: &careful_constraints {allowed: [slow, medium], fallback: slow}
      gains: &careful_gains {allowed: [supersoft, soft], fallback: supersoft}
    slam_2d:
      horizontal: {position: slam_2d}
      vertical: {position: rangefinder, velocity: autopilot}
      heading: slam_2d
      constraints: *careful_constraints
      gains: *careful_gains
    slam_2d_optflow:
      horizontal: {position: slam_2d, velocity: optflow}
      vertical: {position: rangefinder, velocity: autopilot}
      heading: slam_2d
      ceiling: 10.0
      constraints: *careful_constraints
      gains: *careful_gains
    slam_3d:
      horizontal: {position: slam_3d}
      vertical: {position: slam_3d, velocity: autopilot}
      heading: slam_3d
      constraints: *careful_constraints
      gains: *careful_gains
    passthrough:
      horizontal: {position: passthrough, velocity: passthrough}
      vertical: {position: passthrough, velocity: passthrough}
      heading: passthrough
      constraints: *any_constraints
      gains: *any_gains
    ground_truth:
      horizontal: {position: ground_truth, velocity: ground_truth}
      vertical: {position: ground_truth, velocity: ground_truth}
      heading: ground_truth
      constraints: *any_constraints
      gains: *any_gains

control:
  tracker: MpcTracker
  controller: MpcController
  constraints: null
  gains: null
  extra_trackers: []
  extra_controllers: []
  plugin_settings: {}
  solver: daqp
  learn_drag: true
  se3_orientation: heading
  mpc_orientation: heading
  mpc: {speed: 2.0, acceleration: 2.0, jerk: 5.0}
  emergency: {speed: 10.0, acceleration: 2.5, jerk: 10.0}
  max_throttle: 0.9
  idle_throttle: 0.1
  priority: 20

constraints:
  slow:
    horizontal: &slow {speed: 1.0, acceleration: 1.0, jerk: 20.0, snap: 20.0}
    vertical: {ascending: *slow, descending: *slow}
    heading: {speed: 0.5, acceleration: 1.0, jerk: 10.0, snap: 10.0}
  medium:
    horizontal: {speed: 4.0, acceleration: 2.0, jerk: 40.0, snap: 40.0}
    vertical:
      ascending: &medium {speed: 2.0, acceleration: 1.0, jerk: 40.0, snap: 40.0}
      descending: *medium
    heading: {speed: 1.0, acceleration: 1.0, jerk: 20.0, snap: 20.0}
  fast:
    horizontal: {speed: 8.0, acceleration: 4.0, jerk: 60.0, snap: 60.0}
    vertical:
      ascending: &fast {speed: 4.0, acceleration: 2.0, jerk: 60.0, snap: 60.0}
      descending: *fast
    heading: {speed: 2.0, acceleration: 2.0, jerk: 40.0, snap: 40.0}
  agile:
    horizontal: {speed: 9.0, acceleration: 12.0, jerk: 50.0, snap: 50.0}
    vertical:
      ascending: {speed: 4.0, acceleration: 3.0, jerk: 50.0, snap: 50.0}
      descending: {speed: 4.0, acceleration: 2.0, jerk: 50.0, snap: 50.0}
    heading: {speed: 3.0, acceleration: 4.0, jerk: 40.0, snap: 40.0}

gains:
  supersoft: {kpxy: 3.0, kvxy: 2.4, kiwxy: 0.8, kibxy: 0.8}
  soft: {kpxy: 5.0, kvxy: 3.2}
  tight: {kpxy: 7.0, kvxy: 3.8, kqrp: 9.0, kiwxy: 2.0, kibxy: 2.0}

takeoff:
  height: 1.5
  speed: 1.0
  controller: MpcController
  automatic: false
  countdown: 5.0
  required_sources: []

landing: {speed: 0.5, high_speed: 1.5}

safety:
  control_error:
    default: {eland: 1.5, failsafe: 2.5, innovation: 1.5}
    MpcController: {eland: 3.5, failsafe: 4.5, innovation: 2.5}
    EmergencyController: {eland: 3.0, failsafe: 4.0, innovation: 3.0}
  max_tilt: 1.309
  max_tilt_error: 0.44
  high_throttle: 0.8
  state_timeout: 0.5
  min_height: 0.5
  min_battery: 0.1
  return_on_battery: false
  max_flight_time: 0
  escalation: [ehover, eland]
  bumper: {enabled: true, distance: 1.2, scan_topic: scan}
  rc:
    roll: 0
    throttle: 1
    pitch: 2
    heading: 3
    reversed: []
    steering_switch: 6
    failsafe_switch: 7
    speed: 1.0
    heading_rate: 0.2

avoidance: {enabled: true, robot_names: [], frame_name: utm_origin, distance: 3.0}

planning: {max_deviation: 0.05, dt: 0.2}

navigation: {enabled: false}

recording: {directory: ""}

simulation:
  realism: ideal
  airframe: null
  autopilot: px4_1.11
  autopilot_parameters: {}
  seed: 0
  speed: 1.0
  command_delay: 0.02
  line_noise: 0.0
  extra_mass: 0.0
  starts: [[0.0, 0.0, 0.0]]
  start_height: null
  gnss: true
  autopilot_filter: false
  second_battery: null
  lidar: false
  lidar_3d: false
  wind: {velocity: [0.0, 0.0, 0.0], gusts: 0.0, gust_time: 2.0}
  slope: [0.0, 0.0]
  blocks: []
  obstacles: null
  forest: null
  faults: []
  sensors:
    imu: {rate: 50, angle_noise: 0.002}
    barometer: {rate: 10, noise: 0.1, drift: 0.2}
    lidar: {rate: 10, noise: 0.02, reach: 25.0}
    lidar_3d: {rate: 10, noise: 0.02, reach: 40.0, least_range: 0.1}
    camera: {rate: 25, delay: 0.1, noise: 0.005, angle_noise: 0.005, dropouts: 6.0, reach: 20.0}
    autopilot:
      {rate: 30, delay: 0.01, noise: 0.005, velocity_noise: 0.02, climb_bias: 0.05, drift: 0.15}
    gnss: {rate: 50, delay: 0.01, noise: 0.02, drift: 0.15}
    rtk: {rate: 10, delay: 0.08, noise: 0.01, drift: 0.005, dropouts: 1.0}
    rangefinder: {rate: 10, delay: 0.02, noise: 0.015, reach: 20.0}
    optflow: {rate: 25, delay: 0.04, velocity_noise: 0.08, drift: 0.01, dropouts: 2.0, reach: 12.0}
    slam_2d:
      {rate: 20, delay: 0.06, noise: 0.02, angle_noise: 0.005, drift: 0.1, dropouts: 1.0,
       origin: [3.0, -2.0, 0.0, 0.6]}
    slam_3d:
      {rate: 10, delay: 0.1, noise: 0.02, angle_noise: 0.005, drift: 0.1, dropouts: 1.0,
       origin: [-5.0, 4.0, 1.0, -1.0]}
    passthrough: {rate: 100, delay: 0.01, noise: 0.001, velocity_noise: 0.01, angle_noise: 0.001}
