description: One late fix convicts nobody. The f450 on rtk_garmin with Se3Controller, under agile.
airframe: f450
config:
  control: {controller: Se3Controller, constraints: agile}
  estimation: {initial: rtk_garmin}
  simulation:
    realism: field
    wind:
      velocity: [0.22, 0.45, 0.0]
      gusts: 0.39
    seed: 31294
steps:
- call: control_manager/reference
  arguments: [1.02, -21.47, 4.9, 2.1, world_origin]
  expect: {have_goal: false}
  timeout: 60.0
- sleep: 1.29
  expect: {flying_normally: true}
- call: control_manager/reference
  arguments: [12.56, 1.13, 8.34, -2.32, world_origin]
  expect: {have_goal: false}
  timeout: 60.0
- sleep: 1.84
  expect: {flying_normally: true}
- call: control_manager/reference
  arguments: [-12.87, -13.47, 12.57, -1.36, world_origin]
  expect: {have_goal: false}
  timeout: 60.0
- sleep: 0.85
  expect: {flying_normally: true}
- call: control_manager/reference
  arguments: [6.83, -14.59, 5.31, -2.1, world_origin]
  expect: {have_goal: false}
  timeout: 60.0
- sleep: 0.86
  expect: {flying_normally: true}
- call: uav_manager/land
  expect: {armed: false}
  timeout: 60.0
always: {outside_ever: 1.0, sideways: 1.0, switches: 0, jumps: 0, findings: 0}
