# The navigator's answer, in fixed_origin. It ends at rest.
float64 stamp
uint32 goal_id
float64 lead
float64[] points  # x, y, z, heading, every 0.1 s
string failure
