description: Leaning into a gusty wind is not taken for a caught leg, and the landing is upright.
config: {simulation: {wind: {velocity: [7, 0, 0], gusts: 1}}}
steps:
  - {sleep: 3, expect: {flying_normally: true, position: [0, 0, 1.65], within: 1}}
  - {call: uav_manager/land, expect: {armed: false}, timeout: 15}
always: {tilt: 20}
