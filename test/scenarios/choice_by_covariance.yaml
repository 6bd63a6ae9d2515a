description: When asked to, the arbiter moves to the better estimator and stays there.
config: {estimation: {running: [optflow, rtk], choose_by_covariance: true}}
steps:
  - {expect: {estimator: rtk}, timeout: 20, hold: 10}
