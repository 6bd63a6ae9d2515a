time stamp
string[] loaded
string[] available
string current_name
DynamicsConstraints current_values
