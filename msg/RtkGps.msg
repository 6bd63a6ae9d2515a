std_msgs/Header header
GpsData gps
sensor_msgs/NavSatStatus status
RtkFixType fix_type
