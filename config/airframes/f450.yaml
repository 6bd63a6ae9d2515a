# DJI F450 quadrotor
uav_mass: 1.7
motor_params: {n_motors: 4, a: 0.37119, b: -0.17647}
ground_clearance: 0.1
body: {arm_length: 0.225, body_height: 0.1, propeller_radius: 0.11}
