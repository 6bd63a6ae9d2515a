description: A caught leg aborts the take-off before the vehicle tips.
start: ready
steps:
  - {fault: {snag: true}, call: hw_api/arming, arguments: true}
  - {call: hw_api/offboard}
  - {call: uav_manager/takeoff, expect: {event: takeoff_aborted}, timeout: 8}
  - {expect: {armed: false, phase: idle}, timeout: 6}
  - {fault: {snag: false}, call: hw_api/arming, arguments: true}
  - {call: hw_api/offboard}
  - call: uav_manager/takeoff
    expect: {flying_normally: true, position: [0, 0, 1.65], within: 0.3}
    timeout: 8
always: {emergency: true, tilt: 15}
