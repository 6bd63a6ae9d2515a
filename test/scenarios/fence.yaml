description: Goals, ways, velocities, speed commands and sticks all keep to the area, at speed.
config:
  control: {constraints: fast}
  estimation: {initial: rtk}
  world:
    safety_area:
      horizontal: {points: [-30, -30, 30, -30, 30, 30, -30, 30]}
      vertical: {max_z: 8}
      no_fly_cylinders: [{x: 0, y: 15, radius: 3}]
      no_fly_polygons: [{frame_name: latlon_origin, points: [47.39760, 8.54555, 47.39760, 8.54565, 47.39764, 8.54565, 47.39764, 8.54555]}]
steps:
  - {call: control_manager/goto, arguments: [0, 25, 3, 0], refused: no_fly_cylinders in fence.yaml}
  - {call: control_manager/goto, arguments: [0, -25, 3, 0], refused: no_fly_polygons in fence.yaml}
  - call: control_manager/velocity_reference
    arguments: {velocity: [8, 0, 4]}
    repeat_for: 9
    expect: {position: [29.7, 0, 8], within: 0.4}
  - {call: control_manager/goto, arguments: [0, 0, 3, 0], expect: {have_goal: false}, timeout: 10}
  - call: control_manager/velocity_reference
    arguments: {velocity: [0, 8, -4]}
    repeat_for: 6
    expect: {position: [0, 11.7, 0.5], within: 0.4}
  - {call: control_manager/goto, arguments: [0, 0, 3, 0], expect: {have_goal: false}, timeout: 10}
  - {call: control_manager/switch_controller, arguments: Se3Controller}
  - {call: control_manager/switch_tracker, arguments: SpeedTracker}
  - call: control_manager/speed_tracker/command
    arguments: {acceleration: [-4, 0, 2]}
    repeat_for: 12
    expect: {position: [-29.7, 0, 8], within: 0.5}
  - {expect: {tracker: MpcTracker}, timeout: 1.5, fault: {rc: {}}}
  - {sleep: 0.3, fault: {rc: {6: 1, 2: 0}}, expect: {position: [-29.7, 0, null], within: 0.5}, hold: 4}
always: {outside: 0.1}
