description: Each step of a start refuses until its turn; then two flights in a row.
start: boot
steps:
  - {call: hw_api/arming, arguments: true, refused: no heartbeat}
  - {at: 2.5, call: hw_api/arming, arguments: true, refused: still starting}
  - {at: 7, call: hw_api/offboard, refused: not armed}
  - {call: uav_manager/takeoff, refused: call hw_api/arming}
  - {call: hw_api/arming, arguments: true}
  - {call: hw_api/offboard}
  - sleep: 15
    call: uav_manager/takeoff
    expect: {flying_normally: true, position: [0, 0, 1.65], within: 0.3}
    timeout: 8
  - {call: uav_manager/takeoff, refused: not idle}
  - {call: hw_api/arming, arguments: false, refused: land first}
  - {call: uav_manager/land, expect: {tracker: LandoffTracker}, hold: 2}
  - {expect: {phase: idle, armed: false, tracker: NullTracker}, timeout: 8}
  - {call: hw_api/arming, arguments: true}
  - {call: hw_api/offboard}
  - {call: uav_manager/takeoff, expect: {flying_normally: true}, timeout: 8}
always: {impact: 0.7}
