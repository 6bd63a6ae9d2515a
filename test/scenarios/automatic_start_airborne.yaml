description: A vehicle that the pilot has lifted gets no setpoints.
start: ready
config: {takeoff: {automatic: true}}
steps:
  - {call: hw_api/arming, arguments: true, fault: {pilot: AUTO.TAKEOFF}}
  - {sleep: 3, fault: {pilot: OFFBOARD}, expect: {phase: "off", mode: AUTO.TAKEOFF}, hold: 7}
