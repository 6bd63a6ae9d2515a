description: The hover error returns under 5 cm in wind, with more mass, and with fading thrust.
config: {estimation: {running: [rtk]}}
steps:
  - {call: control_manager/goto, arguments: [0, 0, 4, 0], expect: {have_goal: false}, timeout: 6}
  - {fault: {wind: [5, 0, 0], mass: 0.7, thrust: 0.98, duration: 40}}
  - {sleep: 15, expect: {position: [0, 0, 4], within: 0.05}, hold: 3}
  - {call: control_manager/switch_controller, arguments: Se3Controller}
  - {fault: {wind: [0, 5, 0], mass: -0.7}}
  - {sleep: 15, expect: {position: [0, 0, 4], within: 0.05}, hold: 3}
