description: PX4 lands when the control manager dies, and a new one leaves it to.
steps:
  - {call: control_manager/goto, arguments: [0, 0, 5, 0], expect: {have_goal: false}, timeout: 8}
  - {fault: {kill: control_manager}, expect: {mode: AUTO.LAND}, timeout: 0.7}
  - {fault: {restart: control_manager}, expect: {mode: AUTO.LAND}, hold: 6}
  - {expect: {armed: false}, timeout: 10}
