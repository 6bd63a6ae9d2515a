description: In wind, RTK fails on the way to a goal. The vehicle still arrives, and lands.
config:
  estimation: {initial: rtk}
steps:
  - {call: control_manager/goto, arguments: [20, 10, 4, 0]}
  - {at: 2, fault: {wind: [4, 0, 0], gusts: 1}}
  - {at: 3, fault: {sensor_loss: [rtk]}, expect: {estimator: gps_garmin}, timeout: 2}
  - {expect: {position: [20, 10, 4], within: 0.5}, timeout: 10}
  - {call: uav_manager/land, expect: {armed: false}, timeout: 15}
always: {tilt: 25, impact: 1}
