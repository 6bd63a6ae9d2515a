description: Each goto service arrives, and the flight stays normal.
airframe: x500
config: {estimation: {initial: rtk}}
steps:
  - call: control_manager/goto
    arguments: [0, 0, 2, 0]
    expect: {position: [0, 0, 2], heading: 0, within: 0.1}
    timeout: 8
    hold: 2
  - call: control_manager/goto_relative
    arguments: [5, 10, 2, 1.2]
    expect: {position: [5, 10, 4], heading: 1.2, within: 0.1}
    timeout: 10
    hold: 1
  - call: control_manager/goto_fcu
    arguments: [3, 2, 1, 1]
    expect: {position: [4.22, 13.52, 5], heading: 2.2, within: 0.1}
    timeout: 10
  - call: control_manager/goto_altitude
    arguments: 8
    expect: {position: [null, null, 8], within: 0.1}
    timeout: 8
  - call: control_manager/goto_altitude
    arguments: 3
    expect: {position: [null, null, 3], within: 0.1}
    timeout: 8
  - {expect: {flying_normally: true}, hold: 5}
