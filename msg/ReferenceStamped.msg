std_msgs/Header header
Reference reference
