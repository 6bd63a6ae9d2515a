# The Iris of PX4's Gazebo simulation. Its rotors turn at 100 + 1000·throttle rad/s.
uav_mass: 1.545
motor_params: {n_motors: 4, a: 0.34202, b: -0.1}
ground_clearance: 0.055
body: {arm_length: 0.25, body_height: 0.11, propeller_radius: 0.128}
