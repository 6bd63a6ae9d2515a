description: Armed by the pilot outside the area, it disarms instead of taking off.
start: boot
config: {takeoff: {automatic: true}, simulation: {starts: [[120, 0, 0]]}}
steps:
  - {at: 7, call: hw_api/arming, arguments: true, refused: outside the safety area}
  - {call: mavros/cmd/arming, arguments: true, fault: {pilot: OFFBOARD}}
  - {expect: {event: automatic_start, armed: false, position: [120, 0, 0.15]}, timeout: 9}
