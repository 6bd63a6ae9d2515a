"""Reads bags and autopilots' logs, and replays them."""
