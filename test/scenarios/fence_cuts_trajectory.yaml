description: One that leaves is cut; one too fast to stay in is braked; one that starts outside is refused.
config: {world: {safety_area: {horizontal: {points: [-15, -15, 15, -15, 15, 15, -15, 15]}}}}
steps:
  - call: control_manager/trajectory_reference
    arguments: {points: [[20, 0, 2, 0], [0, 0, 2, 0]]}
    refused: starts where it may not
  - call: control_manager/trajectory_reference
    arguments: {dt: 2, fly_now: true, points: [[0, 0, 2, 0], [7, 0, 2, 0], [14, 0, 2, 0], [21, 0, 2, 0], [0, 0, 2, 0]]}
  - {expect: {event: trajectory, have_goal: false, position: [13, 0, 2], within: 2}, timeout: 10}
  - call: control_manager/trajectory_reference
    arguments: {dt: 0.5, fly_now: true, points: [[14, 0, 2, 0], [14.9, 14.9, 2, 0], [14.9, 14.9, 2, 0], [-14.9, 14.9, 2, 0]]}
  - {sleep: 15, expect: {flying_normally: true}}
always: {outside: 0.5}
