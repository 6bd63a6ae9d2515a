description: A rangefinder that sees a leg does not send the vehicle climbing for ever.
start: ready
steps:
  - {fault: {freeze: [rangefinder]}, call: hw_api/arming, arguments: true}
  - {call: hw_api/offboard}
  - {call: uav_manager/takeoff, expect: {flying_normally: true}, timeout: 8}
  - {sleep: 2, expect: {position: [0, 0, 2], within: 1}, hold: 10}
  - {call: uav_manager/land, expect: {armed: false}, timeout: 15}
