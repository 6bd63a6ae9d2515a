"""Finds an aircraft's constants in a log of its flight."""
