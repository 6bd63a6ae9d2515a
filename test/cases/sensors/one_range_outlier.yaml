description: One outlier of the range convicts nobody. The f550 on gps_garmin with MpcController, under
  agile.
airframe: f550
config:
  control: {controller: MpcController, constraints: agile}
  estimation: {initial: gps_garmin}
  simulation:
    realism: field
    wind:
      velocity: [-0.3, -0.84, 0.0]
      gusts: 0.44
    seed: 31298
steps:
- call: control_manager/reference
  arguments: [19.5, 6.68, 2.8, 0.24, world_origin]
  expect: {have_goal: false}
  timeout: 60.0
- sleep: 1.49
  expect: {flying_normally: true}
- call: control_manager/reference
  arguments: [-8.53, -1.19, 20.03, -0.75, world_origin]
  expect: {have_goal: false}
  timeout: 60.0
- sleep: 1.76
  expect: {flying_normally: true}
- call: control_manager/reference
  arguments: [1.37, 8.45, 15.39, 0.09, world_origin]
  expect: {have_goal: false}
  timeout: 60.0
- sleep: 1.41
  expect: {flying_normally: true}
- call: control_manager/reference
  arguments: [-9.45, 3.68, 19.59, 2.96, world_origin]
  expect: {have_goal: false}
  timeout: 60.0
- sleep: 0.77
  expect: {flying_normally: true}
- call: uav_manager/land
  expect: {armed: false}
  timeout: 60.0
always: {outside_ever: 1.0, sideways: 1.0, switches: 0, jumps: 0, findings: 0}
