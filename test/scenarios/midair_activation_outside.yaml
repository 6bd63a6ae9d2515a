description: Outside the area, it is refused and PX4 flies on.
start: boot
config: {simulation: {start_height: 5, starts: [[120, 0, 0]]}}
steps:
  - at: 7
    call: uav_manager/midair_activation
    refused: outside the safety area
    expect: {mode: AUTO.LOITER, phase: "off"}
    hold: 2
always: {outside: 30}
