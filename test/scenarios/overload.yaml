description: A mass that the motors cannot carry ends in an emergency landing.
airframe: x500
steps:
  - {call: control_manager/goto, arguments: [0, 0, 14, 0], expect: {have_goal: false}, timeout: 12}
  - {fault: {mass: 4.5}, expect: {phase: eland}, timeout: 3}
  - {expect: {armed: false}, timeout: 20}
# At 6.5 kg it weighs more than its full thrust, so no landing can be soft.
always: {emergency: true, impact: 10}
