description: A 4 m jump of unfiltered odometry ends in an emergency landing.
config: {estimation: {running: [passthrough]}}
steps:
  - {sleep: 2, fault: {jump: {passthrough: [4, 0, 0]}}, expect: {phase: eland}, timeout: 2}
  - {expect: {armed: false, position: [0, 0, null], within: 1}, timeout: 10}
always: {emergency: true, tilt: 20}
