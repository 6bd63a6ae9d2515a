description: Without a prediction, the MPC controller halves the limits; SE(3) does not.
steps:
  - call: control_manager/speed_tracker/command
    arguments: {velocity: [1, 0, 0]}
    refused: switch to SpeedTracker
  - {call: control_manager/switch_tracker, arguments: SpeedTracker}
  - call: control_manager/speed_tracker/command
    arguments: {velocity: [3, 0, 0], z: 3, heading: 1}
    repeat_for: 6
    expect: {velocity: [1, 0, 0], heading: 1, position: [null, null, 3]}
  - {call: control_manager/switch_controller, arguments: Se3Controller}
  - call: control_manager/speed_tracker/command
    arguments: {velocity: [0, 3, 0]}
    repeat_for: 4
    expect: {velocity: [0, 3, 0]}
  - {expect: {tracker: MpcTracker, velocity: [0, 0, 0]}, timeout: 5}
