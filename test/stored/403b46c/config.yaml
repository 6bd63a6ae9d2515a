format_version: 1
airframe:
  format_version: 1
  uav_mass: 3.5
  motor_params: {n_motors: 4, a: 0.23548, b: -0.17647}
  ground_clearance: 0.15
  response_time: 0.07
  voltage: null
  body: {arm_length: 0.325, body_height: 0.15, propeller_radius: 0.19, motor_time_constant: 0.03,
    drag_coefficient: 0.3}
world:
  format_version: 1
  world_origin: {units: LATLON, origin_x: 47.397743, origin_y: 8.545594, utm_zone: null}
  safety_area:
    enabled: true
    horizontal:
      frame_name: world_origin
      points: [-100.0, -100.0, 100.0, -100.0, 100.0, 100.0, -100.0, 100.0]
    vertical: {frame_name: world_origin, min_z: 0.5, max_z: 50.0}
    no_fly_polygons: []
    no_fly_cylinders: []
estimation:
  running: [gps_garmin, gps_baro, rtk]
  initial: null
  choose_by_covariance: false
  absorb_jumps: true
  process_noise: [0.003, 0.02, 20.0]
  utm_altitude: start
  sources:
    autopilot:
      type: odometry
      topic: mavros/local_position/odom
      position_noise: 0.05
      velocity_noise: 0.04
      heading_noise: 0.02
      gate: 0.5
      drift: null
      timeout: 0.5
      delay: 0.0
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
    gnss:
      type: gnss
      topic: mavros/global_position/global
      position_noise: 0.1
      velocity_noise: 0.05
      heading_noise: 0.02
      gate: 0.5
      drift: null
      timeout: 0.5
      delay: 0.0
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
    receiver:
      type: gnss
      topic: mavros/global_position/raw/fix
      position_noise: 0.05
      velocity_noise: 0.05
      heading_noise: 0.02
      gate: 0.5
      drift: null
      timeout: 0.7
      delay: 0.11
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
    rtk:
      type: rtk
      topic: hw_api/rtk
      position_noise: 0.015
      velocity_noise: 0.05
      heading_noise: 0.02
      gate: 0.3
      drift: null
      timeout: 1.0
      delay: 0.0
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
    rangefinder:
      type: range
      topic: mavros/distance_sensor/garmin
      position_noise: 0.05
      velocity_noise: 0.05
      heading_noise: 0.02
      gate: 0.25
      drift: null
      timeout: 0.5
      delay: 0.0
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
    optflow:
      type: flow
      topic: optic_flow/velocity
      position_noise: 0.05
      velocity_noise: 0.1
      heading_noise: 0.02
      gate: 0.5
      drift: null
      timeout: 0.5
      delay: 0.0
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
    slam_2d:
      type: odometry
      topic: slam_2d/odom
      position_noise: 0.03
      velocity_noise: 0.05
      heading_noise: 0.02
      gate: 0.5
      drift: null
      timeout: 0.5
      delay: 0.0
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
    slam_3d:
      type: odometry
      topic: slam_3d/odom
      position_noise: 0.03
      velocity_noise: 0.05
      heading_noise: 0.02
      gate: 0.5
      drift: null
      timeout: 0.5
      delay: 0.0
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
    passthrough:
      type: odometry
      topic: passthrough/odom
      position_noise: 0.0005
      velocity_noise: 0.003
      heading_noise: 0.001
      gate: null
      drift: null
      timeout: 0.5
      delay: 0.0
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
    ground_truth:
      type: odometry
      topic: ground_truth
      position_noise: 0.0005
      velocity_noise: 0.003
      heading_noise: 0.001
      gate: null
      drift: null
      timeout: 0.5
      delay: 0.0
      mount:
        position: [0.0, 0.0, 0.0]
        rotation: [0.0, 0.0, 0.0]
      twist_frame: auto
      worst_accuracy: 5.0
  estimators:
    gps_garmin:
      plugin: KalmanEstimator
      horizontal: {position: gnss, velocity: autopilot}
      vertical: {position: rangefinder, velocity: autopilot}
      heading: compass
      ceiling: 120.0
      constraints: {allowed: null, fallback: medium}
      gains: {allowed: null, fallback: soft}
    gps_baro:
      plugin: KalmanEstimator
      horizontal: {position: gnss, velocity: autopilot}
      vertical: {position: autopilot, velocity: autopilot}
      heading: compass
      ceiling: 120.0
      constraints: {allowed: null, fallback: medium}
      gains: {allowed: null, fallback: soft}
    rtk:
      plugin: KalmanEstimator
      horizontal: {position: rtk, velocity: autopilot}
      vertical: {position: rtk, velocity: autopilot}
      heading: compass
      ceiling: 120.0
      constraints: {allowed: null, fallback: medium}
      gains: {allowed: null, fallback: soft}
    rtk_garmin:
      plugin: KalmanEstimator
      horizontal: {position: rtk, velocity: autopilot}
      vertical: {position: rangefinder, velocity: autopilot}
      heading: compass
      ceiling: 120.0
      constraints: {allowed: null, fallback: medium}
      gains: {allowed: null, fallback: soft}
    optflow:
      plugin: KalmanEstimator
      horizontal: {position: null, velocity: optflow}
      vertical: {position: rangefinder, velocity: autopilot}
      heading: compass
      ceiling: 10.0
      constraints:
        allowed: [slow, medium]
        fallback: slow
      gains:
        allowed: [supersoft, soft]
        fallback: supersoft
    slam_2d:
      plugin: KalmanEstimator
      horizontal: {position: slam_2d, velocity: null}
      vertical: {position: rangefinder, velocity: autopilot}
      heading: slam_2d
      ceiling: 120.0
      constraints:
        allowed: [slow, medium]
        fallback: slow
      gains:
        allowed: [supersoft, soft]
        fallback: supersoft
    slam_2d_optflow:
      plugin: KalmanEstimator
      horizontal: {position: slam_2d, velocity: optflow}
      vertical: {position: rangefinder, velocity: autopilot}
      heading: slam_2d
      ceiling: 10.0
      constraints:
        allowed: [slow, medium]
        fallback: slow
      gains:
        allowed: [supersoft, soft]
        fallback: supersoft
    slam_3d:
      plugin: KalmanEstimator
      horizontal: {position: slam_3d, velocity: null}
      vertical: {position: slam_3d, velocity: autopilot}
      heading: slam_3d
      ceiling: 120.0
      constraints:
        allowed: [slow, medium]
        fallback: slow
      gains:
        allowed: [supersoft, soft]
        fallback: supersoft
    passthrough:
      plugin: KalmanEstimator
      horizontal: {position: passthrough, velocity: passthrough}
      vertical: {position: passthrough, velocity: passthrough}
      heading: passthrough
      ceiling: 120.0
      constraints: {allowed: null, fallback: medium}
      gains: {allowed: null, fallback: soft}
    ground_truth:
      plugin: KalmanEstimator
      horizontal: {position: ground_truth, velocity: ground_truth}
      vertical: {position: ground_truth, velocity: ground_truth}
      heading: ground_truth
      ceiling: 120.0
      constraints: {allowed: null, fallback: medium}
      gains: {allowed: null, fallback: soft}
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
  indi: true
  compensate_voltage: true
  learn_response: true
  delay_margin: 0.04
  speed_holds_position: true
  stream: {frame: null, timeout: 0.25, reach: 1.0}
  se3_orientation: heading
  mpc_orientation: heading
  mpc: {speed: 2.0, acceleration: 2.0, jerk: 5.0}
  emergency: {speed: 10.0, acceleration: 2.5, jerk: 10.0}
  max_throttle: 0.9
  priority: 20
  idle_throttle: 0.1
