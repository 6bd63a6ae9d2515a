# Rows of the flight record. Each array holds one row after another.
float64[] stamps
float64[] numbers
string[] labels
