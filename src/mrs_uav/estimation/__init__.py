"""Kalman filters, measurement sources, the bank of estimators and its arbiter."""
