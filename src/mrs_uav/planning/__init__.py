"""From waypoints and mission files to trajectories."""
