description: Without an area, the estimator's ceiling still holds, and is returned to.
config: {estimation: {running: [gps_garmin, optflow], estimators: {optflow: {ceiling: 5}}}, world: {safety_area: {enabled: false}}}
steps:
  - {call: control_manager/goto, arguments: [0, 0, 200, 0], refused: estimation/estimators/gps_garmin/ceiling}
  - {call: control_manager/goto, arguments: [0, 0, 8, 0], expect: {have_goal: false}, timeout: 12}
  - {call: estimation_manager/change_estimator, arguments: optflow, expect: {reflex: height}, timeout: 1}
  - {expect: {flying_normally: true, position: [null, null, 4.7], within: 0.4}, timeout: 10}
