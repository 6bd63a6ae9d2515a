geometry_msgs/Point position
float64 heading
