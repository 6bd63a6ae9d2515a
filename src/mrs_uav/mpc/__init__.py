"""The model predictive control that trackers and controllers share, and its solvers."""
