description: Losing over half its mass during the descent does not pass for a touchdown.
config: {simulation: {extra_mass: 1}}
steps:
  - fault: {sensor_loss: [rangefinder]}
    call: control_manager/goto
    arguments: [0, 0, 5, 0]
    expect: {have_goal: false}
    timeout: 10
  - {call: uav_manager/land}
  - {sleep: 2, fault: {mass: -2.5}, expect: {armed: false}, timeout: 30}
always: {disarm_height: 0.02, impact: 1}
