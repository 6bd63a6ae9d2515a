time stamp
string uav_name
int32 priority
bool collision_avoidance
FuturePoint[] points
