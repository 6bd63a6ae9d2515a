description: All eight stick directions work, override a goto, and lock out switches.
steps:
  - {call: control_manager/goto, arguments: [-50, 0, 5, 0], fault: {rc: {}}}
  - {sleep: 4, fault: {rc: {6: 1}}, expect: {reflex: rc, velocity: [0, 0, 0]}, timeout: 5}
  - {call: control_manager/switch_controller, arguments: Se3Controller, refused: rc reflex}
  - {fault: {rc: {6: 1, 2: 1}}, expect: {velocity: [1, 0, 0]}, timeout: 4}
  - {fault: {rc: {6: 1, 2: 0}}, expect: {velocity: [-1, 0, 0]}, timeout: 4}
  - {fault: {rc: {6: 1, 0: 1}}, expect: {velocity: [0, -1, 0]}, timeout: 4}
  - {fault: {rc: {6: 1, 0: 0}}, expect: {velocity: [0, 1, 0]}, timeout: 4}
  - {fault: {rc: {6: 1, 1: 1}}, expect: {velocity: [0, 0, 1]}, timeout: 4}
  - {fault: {rc: {6: 1, 1: 0}}, expect: {velocity: [0, 0, -1]}, timeout: 4}
  - {fault: {rc: {6: 1, 3: 1}}, expect: {heading: -0.6, within: 0.1}, timeout: 4}
  - {fault: {rc: {6: 1, 3: 0}}, expect: {heading: 0.2, within: 0.1}, timeout: 6}
  - {fault: {rc: {}}, expect: {flying_normally: true}, timeout: 1}
