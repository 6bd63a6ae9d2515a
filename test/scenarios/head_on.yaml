description: Two vehicles swap places along one line, with no room to climb.
uavs: 2
config:
  estimation: {initial: rtk}
  simulation: {starts: [[-15, 0, 0], [15, 0, 0]]}
  world: {safety_area: {vertical: {max_z: 2}}}
steps:
  - {call: control_manager/goto, arguments: [15, 0, 1.65, 0]}
  - uav: 2
    call: control_manager/goto
    arguments: [-15, 0, 1.65, 0]
    expect: {position: [-15, 0, 1.65]}
    timeout: 25
  - {expect: {position: [15, 0, 1.65]}, timeout: 10}
always: {separation: 2}
