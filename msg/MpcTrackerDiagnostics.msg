std_msgs/Header header
string uav_name
bool active
bool collision_avoidance_active
bool avoiding_collision
string[] avoidance_active_uavs
geometry_msgs/Pose setpoint
