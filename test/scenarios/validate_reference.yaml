description: Inside passes; outside, too low and an unknown frame do not.
steps:
  - {call: control_manager/validate_reference, arguments: [10, 10, 3, 0]}
  - call: control_manager/validate_reference
    arguments: [200, 0, 3, 0]
    refused: safety_area/horizontal/points in default.yaml
  - {call: control_manager/validate_reference, arguments: [0, 0, -1, 0], refused: below the floor}
  - {call: control_manager/validate_reference, arguments: [0, 0, 3, 0, nowhere], refused: unknown frame}
  - {call: control_manager/goto_altitude, arguments: 60, refused: safety_area/vertical/max_z in default.yaml}
