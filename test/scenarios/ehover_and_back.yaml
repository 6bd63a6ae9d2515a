description: An emergency hover locks goals out until they are enabled again.
steps:
  - {call: control_manager/goto, arguments: [50, 0, 3, 0]}
  - {sleep: 4, call: control_manager/ehover, expect: {velocity: [0, 0, 0], within: 0.1}, timeout: 5}
  - {call: control_manager/goto, arguments: [0, 0, 3, 0], refused: ehover}
  - {call: control_manager/enable_callbacks, arguments: true, expect: {flying_normally: true}}
  - call: control_manager/goto
    arguments: [0, 0, 3, 0]
    expect: {position: [0, 0, 3], within: 0.5}
    timeout: 12
always: {emergency: true}
