"""Flights that are judged: scenarios, their referee, campaigns and experiments."""
