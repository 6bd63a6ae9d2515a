description: A path sent on the ground is flown afterwards.
start: ready
steps:
  - {call: trajectory_generation/path, arguments: {points: [[-5, -5, 5, 1], [5, 5, 5, 2]]}}
  - {call: hw_api/arming, arguments: true}
  - {call: hw_api/offboard}
  - {call: uav_manager/takeoff, expect: {flying_normally: true}, timeout: 8}
  - {call: control_manager/goto_trajectory_start, expect: {have_goal: false}, timeout: 3}
  - call: control_manager/start_trajectory_tracking
    expect: {position: [-5, -5, 5], within: 0.4}
    timeout: 10
  - {expect: {position: [5, 5, 5], within: 0.4, have_goal: false}, timeout: 12}
