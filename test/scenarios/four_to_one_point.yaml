description: The first in priority gets there; the others wait around it.
uavs: 4
config: {estimation: {initial: rtk}, simulation: {starts: [[-12, 0, 0], [12, 0, 0], [0, 12, 0], [0, -12, 0]]}}
steps:
  - {uav: 1, call: control_manager/goto, arguments: [0, 0, 4, 0]}
  - {uav: 2, call: control_manager/goto, arguments: [0, 0, 4, 0]}
  - {uav: 3, call: control_manager/goto, arguments: [0, 0, 4, 0]}
  - {uav: 4, call: control_manager/goto, arguments: [0, 0, 4, 0]}
  - {uav: 1, expect: {position: [0, 0, 4]}, timeout: 25, hold: 5}
  - {uav: 4, expect: {position: [0, 0, 4], within: 7}}
always: {separation: 2}
