# DJI F550 hexarotor
uav_mass: 2.3
motor_params: {n_motors: 6, a: 0.37119, b: -0.17647}
ground_clearance: 0.1
body: {arm_length: 0.27, body_height: 0.1, propeller_radius: 0.11}
