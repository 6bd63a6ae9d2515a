# An item of a ground station's mission that works the payload, such as a camera or a servo.
string label  # where it is in the file
uint16 command  # its MAV_CMD number
float64[7] parameters
uint32 sample  # of the trajectory, at which it is due
float64 stamp  # when the vehicle passed it
