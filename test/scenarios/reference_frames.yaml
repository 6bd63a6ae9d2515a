description: References in the control frame, local_origin, UTM and degrees.
config: {estimation: {initial: rtk}, simulation: {starts: [[10, 5, 1.5708]]}}
steps:
  - call: control_manager/reference
    arguments: [8, 4, 3, 0]
    expect: {position: [8, 4, 3], heading: 0, within: 0.1}
    timeout: 10
  - call: control_manager/reference
    arguments: [2, 0, 2, 0, local_origin]
    expect: {position: [10, 7, 2.15], heading: 1.57, within: 0.1}
    timeout: 10
  - call: control_manager/reference
    arguments: [465715.759, 5249460.431, 3, 1, uav1/utm_origin]
    expect: {position: [5, -5, 3], heading: 1, within: 0.1}
    timeout: 12
  - call: control_manager/reference
    arguments: [47.397743, 8.545594, 4, 0, latlon_origin]
    expect: {position: [0, 0, 4], within: 0.1}
    timeout: 12
  - call: control_manager/reference
    arguments: [0, 0, 2, 0, wrld_origin]
    refused: "did you mean 'world_origin'"
