description: Each call goes one stage further, and a hasty repeat is refused.
config: {safety: {escalation: [ehover, eland, failsafe]}}
steps:
  - {call: control_manager/goto, arguments: [0, 0, 10, 0], expect: {have_goal: false}, timeout: 12}
  - {call: control_manager/failsafe_escalating, expect: {phase: ehover}}
  - sleep: 0.5
    call: control_manager/failsafe_escalating
    refused: less than 2 s
    expect: {position: [0, 0, 10], within: 0.5}
    hold: 2
  - {call: control_manager/failsafe_escalating, expect: {phase: eland}}
  - {sleep: 0.5, call: control_manager/failsafe_escalating, refused: less than 2 s}
  - {sleep: 2, expect: {velocity: [0, 0, -1.2], within: 0.5}}
  - {call: control_manager/failsafe_escalating, expect: {phase: failsafe}}
  - sleep: 0.5
    call: control_manager/failsafe_escalating
    refused: less than 2 s
    expect: {armed: false}
    timeout: 20
always: {emergency: true}
