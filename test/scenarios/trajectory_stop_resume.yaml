description: 80 m at 4 m/s is stopped on the way, and finished after a resume.
steps:
  - {call: control_manager/start_trajectory_tracking, refused: no trajectory is loaded}
  - call: control_manager/trajectory_reference
    arguments: {dt: 5, points: [[-10, 0, 3, 0], [10, 0, 3, 0], [30, 0, 3, 0], [50, 0, 3, 0], [70, 0, 3, 0]]}
  - call: control_manager/goto_trajectory_start
    expect: {have_goal: false, position: [-10, 0, 3], within: 0.5}
    timeout: 10
  - {call: control_manager/start_trajectory_tracking}
  - sleep: 8
    call: control_manager/stop_trajectory_tracking
    expect: {velocity: [0, 0, 0], within: 0.3}
    timeout: 5
    hold: 2
  - call: control_manager/resume_trajectory_tracking
    expect: {position: [70, 0, 3], within: 0.6, have_goal: false}
    timeout: 20
