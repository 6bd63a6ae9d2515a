description: Each GNSS estimator in turn is reported active, and a goto arrives.
config: {estimation: {running: [gps_garmin, rtk, rtk_garmin, gps_baro, ground_truth]}}
steps:
  - {call: estimation_manager/change_estimator, arguments: ground_truth, refused: at the start}
  - {call: estimation_manager/change_estimator, arguments: optflow, refused: not running}
  - {call: estimation_manager/change_estimator, arguments: rtk, expect: {estimator: rtk}, timeout: 0.3}
  - call: control_manager/goto
    arguments: [5, 0, 2, 0]
    expect: {position: [5, 0, 2], within: 0.1}
    timeout: 8
  - call: estimation_manager/change_estimator
    arguments: rtk_garmin
    expect: {estimator: rtk_garmin}
    timeout: 0.3
  - call: control_manager/goto
    arguments: [5, 5, 2, 0]
    expect: {position: [5, 5, 2], within: 0.1}
    timeout: 8
  - {call: estimation_manager/reset_estimator, arguments: gps_baro}
  - sleep: 2
    call: estimation_manager/change_estimator
    arguments: gps_baro
    expect: {estimator: gps_baro}
    timeout: 0.3
  - call: control_manager/goto
    arguments: [0, 5, 2, 0]
    expect: {position: [0, 5, 2], within: 0.5}
    timeout: 8
