time stamp
string[] loaded
string[] available
string current_name
Se3Gains current_values
