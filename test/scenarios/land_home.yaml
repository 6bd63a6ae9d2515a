description: It returns to where it took off, also after a switch of estimator over other ground.
config: {simulation: {starts: [[3, 4, 1]], blocks: [{centre: [3, 4], size: [6, 6], height: 1}]}}
steps:
  - {call: control_manager/goto, arguments: [15, -5, 4, 0], expect: {have_goal: false}, timeout: 15}
  - {call: estimation_manager/change_estimator, arguments: gps_baro}
  - call: uav_manager/land_home
    expect: {armed: false, position: [3, 4, 1.15], heading: 1, within: 0.3}
    timeout: 30
