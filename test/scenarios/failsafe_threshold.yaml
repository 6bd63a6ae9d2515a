description: A control error over the failsafe threshold ends in the failsafe descent.
config: {safety: {control_error: {MpcController: {eland: 0, failsafe: 0.1}}}}
steps:
  - {sleep: 2, call: control_manager/goto, arguments: [20, 0, 3, 0], fault: {wind: [-11, 0, 0]}}
  - {expect: {controller: FailsafeController, event: control_error}, timeout: 5}
  - {fault: {wind: [0, 0, 0]}, expect: {armed: false}, timeout: 15}
always: {emergency: true}
