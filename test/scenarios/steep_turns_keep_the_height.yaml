description: A rangefinder that every steep turn silences does not ratchet the vehicle upwards.
config: {control: {controller: Se3Controller, constraints: agile}}
steps:
  - {call: control_manager/goto, arguments: [0, 0, 7, 0]}
  - {sleep: 4, call: control_manager/goto, arguments: [20, 0, 7, 0]}
  - {sleep: 4, call: control_manager/goto, arguments: [0, 10, 7, 0]}
  - {sleep: 4, call: control_manager/goto, arguments: [20, 0, 7, 0]}
  - {sleep: 6, expect: {position: [null, null, 7], within: 0.1}}
