float64 stamp
string active
string[] names
string[] problems  # one for each name; empty for a healthy estimator
string[] streams
float64[] rates  # Hz, one for each stream
bool trusts_autopilot
SourceStatus[] sources
