description: From a 3 m hover, a level descent, a soft touchdown and a disarm.
steps:
  - {call: control_manager/goto, arguments: [0, 0, 3, 0], expect: {have_goal: false}, timeout: 8}
  - fault: {sensor_loss: [gnss, rtk, autopilot, rangefinder]}
    expect: {phase: failsafe, event: state_invalid}
    timeout: 2
  - {expect: {armed: false, position: [0, 0, 0.15], within: 1}, timeout: 10}
always: {emergency: true, tilt: 4, impact: 1.2}
