# The active estimate, with the vehicle's pose in every level frame at the same instant.
float64 stamp
float64[23] state  # position, velocity, acceleration, attitude by rows, body rate, heading, height
string estimator
uint32 iteration
string[] frames
float64[] poses  # x, y, z, heading for each frame
int32 utm_zone
float64 innovation
float64 heading_innovation
string problem  # why it must not be flown on; empty when it may
bool coasting
float64 misled_for
string dispute
float64[3] bias  # of the accelerometer: forward, left, up
string doubt  # why the vehicle should stop, so that a source can be tested
bool needs_step
float64[4] deviations  # horizontal and vertical: of the position, then of the velocity
