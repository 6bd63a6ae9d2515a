description: The guard pushes a low vehicle up, and interrupts a goal on the ground.
config: {safety: {min_height: 1}, world: {safety_area: {enabled: false}}}
steps:
  - {call: uav_manager/enable_min_height_check, arguments: false}
  - call: control_manager/goto_altitude
    arguments: 0.5
    expect: {position: [null, null, 0.5], within: 0.1}
    timeout: 6
    hold: 2
  - call: uav_manager/enable_min_height_check
    arguments: true
    expect: {flying_normally: true, position: [null, null, 1.25], within: 0.2}
    timeout: 8
  - {sleep: 2, call: control_manager/goto_altitude, arguments: 0, expect: {reflex: height}, timeout: 4}
  - {expect: {flying_normally: true, position: [null, null, 1.3], within: 0.35}, timeout: 8, hold: 3}