constraints:
  slow:
    horizontal: {speed: 1.0, acceleration: 1.0, jerk: 20.0, snap: 20.0}
    vertical:
      ascending: {speed: 1.0, acceleration: 1.0, jerk: 20.0, snap: 20.0}
      descending: {speed: 1.0, acceleration: 1.0, jerk: 20.0, snap: 20.0}
    heading: {speed: 0.5, acceleration: 1.0, jerk: 10.0, snap: 10.0}
    angular_speed: {roll: 60.0, pitch: 60.0, yaw: 10.0}
    tilt: 1.047
  medium:
    horizontal: {speed: 4.0, acceleration: 2.0, jerk: 40.0, snap: 40.0}
    vertical:
      ascending: {speed: 2.0, acceleration: 1.0, jerk: 40.0, snap: 40.0}
      descending: {speed: 2.0, acceleration: 1.0, jerk: 40.0, snap: 40.0}
    heading: {speed: 1.0, acceleration: 1.0, jerk: 20.0, snap: 20.0}
    angular_speed: {roll: 60.0, pitch: 60.0, yaw: 10.0}
    tilt: 1.047
  fast:
    horizontal: {speed: 8.0, acceleration: 4.0, jerk: 60.0, snap: 60.0}
    vertical:
      ascending: {speed: 4.0, acceleration: 2.0, jerk: 60.0, snap: 60.0}
      descending: {speed: 4.0, acceleration: 2.0, jerk: 60.0, snap: 60.0}
    heading: {speed: 2.0, acceleration: 2.0, jerk: 40.0, snap: 40.0}
    angular_speed: {roll: 60.0, pitch: 60.0, yaw: 10.0}
    tilt: 1.047
  agile:
    horizontal: {speed: 9.0, acceleration: 12.0, jerk: 50.0, snap: 50.0}
    vertical:
      ascending: {speed: 4.0, acceleration: 3.0, jerk: 50.0, snap: 50.0}
      descending: {speed: 4.0, acceleration: 2.0, jerk: 50.0, snap: 50.0}
    heading: {speed: 3.0, acceleration: 4.0, jerk: 40.0, snap: 40.0}
    angular_speed: {roll: 60.0, pitch: 60.0, yaw: 10.0}
    tilt: 1.047
