description: The backup takes over, and the goal is still reached.
config: {estimation: {initial: rtk}}
steps:
  - {call: control_manager/goto, arguments: [30, 10, 4, 1]}
  - sleep: 3
    fault: {sensor_loss: [rtk]}
    expect: {estimator: gps_garmin, flying_normally: true}
    timeout: 1.5
  - {expect: {position: [30, 10, 4], within: 0.4, have_goal: false}, timeout: 10}
