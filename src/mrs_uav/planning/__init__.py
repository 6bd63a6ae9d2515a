"""From waypoints to trajectories."""
