description: Neither a downdraught nor an updraught passes for the ground, even without a rangefinder.
steps:
  - fault: {sensor_loss: [rangefinder]}
    call: control_manager/goto
    arguments: [0, 0, 8, 0]
    expect: {have_goal: false}
    timeout: 10
  - {call: uav_manager/land, fault: {wind: [0, 0, -8]}}
  - {sleep: 4, fault: {wind: [0, 0, 11]}}
  - {sleep: 4, fault: {wind: [0, 0, -6]}, expect: {armed: false}, timeout: 25}
always: {disarm_height: 0.02}
