description: It lands at the given x, y and heading, in the given frame, whatever the z.
config: {simulation: {starts: [[10, 0, 1.5708]]}}
steps:
  - {call: uav_manager/land_there, arguments: [5, 0, -10, 0.5, local_origin]}
  - {expect: {armed: false, position: [10, 5, 0.15], heading: 2.07, within: 0.4}, timeout: 25}
