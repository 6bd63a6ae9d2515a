# What is known of one source. docs/integrity.md explains each verdict.
string name
string verdict
string reason  # empty when it is sound
float64 innovation  # of its last sample, against dead reckoning [m]
float64 ratio  # of that to its gate
float64 delay  # learned, beyond the configured one [s]
float64 heading_error  # learned [rad]
