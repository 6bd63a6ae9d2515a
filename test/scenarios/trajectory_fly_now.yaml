description: A line at 2 m/s is passed in order.
steps:
  - call: control_manager/trajectory_reference
    arguments: {dt: 2, fly_now: true, points: [[0, 0, 2, 0], [4, 0, 2, 0], [8, 0, 2, 0], [12, 0, 2, 0], [16, 0, 2, 0]]}
  - {at: 4, expect: {position: [8, 0, 2], within: 0.5}}
  - {at: 6, expect: {position: [12, 0, 2], within: 0.5}}
  - {expect: {position: [16, 0, 2], within: 0.4, have_goal: false}, timeout: 6}
