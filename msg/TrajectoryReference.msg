std_msgs/Header header
int64 input_id
bool use_heading
bool fly_now
bool loop
float64 dt
Reference[] points
