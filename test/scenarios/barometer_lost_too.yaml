description: With nothing but the IMU, it still lands softly from 3 m.
steps:
  - {call: control_manager/goto, arguments: [0, 0, 3, 0], expect: {have_goal: false}, timeout: 8}
  - fault: {sensor_loss: [gnss, rtk, autopilot, rangefinder, barometer]}
    expect: {armed: false}
    timeout: 20
always: {emergency: true, tilt: 6}
