std_msgs/Header header
Reference[] array
