"""The frames that outlive any one estimator."""
