description: Known groups are taken and reported; unknown ones change nothing.
config: {estimation: {running: [rtk, slam_3d]}}
steps:
  - {call: constraint_manager/set_constraints, arguments: agile, expect: {constraints: agile}, timeout: 1}
  - call: constraint_manager/set_constraints
    arguments: fsat
    refused: "did you mean 'fast'"
    expect: {constraints: agile}
    hold: 1
  - {call: gain_manager/set_gains, arguments: tight, expect: {gains: tight}, timeout: 1}
  - {call: gain_manager/set_gains, arguments: firm, refused: unknown group, expect: {gains: tight}, hold: 1}
  - call: estimation_manager/change_estimator
    arguments: slam_3d
    expect: {constraints: slow, gains: supersoft}
    timeout: 1
  - {call: constraint_manager/set_constraints, arguments: agile, refused: slam_3d allows only}
