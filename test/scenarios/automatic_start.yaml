description: Arming and OFFBOARD alone lead to normal flight.
start: ready
config: {takeoff: {automatic: true}}
steps:
  - {call: hw_api/arming, arguments: true}
  - {call: hw_api/offboard, expect: {phase: idle}, hold: 4.5}
  - {expect: {flying_normally: true}, timeout: 8}
