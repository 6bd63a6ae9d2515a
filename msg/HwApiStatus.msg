time stamp
bool connected
bool armed
bool offboard
string mode
