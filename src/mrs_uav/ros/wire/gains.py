"""The SE(3) gains as parameters: each one's name, description, least and most."""

GAIN_RANGES = (
    ("kpxy", "Horizontal position gain [1/s^2]", 0.01, 40),
    ("kvxy", "Horizontal velocity gain [1/s]", 0.01, 20),
    ("kpz", "Vertical position gain [1/s^2]", 0.01, 40),
    ("kvz", "Vertical velocity gain [1/s]", 0.01, 20),
    ("kqrp", "Attitude gain in roll and pitch [1/s]", 0.01, 20),
    ("kqy", "Attitude gain in yaw [1/s]", 0.01, 20),
    ("kiwxy", "World disturbance gain [N/(m s)]", 0, 100),
    ("kiwxy_lim", "World disturbance limit [N]", 0, 500),
    ("kibxy", "Body disturbance gain [N/(m s)]", 0, 100),
    ("kibxy_lim", "Body disturbance limit [N]", 0, 500),
    ("km", "Mass estimator gain [kg/(m s)]", 0, 100),
    ("km_lim", "Limit on the estimated mass difference [kg]", 0, 500),
)
