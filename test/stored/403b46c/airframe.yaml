# Holybro X500 quadrotor
uav_mass: 2.0
motor_params: {n_motors: 4, a: 0.28980, b: -0.17647}
ground_clearance: 0.1
body: {arm_length: 0.25, body_height: 0.1, propeller_radius: 0.15}
