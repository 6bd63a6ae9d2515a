description: A receiver that repeats its last fix does not send the vehicle on for ever.
steps:
  - {call: control_manager/goto, arguments: [20, 0, 3, 0]}
  - {sleep: 3, fault: {freeze: [gnss]}, expect: {estimator: rtk}, timeout: 3}
  - {sleep: 8, expect: {position: [20, 0, 3], within: 2, flying_normally: true}}
