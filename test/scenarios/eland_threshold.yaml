description: A control error over the threshold ends in an emergency landing.
config: {safety: {control_error: {MpcController: {eland: 0.1}}}}
steps:
  - {sleep: 2, call: control_manager/goto, arguments: [20, 0, 3, 0], fault: {wind: [-11, 0, 0]}}
  - {expect: {phase: eland, event: control_error}, timeout: 5}
  - {fault: {wind: [0, 0, 0]}, expect: {armed: false}, timeout: 15}
always: {emergency: true}
