description: If OFFBOARD cannot be asked for, the output goes off again.
start: ready
config: {simulation: {start_height: 5}}
steps:
  - {fault: {kill: hw_api}}
  - call: uav_manager/midair_activation
    refused: hw_api/offboard
    expect: {mode: AUTO.LOITER, phase: "off"}
    hold: 2
