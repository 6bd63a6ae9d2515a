description: One estimator alone flies a relative goto and lands. The tests vary which.
config: {estimation: {running: [gps_garmin]}}
steps:
  - call: control_manager/goto_fcu
    arguments: [4, 3, 1, 1]
    expect: {position: [4, 3, 2.65], heading: 1, within: 0.4, have_goal: false}
    timeout: 14
  - {call: uav_manager/land, expect: {armed: false}, timeout: 12}
always: {impact: 0.8}
