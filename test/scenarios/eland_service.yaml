description: The service lands with the emergency pair, and nothing can call it off.
steps:
  - call: control_manager/eland
    expect: {tracker: LandoffTracker, controller: EmergencyController, flying_normally: false}
  - {call: control_manager/switch_controller, arguments: Se3Controller, refused: eland}
  - {call: control_manager/goto, arguments: [1, 1, 3, 0], refused: eland}
  - {expect: {armed: false}, timeout: 10}
always: {emergency: true, impact: 0.8}
