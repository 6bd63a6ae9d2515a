float64 stamp
string name
string message
bool emergency
