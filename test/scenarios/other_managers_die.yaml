description: The flight goes on without any of the other managers, and can still be ended.
steps:
  - {call: control_manager/goto, arguments: [20, 0, 3, 0], fault: {kill: hw_api}}
  - {fault: {kill: uav_manager}}
  - {fault: {kill: constraint_manager}}
  - {fault: {kill: gain_manager}}
  - fault: {kill: trajectory_generation}
    expect: {position: [20, 0, 3], within: 0.5, flying_normally: true}
    timeout: 10
  - {call: control_manager/landoff_tracker/land, expect: {armed: false}, timeout: 12}
