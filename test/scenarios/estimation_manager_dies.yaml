description: At speed and 10 m up, the failsafe still brakes and lands softly.
steps:
  - {call: control_manager/goto, arguments: [60, 0, 10, 0]}
  - {sleep: 8, fault: {kill: estimation_manager}, expect: {phase: failsafe, event: state_stale}, timeout: 0.7}
  - {expect: {armed: false}, timeout: 20}
always: {emergency: true}
