description: Four waypoints are passed in order.
steps:
  - call: trajectory_generation/path
    arguments: {fly_now: true, points: [[-5, -5, 5, 1], [-5, 5, 5, 2], [5, -5, 5, 3], [5, 5, 5, 4]]}
  - {expect: {position: [-5, -5, 5], heading: 1, within: 0.4}, timeout: 10}
  - {expect: {position: [-5, 5, 5], heading: 2, within: 0.4}, timeout: 10}
  - {expect: {position: [5, -5, 5], heading: 3, within: 0.4}, timeout: 10}
  - {expect: {position: [5, 5, 5], heading: 4, within: 0.4, have_goal: false}, timeout: 10}
