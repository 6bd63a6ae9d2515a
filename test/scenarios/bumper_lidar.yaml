description: At full speed towards a wall that only the lidar knows of, it stops in time.
config: {simulation: {lidar: true, blocks: [{centre: [30, 0], size: [2, 30], height: 10}]}}
steps:
  - {call: control_manager/goto, arguments: [60, 0, 3, 0], expect: {reflex: bumper}, timeout: 12}
  - {sleep: 6, expect: {position: [26.2, null, null], within: 1.7, flying_normally: true}, hold: 2}
always: {impact: 0.1}
