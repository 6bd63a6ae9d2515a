description: A looping path, sent at full speed, goes round and round.
steps:
  - {call: control_manager/goto, arguments: [40, 0, 3, 0]}
  - sleep: 3
    call: trajectory_generation/path
    arguments: {fly_now: true, loop: true, points: [[10, 5, 3, 0], [5, 10, 3, 2], [0, 5, 3, 4]]}
  - {expect: {position: [0, 5, 3], within: 0.5}, timeout: 20}
  - {expect: {position: [5, 10, 3], within: 0.5}, timeout: 15}
  - {expect: {position: [0, 5, 3], within: 0.5}, timeout: 15}
  - {expect: {position: [5, 10, 3], within: 0.5}, timeout: 15}
  - {expect: {position: [0, 5, 3], within: 0.5}, timeout: 15}
  - {expect: {position: [10, 5, 3], within: 0.5, have_goal: true}, timeout: 15}
always: {acceleration: 2.6}
