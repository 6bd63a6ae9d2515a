description: It lands 2 m below where it took off, without a rangefinder.
config: {simulation: {blocks: [{centre: [0, 0], size: [6, 6], height: 2}]}}
steps:
  - fault: {sensor_loss: [rangefinder]}
    call: control_manager/goto
    arguments: [10, 0, 2, 0]
    expect: {have_goal: false}
    timeout: 8
  - {call: uav_manager/land, expect: {armed: false, position: [null, null, 0.15]}, timeout: 14}
always: {impact: 0.8, disarm_height: 0.02}
