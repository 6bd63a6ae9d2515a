description: Without a required source, there is no take-off.
start: boot
config: {takeoff: {automatic: true, required_sources: [rtk]}}
steps:
  - {fault: {sensor_loss: [rtk]}}
  - {at: 7, call: mavros/cmd/arming, arguments: true, fault: {pilot: OFFBOARD}}
  - {expect: {event: automatic_start, armed: false, position: [0, 0, 0.15]}, timeout: 9}
