description: Ten vehicles swap places across a circle, all through its centre.
uavs: 10
config:
  estimation: {running: [rtk]}
  simulation:
    starts:
      - [15.0, 0.0, 0]
      - [12.14, 8.82, 0]
      - [4.64, 14.27, 0]
      - [-4.64, 14.27, 0]
      - [-12.14, 8.82, 0]
      - [-15.0, 0.0, 0]
      - [-12.14, -8.82, 0]
      - [-4.64, -14.27, 0]
      - [4.64, -14.27, 0]
      - [12.14, -8.82, 0]
steps:
  - {uav: 1, call: control_manager/goto, arguments: [-15.0, 0.0, 3, 0]}
  - {uav: 2, call: control_manager/goto, arguments: [-12.14, -8.82, 3, 0]}
  - {uav: 3, call: control_manager/goto, arguments: [-4.64, -14.27, 3, 0]}
  - {uav: 4, call: control_manager/goto, arguments: [4.64, -14.27, 3, 0]}
  - {uav: 5, call: control_manager/goto, arguments: [12.14, -8.82, 3, 0]}
  - {uav: 6, call: control_manager/goto, arguments: [15.0, 0.0, 3, 0]}
  - {uav: 7, call: control_manager/goto, arguments: [12.14, 8.82, 3, 0]}
  - {uav: 8, call: control_manager/goto, arguments: [4.64, 14.27, 3, 0]}
  - {uav: 9, call: control_manager/goto, arguments: [-4.64, 14.27, 3, 0]}
  - {uav: 10, call: control_manager/goto, arguments: [-12.14, 8.82, 3, 0]}
  - {uav: 1, expect: {position: [-15.0, 0.0, 3]}, timeout: 40}
  - {uav: 2, expect: {position: [-12.14, -8.82, 3]}, timeout: 40}
  - {uav: 3, expect: {position: [-4.64, -14.27, 3]}, timeout: 40}
  - {uav: 4, expect: {position: [4.64, -14.27, 3]}, timeout: 40}
  - {uav: 5, expect: {position: [12.14, -8.82, 3]}, timeout: 40}
  - {uav: 6, expect: {position: [15.0, 0.0, 3]}, timeout: 40}
  - {uav: 7, expect: {position: [12.14, 8.82, 3]}, timeout: 40}
  - {uav: 8, expect: {position: [4.64, 14.27, 3]}, timeout: 40}
  - {uav: 9, expect: {position: [-4.64, 14.27, 3]}, timeout: 40}
  - {uav: 10, expect: {position: [-12.14, 8.82, 3]}, timeout: 40}
always: {separation: 2}
