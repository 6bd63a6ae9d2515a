description: Hover, called 5 s into a long flight, stops it.
steps:
  - {call: control_manager/goto, arguments: [95, 95, 3, 0]}
  - {sleep: 5, call: control_manager/hover, expect: {speed_above: 3.5}}
  - {sleep: 5, expect: {velocity: [0, 0, 0], within: 0.1}, hold: 2}
