# What `simulation/realism: field` lays over the defaults. Your own keys win over these.
# Each vehicle draws its own value from a range [low, high]. docs/realism.md gives the sources.
simulation:
  command_delay: [0.02, 0.05]
  autopilot_filter: true
  imperfections:
    rotor_drag: [0.2, 0.4]
    thrust_loss: [0.027, 0.032]
    ground_effect: 1.0
    battery_sag: [0.04, 0.05]
    endurance: 1300.0
    thrust_error: [-0.1, 0.1]
    motor_error: [-0.05, 0.05]
    mass_offset: [-0.04, 0.04]
    inertia_error: [-0.2, 0.2]
    attitude_lag: [0.01, 0.02]
    attitude_bias: [0.0, 1.5]
    attitude_wander: [0.1, 0.5]
    compass_error: [-5.0, 5.0]
    accelerometer_bias: [-0.25, 0.25]
    vibration: [0.2, 1.3]
    barometer_wash: [4.6, 6.4]
    barometer_turbulence: [0.1, 0.7]
    command_jitter: 0.004
    bursts: 3.0
    burst_length: 0.1
    message_loss: 0.01
  sensors:
    barometer: {noise: 0.25}
    lidar: {tilts: true}
    lidar_3d: {delay: 0.02, lost: 0.1}
    # The filter makes the errors of the odometry; `gnss` describes the receiver behind it.
    autopilot: {noise: 0.0, velocity_noise: 0.0, drift: 0.0, stamp_lag: [0.0, 0.02]}
    gnss: {delay: 0.11, noise: 0.04, velocity_noise: 0.05, drift: 0.6, height_drift: [1.2, 2.4]}
    rtk: &late {stamp_lag: [0.0, 0.06]}
    rangefinder:
      {delay: 0.0, stamp_lag: [0.04, 0.06], noise: 0.02, least_range: [0.05, 0.2], outliers: 0.005,
       dropouts: 2.0}
    optflow: *late
    slam_2d: *late
    slam_3d: *late
    passthrough: {stamp_lag: [0.0, 0.01]}
