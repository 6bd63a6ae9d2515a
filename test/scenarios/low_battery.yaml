description: It lands by itself.
steps:
  - {fault: {battery: 0.08}, expect: {event: low_battery, armed: false}, timeout: 15}
always: {emergency: true}
