# One row of the flight record.
float64 stamp
float64[] numbers
string[] labels
