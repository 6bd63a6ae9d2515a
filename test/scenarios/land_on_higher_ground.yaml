description: It lands 2 m above where it took off, on the barometer.
config: {estimation: {initial: gps_baro}, simulation: {blocks: [{centre: [10, 0], size: [6, 6], height: 2}]}}
steps:
  - {call: control_manager/goto, arguments: [0, 0, 5, 0], expect: {have_goal: false}, timeout: 8}
  - {call: control_manager/goto, arguments: [10, 0, 5, 0], expect: {have_goal: false}, timeout: 8}
  - {call: uav_manager/land, expect: {armed: false, position: [null, null, 2.15]}, timeout: 12}
always: {impact: 0.8, disarm_height: 0.02}