gains:
  supersoft: {kpxy: 3.0, kvxy: 2.4, kpz: 15.0, kvz: 6.0, kqrp: 8.0, kqy: 4.0, kiwxy: 0.8,
    kiwxy_lim: 40.0, kibxy: 0.8, kibxy_lim: 10.0, km: 2.5, km_lim: 20.0}
  soft: {kpxy: 5.0, kvxy: 3.2, kpz: 15.0, kvz: 6.0, kqrp: 8.0, kqy: 4.0, kiwxy: 1.5,
    kiwxy_lim: 40.0, kibxy: 1.5, kibxy_lim: 10.0, km: 2.5, km_lim: 20.0}
  tight: {kpxy: 7.0, kvxy: 3.8, kpz: 15.0, kvz: 6.0, kqrp: 9.0, kqy: 4.0, kiwxy: 2.0,
    kiwxy_lim: 40.0, kibxy: 2.0, kibxy_lim: 10.0, km: 2.5, km_lim: 20.0}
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
  max_flight_time: 0.0
  escalation: [ehover, eland]
  bumper:
    enabled: true
    distance: 1.2
    scan_topic: scan
    mount:
      position: [0.0, 0.0, 0.0]
      rotation: [0.0, 0.0, 0.0]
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
avoidance:
  enabled: true
  robot_names: []
  frame_name: utm_origin
  distance: 3.0
  altitude_error: 2.0
