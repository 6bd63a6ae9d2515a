description: Motors that fade until the throttle is high cause an emergency landing, in time.
airframe: x500
steps:
  - {fault: {thrust: 0.4, duration: 10}, expect: {phase: eland, event: high_throttle}, timeout: 12}
  - {expect: {armed: false}, timeout: 10}
always: {emergency: true, impact: 1}
