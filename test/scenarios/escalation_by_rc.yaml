description: The RC switch steps through the stages for as long as it is on.
config: {safety: {escalation: [ehover, eland, failsafe]}}
steps:
  - {call: control_manager/goto, arguments: [0, 0, 10, 0], expect: {have_goal: false}, timeout: 12}
  - {fault: {rc: {7: 1}}, expect: {phase: ehover}, timeout: 0.5, hold: 1.5}
  - {expect: {phase: eland}, timeout: 1, hold: 1.5}
  - {expect: {phase: failsafe}, timeout: 1}
  - {expect: {armed: false}, timeout: 20}
always: {emergency: true}
