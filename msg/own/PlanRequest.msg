# From the control manager to the navigator, in fixed_origin.
float64 stamp
float64[] poses  # the latest: stamp, position, and attitude by rows
float64[4] world  # the transform from world_origin
uint32 goal_id  # 0 while no plan is wanted
float64[4] goal
float64 prediction_stamp
float64[] prediction_times
float64[] prediction_states  # position, velocity and acceleration of x, y, z, heading at each
float64 lead
float64[20] limits
float64 floor
float64 ceiling
float64 error
float64 drift
