"""The mission client."""
