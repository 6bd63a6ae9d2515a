description: uav1 flies through uav2's place, with avoidance on in both, then in only one, either way.
uavs: 2
config: {estimation: {initial: rtk}, simulation: {starts: [[0, 0, 0], [5, 0, 0]]}}
steps:
  - {uav: 2, call: control_manager/goto, arguments: [5, 0, 1.65, 0]}
  - {call: control_manager/goto, arguments: [20, 0, 1.65, 0], expect: {position: [20, 0, 1.65]}, timeout: 20}
  - {uav: 2, call: control_manager/mpc_tracker/collision_avoidance, arguments: false}
  - sleep: 2
    call: control_manager/goto
    arguments: [-10, 0, 1.65, 0]
    expect: {position: [-10, 0, 1.65]}
    timeout: 25
  - {uav: 2, call: control_manager/mpc_tracker/collision_avoidance, arguments: true}
  - {call: control_manager/mpc_tracker/collision_avoidance, arguments: false}
  - sleep: 2
    call: control_manager/goto
    arguments: [20, 0, 1.65, 0]
    expect: {position: [20, 0, 1.65]}
    timeout: 20
  - {uav: 2, expect: {position: [5, 0, 1.65], flying_normally: true}, timeout: 10}
always: {separation: 2}
