description: It takes over a vehicle that PX4 is flying, without a lurch.
start: ready
config: {simulation: {start_height: 5}}
steps:
  - {expect: {phase: "off", mode: AUTO.LOITER}}
  - {call: uav_manager/takeoff, refused: not idle}
  - {call: uav_manager/midair_activation, expect: {flying_normally: true, mode: OFFBOARD}, timeout: 1}
  - {expect: {position: [0, 0, 5.15], within: 0.3}, hold: 3}
  - {call: uav_manager/land, expect: {armed: false}, timeout: 15}
