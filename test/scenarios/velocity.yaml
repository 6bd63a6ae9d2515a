description: A velocity is matched, and the vehicle stops when the commands end.
steps:
  - call: control_manager/velocity_reference
    arguments: {velocity: [1.2, 1.5, 0.5]}
    repeat_for: 5
    expect: {velocity: [1.2, 1.5, 0.5], within: 0.1}
  - {expect: {velocity: [0, 0, 0], within: 0.1, have_goal: false}, timeout: 4, hold: 2}