planning: {max_deviation: 0.05, dt: 0.2}
recording: {directory: ''}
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
  starts:
  - [0.0, 0.0, 0.0]
  start_height: null
  gnss: true
  autopilot_filter: false
  second_battery: null
  lidar: false
  wind:
    velocity: [0.0, 0.0, 0.0]
    gusts: 0.0
    gust_time: 2.0
  slope: [0.0, 0.0]
  blocks: []
  sensors:
    imu:
      rate: 50.0
      delay: 0.0
      stamp_lag: 0.0
      noise: 0.0
      velocity_noise: 0.0
      climb_bias: 0.0
      angle_noise: 0.002
      drift: 0.0
      dropouts: 0.0
      origin: [0.0, 0.0, 0.0, 0.0]
      reach: 10000.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    barometer:
      rate: 10.0
      delay: 0.0
      stamp_lag: 0.0
      noise: 0.1
      velocity_noise: 0.0
      climb_bias: 0.0
      angle_noise: 0.0
      drift: 0.2
      dropouts: 0.0
      origin: [0.0, 0.0, 0.0, 0.0]
      reach: 10000.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    lidar:
      rate: 10.0
      delay: 0.0
      stamp_lag: 0.0
      noise: 0.02
      velocity_noise: 0.0
      climb_bias: 0.0
      angle_noise: 0.0
      drift: 0.0
      dropouts: 0.0
      origin: [0.0, 0.0, 0.0, 0.0]
      reach: 25.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    autopilot:
      rate: 30.0
      delay: 0.01
      stamp_lag: 0.0
      noise: 0.005
      velocity_noise: 0.02
      climb_bias: 0.05
      angle_noise: 0.0
      drift: 0.15
      dropouts: 0.0
      origin: [0.0, 0.0, 0.0, 0.0]
      reach: 10000.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    gnss:
      rate: 50.0
      delay: 0.01
      stamp_lag: 0.0
      noise: 0.02
      velocity_noise: 0.0
      climb_bias: 0.0
      angle_noise: 0.0
      drift: 0.15
      dropouts: 0.0
      origin: [0.0, 0.0, 0.0, 0.0]
      reach: 10000.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    rtk:
      rate: 10.0
      delay: 0.08
      stamp_lag: 0.0
      noise: 0.01
      velocity_noise: 0.0
      climb_bias: 0.0
      angle_noise: 0.0
      drift: 0.005
      dropouts: 1.0
      origin: [0.0, 0.0, 0.0, 0.0]
      reach: 10000.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    rangefinder:
      rate: 10.0
      delay: 0.02
      stamp_lag: 0.0
      noise: 0.015
      velocity_noise: 0.0
      climb_bias: 0.0
      angle_noise: 0.0
      drift: 0.0
      dropouts: 0.0
      origin: [0.0, 0.0, 0.0, 0.0]
      reach: 20.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    optflow:
      rate: 25.0
      delay: 0.04
      stamp_lag: 0.0
      noise: 0.0
      velocity_noise: 0.08
      climb_bias: 0.0
      angle_noise: 0.0
      drift: 0.01
      dropouts: 2.0
      origin: [0.0, 0.0, 0.0, 0.0]
      reach: 12.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    slam_2d:
      rate: 20.0
      delay: 0.06
      stamp_lag: 0.0
      noise: 0.02
      velocity_noise: 0.0
      climb_bias: 0.0
      angle_noise: 0.005
      drift: 0.1
      dropouts: 1.0
      origin: [3.0, -2.0, 0.0, 0.6]
      reach: 10000.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    slam_3d:
      rate: 10.0
      delay: 0.1
      stamp_lag: 0.0
      noise: 0.02
      velocity_noise: 0.0
      climb_bias: 0.0
      angle_noise: 0.005
      drift: 0.1
      dropouts: 1.0
      origin: [-5.0, 4.0, 1.0, -1.0]
      reach: 10000.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
    passthrough:
      rate: 100.0
      delay: 0.01
      stamp_lag: 0.0
      noise: 0.001
      velocity_noise: 0.01
      climb_bias: 0.0
      angle_noise: 0.001
      drift: 0.0
      dropouts: 0.0
      origin: [0.0, 0.0, 0.0, 0.0]
      reach: 10000.0
      least_range: 0.0
      outliers: 0.0
      tilts: false
      position: [0.0, 0.0, 0.0]
      frame_tilt: [0.0, 0.0]
      world_twist: false
  imperfections: {rotor_drag: 0.0, thrust_loss: 0.0, ground_effect: 0.0, battery_sag: 0.0,
    endurance: 7200.0, thrust_error: 0.0, motor_error: 0.0, mass_offset: 0.0, inertia_error: 0.0,
    attitude_lag: 0.0, attitude_bias: 0.0, compass_error: 0.0, accelerometer_bias: 0.0,
    vibration: 0.0, barometer_wash: 0.0, command_jitter: 0.0, bursts: 0.0, burst_length: 0.0,
    message_loss: 0.0}
  faults: []
