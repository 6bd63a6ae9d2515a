description: Lowered accelerations are kept to.
steps:
  - {call: constraint_manager/constraints_override, arguments: [0.5, 0.3]}
  - call: control_manager/goto
    arguments: [20, 0, 2, 0]
    expect: {position: [20, 0, 2], within: 0.5}
    timeout: 16
always: {acceleration: 0.8}
