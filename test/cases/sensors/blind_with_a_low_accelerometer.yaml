description: 'The failsafe keeps a barometer that only the IMU accuses. The iris on rtk of gps_garmin,
  gps_baro, rtk: blackout at 14.12 s, then accelerometer at 15.17 s.'
airframe: iris
config:
  control: {controller: Se3Controller, constraints: slow}
  estimation:
    running: [gps_garmin, gps_baro, rtk]
    initial: rtk
  simulation:
    realism: field
    wind:
      velocity: [0.02, 0.11, 0.0]
      gusts: 0.62
    seed: 30101
  world:
    safety_area:
      horizontal:
        points: [-30.0, -30.0, 30.0, -30.0, 30.0, 30.0, -30.0, 30.0]
      vertical: {max_z: 42.0}
start: boot
steps:
- {at: 10.0, call: hw_api/arming, arguments: true, may_refuse: true, repeat_for: 2.0}
- {at: 12.2, call: hw_api/offboard, arguments: null, may_refuse: true, repeat_for: 0.3}
- {at: 12.7, call: uav_manager/takeoff, arguments: null, may_refuse: true, repeat_for: 0.2}
- at: 12.95
  expect: {phase: takeoff}
- at: 14.12
  fault:
    sensor_loss: [gnss, rangefinder, rtk]
- at: 15.17
  fault:
    accelerometer: [0.0, 0.0, -0.85]
- at: 19.0
  call: control_manager/reference
  arguments: [-4.49, -3.7, 4.68, 2.1, world_origin]
  may_refuse: true
  repeat_for: 0.0
- at: 28.35
  call: control_manager/reference
  arguments: [-3.05, 3.86, 4.12, -2.14, world_origin]
  may_refuse: true
  repeat_for: 0.0
- {at: 46.05, call: uav_manager/land, arguments: null, may_refuse: true, repeat_for: 0.0}
- {at: 46.05, call: hw_api/arming, arguments: false, may_refuse: true, repeat_for: 0.0}
- expect: {armed: false}
  timeout: 33.0
- {sleep: 0.5}
always: {emergency: true, impact: 3.0, outside: 23.0, outside_ever: 23.0, from_fault: 25.5, time_to_land: 64.73,
  sideways: 2.5}
