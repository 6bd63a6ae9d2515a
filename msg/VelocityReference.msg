geometry_msgs/Vector3 velocity
float64 altitude
float64 heading
float64 heading_rate
bool use_altitude
bool use_heading
bool use_heading_rate
