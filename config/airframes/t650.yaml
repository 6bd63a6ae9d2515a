# Tarot 650 Sport quadrotor
uav_mass: 3.5
motor_params: {n_motors: 4, a: 0.23548, b: -0.17647}
ground_clearance: 0.15
body: {arm_length: 0.325, body_height: 0.15, propeller_radius: 0.19}
