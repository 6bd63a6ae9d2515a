"""Feedback controllers: from state and reference to body rates and throttle."""
