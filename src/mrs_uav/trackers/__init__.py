"""Reference trackers: from goals and trajectories to a smooth full-state reference."""
