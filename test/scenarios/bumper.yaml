description: An obstacle half a metre ahead drives the vehicle back; goto works once it is clear.
steps:
  - {fault: {obstacle: [0, 0.5], duration: 4}, expect: {reflex: bumper, flying_normally: false}, timeout: 0.5}
  - {call: control_manager/goto, arguments: [5, 0, 2, 0], refused: bumper}
  - {expect: {velocity: [-3, 0, 0], within: 0.9}, timeout: 3}
  - {expect: {flying_normally: true}, timeout: 5}
  - call: control_manager/goto
    arguments: [0, 0, 2, 0]
    expect: {position: [0, 0, 2], within: 0.5}
    timeout: 15
