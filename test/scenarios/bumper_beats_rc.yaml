description: Repulsion beats the forward stick, which works again once the way is clear.
steps:
  - {fault: {rc: {}}}
  - {sleep: 0.5, fault: {rc: {6: 1, 2: 1}}, expect: {velocity: [1, 0, 0]}, timeout: 4}
  - fault: {obstacle: [0, 0.5], duration: 4}
    expect: {reflex: bumper, velocity: [-3, 0, 0], within: 1}
    timeout: 4
  - {expect: {reflex: rc, velocity: [1, 0, 0]}, timeout: 10}
