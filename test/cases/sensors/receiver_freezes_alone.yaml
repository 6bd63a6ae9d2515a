description: 'A receiver that freezes falls with the filter that it feeds. The f550 on gps_garmin of gps_garmin,
  gps_baro: clock step at 15.22 s, then freeze of gnss at 31.49 s.'
airframe: f550
config:
  control: {controller: MpcController, constraints: slow}
  estimation:
    running: [gps_garmin, gps_baro]
    initial: gps_garmin
  simulation:
    realism: field
    wind:
      velocity: [3.59, -1.66, 0.0]
      gusts: 0.52
    seed: 20304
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
- at: 15.22
  fault: {clock_step: -1.0}
- at: 19.0
  call: control_manager/reference
  arguments: [0.18, 0.17, 7.99, 2.58, world_origin]
  may_refuse: true
  repeat_for: 0.0
- at: 29.99
  call: control_manager/reference
  arguments: [-0.1, 1.51, 6.55, 2.3, world_origin]
  may_refuse: true
  repeat_for: 0.0
- at: 31.49
  fault:
    freeze: [gnss]
- {at: 42.39, call: uav_manager/land, arguments: null, may_refuse: true, repeat_for: 0.0}
- {at: 42.39, call: hw_api/arming, arguments: false, may_refuse: true, repeat_for: 0.0}
- expect: {armed: false}
  timeout: 38.0
- {sleep: 0.5}
always: {emergency: true, impact: 3.0, outside: 23.0, outside_ever: 23.0, time_to_land: 65.49, sideways: 2.5}
