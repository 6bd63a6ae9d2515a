description: A short gap is ridden out. After a long one PX4 lands, and is left to.
steps:
  - {call: control_manager/goto, arguments: [0, 0, 5, 0], expect: {have_goal: false}, timeout: 8}
  - {fault: {link_loss: true, duration: 0.3}, expect: {mode: OFFBOARD, flying_normally: true}, hold: 3}
  - {fault: {link_loss: true, duration: 0.7}, expect: {mode: AUTO.LAND}, timeout: 1, hold: 4}
  - {expect: {armed: false, phase: "off"}, timeout: 15}
always: {emergency: true}
