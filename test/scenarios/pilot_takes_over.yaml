description: After a mode change the stack falls silent, and returns only when told to.
steps:
  - {fault: {pilot: POSCTL}, expect: {phase: "off"}, timeout: 1.2}
  - {sleep: 1, fault: {pilot: OFFBOARD}, expect: {mode: POSCTL, phase: "off"}, hold: 3}
  - {call: control_manager/toggle_output, arguments: true, refused: midair_activation}
  - {call: uav_manager/midair_activation, expect: {flying_normally: true}, timeout: 1}
always: {emergency: true}
